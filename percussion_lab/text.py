"""The one path from a text file, however a person's editor or spreadsheet saved it, to a string."""

import codecs
from pathlib import Path

from percussion_lab.errors import LabError, file_error

MOST_BYTES = 256 << 20

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)


def read_text(path: Path | str, *, code_page: str | None = None) -> str:
    """A UTF-8, UTF-16 or UTF-32 file, without byte-order marks and with ``\\n`` for every line ending.

    A file does not say which legacy code page it is in, so such a file is refused unless `code_page` names one.
    """
    try:
        with Path(path).open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise file_error(path, "read", error) from error
    if len(data) > MOST_BYTES:
        raise LabError(f"{path}: it is too large for a text file (over {MOST_BYTES >> 20} MB)")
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


def _unicode_form(data: bytes) -> str | None:
    """The encoding that a mark declares, or that the zero bytes of an ASCII first character give away."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    zeros = "".join("x" if byte else "0" for byte in data[:4])
    wide = {"x000": "utf-32-le", "000x": "utf-32-be"}
    return wide.get(zeros) or {"x0": "utf-16-le", "0x": "utf-16-be"}.get(zeros[:2])
