"""The lines, cells and times of an annotation, however a person or a program wrote them."""

import contextlib
import csv
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from percussion_lab.errors import LabError
from percussion_lab.text import read_text

LATEST_S = 48 * 3600.0

_TIME = re.compile(
    r"(?P<clock>(?:\d+:){0,2})(?P<seconds>[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?) ?(?P<unit>m?s)?",
    flags=re.ASCII,
)
_GROUPED = re.compile(r"\d{1,3}([ .,'])\d{3}(?!\1)[.,]\d+")  # 1,234.5 and 1.234,5; a lone mark is a decimal one
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060]|\x1b\\[[0-9;]*m")
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]?[\t,;])|%|//|```|\\")  # Audacity starts a frequency range with a backslash
_PARTING_COMMA = re.compile(r"\D,|, *[^\d ]|, +\d|^\d*\.\d+,\d\S*$")
_LONGEST_LINE = 1000


@dataclass(frozen=True, slots=True)
class Line:
    """`number` counts from 1, and `cells` include the empty ones."""

    number: int
    text: str
    cells: list[str]
    separator: str

    @property
    def is_comment(self) -> bool:
        """Whether it is a comment. A spreadsheet's ``#VALUE!`` is none."""
        return bool(_COMMENT.match(self.text))

    def error(self, path: Path, cause: str) -> LabError:
        """The message that refuses it."""
        return LabError(f"{path}: line {self.number} ({self.text[:40]!r}): {cause}")


def read_lines(path: Path, most_bytes: int) -> Iterator[Line]:
    """The lines that are not blank. Tabs, semicolons, bars, commas or spaces may part their cells."""
    with contextlib.suppress(OSError):  # reading it gives the reason
        if path.stat().st_size > most_bytes:
            raise LabError(f"{path}: it is too large for an annotation (over {most_bytes >> 20} MB)")
    # Only ASCII names mean anything here, so the choice of code page cannot change the result.
    content = read_text(path, code_page="latin-1")
    number = 1
    counted = 0
    with_commas = False
    for written in re.finditer(r"[^\n]+", content):
        number += content.count("\n", counted, written.start())
        counted = written.start()
        text = _INVISIBLE.sub("", unicodedata.normalize("NFKC", written[0][:_LONGEST_LINE])).replace("−", "-")
        text = text.strip(" ")
        if not text.strip().strip('\t ,;|"'):
            continue
        separator = next((mark for mark in "\t;|" if mark in text.strip()), " ")
        if separator == " " and (_PARTING_COMMA.search(text) or (with_commas and re.fullmatch(r"\S+,\S+", text))):
            separator = ","
            with_commas = True
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
        yield Line(number, text.strip(), [cell.strip().strip(" \"'“”‘’") for cell in cells], separator)


def parse_seconds(field: str, unit_s: float = 1.0) -> float | None:
    """``1.5``, ``1,5``, ``0:01.5`` or ``1500 ms`` in seconds, or None. A bare number counts in `unit_s`."""
    if grouped := _GROUPED.fullmatch(field):
        field = field.replace(grouped[1], "")
    found = _TIME.fullmatch(field)
    if found is None:
        return None
    value = 0.0
    for part in (found["clock"] + found["seconds"].replace(",", ".")).split(":"):
        value = 60 * value + float(part)
    if found["clock"] or found["unit"] == "s":
        return value
    return value / 1000 if found["unit"] == "ms" else value / round(1 / unit_s)
