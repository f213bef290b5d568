import os
import tracemalloc

import pytest

from percussion_lab.errors import LabError
from percussion_lab.text import read_text

TEXT = "0.5\tkick\nBjörk, 東京\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_every_unicode_form_and_line_ending_reads_alike(tmp_path, encoding, mark, ending):
    (tmp_path / "a").write_bytes((mark + TEXT.replace("\n", ending)).encode(encoding))
    assert read_text(tmp_path / "a") == TEXT


def test_a_code_page_is_never_guessed(tmp_path):
    (tmp_path / "a").write_bytes("song\nBjörk\n".encode("cp1252"))
    with pytest.raises(LabError, match=r"line 2 .* UTF-8"):
        read_text(tmp_path / "a")
    assert read_text(tmp_path / "a", code_page="cp1252") == "song\nBjörk\n"


@pytest.mark.parametrize("data", [b"RIFF\x24\0\0\0WAVE", b"\xff\xfea\0b"])
def test_binary_and_cut_files_are_refused(tmp_path, data):
    (tmp_path / "a").write_bytes(data)
    with pytest.raises(LabError, match="not a text file"):
        read_text(tmp_path / "a")


@pytest.mark.parametrize(
    ("data", "size", "words"),
    [
        (b"\n", 255_000_000, "larger than the limit of 16 MB"),
        (b"\n" * 15_000_000, 0, "more lines than the limit"),
        (b"\r" * 15_000_000, 0, "more lines than the limit"),
        (b"," * 15_000_000, 0, "a line is longer"),
    ],
    ids=["size", "lines", "old-mac-lines", "one-line"],
)
def test_a_file_beyond_the_limits_is_refused_before_it_is_in_memory(tmp_path, data, size, words):
    (tmp_path / "a").write_bytes(data)
    os.truncate(tmp_path / "a", size or len(data))
    tracemalloc.start()
    try:
        with pytest.raises(LabError, match=words):
            read_text(tmp_path / "a")
        assert tracemalloc.get_traced_memory()[1] < 2_000_000
    finally:
        tracemalloc.stop()


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="no named pipes here")
def test_a_pipe_is_read_if_it_has_a_writer_and_is_not_waited_for_otherwise(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(LabError, match="pipe"):
        read_text(tmp_path / "pipe")
    reading, writing = os.pipe()
    os.write(writing, TEXT.encode())
    os.close(writing)
    assert read_text(f"/dev/fd/{reading}") == TEXT
    os.close(reading)
