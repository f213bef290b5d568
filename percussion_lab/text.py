"""The one path from a text file, however a person's editor or spreadsheet saved it, to a string."""

import codecs
import os
import stat
from pathlib import Path

from percussion_lab.errors import LabError, file_error
from percussion_lab.paths import user_path

MOST_BYTES = 16_000_000
MOST_LINES = 500_000
LONGEST_LINE_BYTES = 1 << 16

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)


def read_text(
    path: Path | str, *, code_page: str | None = None, most_bytes: int = MOST_BYTES, most_lines: int = MOST_LINES
) -> str:
    """A UTF-8, UTF-16 or UTF-32 file, without byte-order marks and with ``\\n`` for every line ending.

    A file does not say which legacy code page it is in, so such a file is refused unless `code_page` names one.
    A file beyond the limits is refused before it is decoded.
    """
    try:
        data = _read_bytes(path, most_bytes, most_lines)
    except OSError as error:
        raise file_error(path, "read", error) from error
    encoding = _unicode_form(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding or b"\0" in data:
            raise LabError(f"{path}: this is not a text file, or it is damaged") from error
        if code_page is None:
            line = data.count(b"\n", 0, error.start) + 1
            raise LabError(f"{path}: line {line} is not Unicode text; save the file as UTF-8") from error
        text = data.decode(code_page, errors="replace")
    text = text.rstrip("\0\x1a")  # padding, and the end-of-file mark that DOS's copy command adds
    if "\0" in text:
        raise LabError(f"{path}: this is not a text file, or it is damaged")
    # Files that were joined keep their marks in the middle.
    return text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _read_bytes(path: Path | str, most_bytes: int, most_lines: int) -> bytearray:
    too_large = LabError(f"{path}: it is larger than the limit of {most_bytes / 1e6:g} MB for such a file")
    data = bytearray()
    lines = 0
    with open(user_path(path), "rb", opener=_open_without_waiting) as file:
        status = os.fstat(file.fileno())
        if status.st_size > most_bytes:
            raise too_large
        while piece := file.read(LONGEST_LINE_BYTES):
            data += piece
            endings = max(piece.count(b"\n"), piece.count(b"\r"))
            lines += endings
            if len(data) > most_bytes:
                raise too_large
            if lines > most_lines:
                raise LabError(f"{path}: it has more lines than the limit of {most_lines:,} for such a file")
            if not endings and len(piece) == LONGEST_LINE_BYTES:
                raise LabError(f"{path}: this is not a text file, or a line is longer than the limit of 64 KiB")
    if not data and stat.S_ISFIFO(status.st_mode):
        raise LabError(f"{path}: this is a pipe, and nothing is written to it")
    return data


def _open_without_waiting(path: str, flags: int) -> int:
    """Opening a named pipe would wait for ever for a writer. One that has a writer is read as usual."""
    if not hasattr(os, "O_NONBLOCK"):
        return os.open(path, flags)
    descriptor = os.open(path, flags | os.O_NONBLOCK)
    os.set_blocking(descriptor, True)
    return descriptor


def _unicode_form(data: bytearray) -> str | None:
    """The encoding that a mark declares, or that the zero bytes of an ASCII first character give away."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    zeros = "".join("x" if byte else "0" for byte in data[:4])
    wide = {"x000": "utf-32-le", "000x": "utf-32-be"}
    return wide.get(zeros) or {"x0": "utf-16-le", "0x": "utf-16-be"}.get(zeros[:2])
