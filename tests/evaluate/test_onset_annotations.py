import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sound_files import KINDS, sweeps

from percussion_lab.cli.main import main
from percussion_lab.errors import LabError
from percussion_lab.evaluate.onset_annotations import read_onsets
from percussion_lab.store.onset_files import write_onsets

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=150)


def read(folder, text, duration_s=2):
    (folder / "onsets").write_bytes(text.encode())
    return read_onsets(folder / "onsets", duration_s, 1000).tolist()


@pytest.mark.parametrize(
    "text",
    [
        "0\n0.6\n1.2",
        "0,0\n0,6\n1,2\n",
        "0,0 a\n0,6 b\n1,2 c\n",
        "0.0,New Point\n0.6,New Point\n1.2,New Point\n",
        "0,New Point\n0.6,New Point\n1.2\n",
        '"0,0",a\n"0,6",b\n"1,2",c\n',
        "0.0,440.0,a\n0.6,220.0,b\n1.2,440.0,c\n",
        "0,000\t0,000\ta\n\\\t100\t200\n0,600\t0,600\t\n1,200\t1,200\tc, d\n",
        "# by hand\n1.2 # last\n0.6\n0\n",
        "Take 2\n\ntime;label\n0;a\n0,6;b\n1,2;c\n",
        ",time,label\n0,0.0,a\n1,0.6,a\n2,1.2,a\n",
        '"time"\n"1",0\n"2",0.6\n"3",1.2\n',
        "onset,time_s\n1,0\n2,0.6\n3,1.2\n",
        "label,end,start\na,0.1,0\nb,0.7,0.6\nc,1.3,1.2\n",
        "time_ms,label\n0,a\n600,a\n1200,a\n",
        "index,Time (ms)\n0,0\n1,600\n2,1200\n",
        "Onset times in ms\n0\n600\n1200\n",
        "# time_ms\n0\n600\n1200\n",
        "frame\tsample\n0\t0\n3\t600\n6\t1200\n",
        "0 ms\n600 ms\n1.2 s\n",
        "0:00.0\n0:00.6\n00:00:01.200\n",
        "time\n0\n0.6\ntime\n1.2\n",
    ],
)
def test_these_all_mean_the_same(text, tmp_path):
    assert read(tmp_path, text) == pytest.approx([0, 0.6, 1.2])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0\n600\n1200\n", "line 2: 600 s is far outside the clip"),
        ("0,0.0\n1,0.6\n2,1.2\n", "times or row numbers"),
        ("0,0,a\n0,6,b\n", "mark decimals"),
        ("0.1\nO.6\n", "line 2 does not start with a time"),
        ("0.1x\n0.6\n", "line 1 does not start with a time"),
        ("0.1\n#N/A\n", "line 2"),
        ("nan\n0.6\n", "line 1"),
        ("frame\n1\n2\n", "not frame"),
        ("hello\n", "line 1"),
    ],
)
def test_what_could_be_misread_is_refused(text, words, tmp_path):
    with pytest.raises(LabError, match=f"onsets: .*{words}"):
        read(tmp_path, text)


@pytest.mark.parametrize("suffix", [".txt", ".csv"])
def test_the_command_reads_our_own_export_and_counts_clips_without_one(suffix, tmp_path, capsys):
    for name in ("a.wav", "b.wav"):
        KINDS["wav-16"].write(tmp_path / name, sweeps(1.5, 8000), 8000)
    write_onsets(tmp_path / f"a{suffix}", [0, 1, 1.2])
    assert read_onsets(tmp_path / f"a{suffix}", 1.5, 8000).tolist() == [0, 1, 1.2]
    assert main(["evaluate", "onsets", str(tmp_path)]) == 0
    said = capsys.readouterr()
    assert [cell.strip() for cell in said.out.splitlines()[2].split("|")[1:3]] == ["a.wav", "3"]
    assert "skipped 1 without" in said.err


@SEEDED
@given(
    times_ms=st.lists(st.integers(0, 600_000), min_size=1, max_size=8),
    columns=st.permutations(["time", "index", "label"]).flatmap(lambda all_: st.sampled_from([all_, ["time"]])),
    separator=st.sampled_from(",;\t |"),
    in_ms=st.booleans(),
    decimal_comma=st.booleans(),
)
def test_any_table_with_a_header_is_read_right(tmp_path_factory, times_ms, columns, separator, in_ms, decimal_comma):
    rows = [{"time": "time_ms" if in_ms else "time", "index": "index", "label": "label"}]
    for index, time_ms in enumerate(times_ms):
        time = str(time_ms) if in_ms else f"{time_ms / 1000:.3f}"
        time = time.replace(".", ",") if decimal_comma and separator != "," else time
        rows.append({"time": time, "index": str(index), "label": "onset"})
    text = "\n".join(separator.join(row[name] for name in columns) for row in rows)
    assert read(tmp_path_factory.getbasetemp(), text, 600) == pytest.approx(np.sort(times_ms) / 1000)


@SEEDED
@given(st.lists(st.sampled_from([*'019.,;:\t\n\n "#-e|', "time", "ms", "inf", "1e999", "٣"]), max_size=30))
def test_any_text_gives_times_or_a_message(tmp_path_factory, pieces):
    try:
        times_s = read(tmp_path_factory.getbasetemp(), "".join(pieces), 100)
    except LabError as error:
        assert "onsets: " in str(error)
    else:
        assert times_s == sorted(times_s) and all(-1 < time_s < 151 for time_s in times_s)


@pytest.mark.parametrize("spoilt", ["n/a", "", "#VALUE!", "about 0.1"])
@pytest.mark.parametrize("header", ["", "time,label\n", "A title\ntime_ms,label\n"])
def test_a_first_row_without_a_time_is_not_taken_for_a_title(header, spoilt, tmp_path):
    (tmp_path / "onsets.csv").write_text(f"{header}{spoilt},a\n0.6,b\n1.2,c\n")
    with pytest.raises(LabError, match=f"line {header.count(chr(10)) + 1} does not"):
        read_onsets(tmp_path / "onsets.csv", 10, 44100)
