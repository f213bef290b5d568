"""Reads annotated onset times: a plain list, the labels of Audacity or Sonic Visualiser, or a table with a header."""

import csv
import math
import re
import unicodedata
from pathlib import Path

import numpy as np

from percussion_lab.errors import LabError
from percussion_lab.text import read_text

SUFFIXES = (".txt", ".csv", ".tsv", ".onsets")
"""In order of preference."""

_TIME = re.compile(r"((?:\d{1,6}:){0,2})([-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?) ?(ms|s)?", re.ASCII | re.I)
_GROUPED = re.compile(r"\d{1,3}([ .,'])\d{3}(?!\1)[.,]\d+")  # 1,234.5 and 1.234,5; a lone mark is a decimal one
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060]|\x1b\\[[0-9;]*m")
# A spreadsheet's #N/A is no comment. Audacity starts a frequency range with a backslash.
_COMMENT = re.compile(r"#(?!(?:N/A|[A-Z/0]+[!?])(?:[\t,;]|$))|%|//|```|\\")
_NO_VALUE = re.compile(r"#?n/?a|null|none|#[A-Z/0]+[!?]|\?+", re.IGNORECASE)
_SECONDS = {"s", "sec", "secs", "second", "seconds"}
_MILLISECONDS = {"ms", "msec", "millis", "millisecond", "milliseconds"}
_SAMPLES = {"sample", "samples"}
_OTHER_UNITS = {"frame", "frames", "tick", "ticks", "beat", "beats", "min", "minutes", "us"}
_UNITS = _SECONDS | _MILLISECONDS | _SAMPLES
_ONSET_WORDS = {"onset", "onsets", "start", "begin"}
_TIME_WORDS = {"time", "times", "timestamp", "position", "t"}
_NOT_THE_TIME = {"end", "stop", "offset", "duration", "length", "id", "index", "number", "no", "strength", "label"}
_MOST_HEADINGS = 10
_LONGEST_LINE = 1000
_SLACK_S = 1.0

_Line = tuple[int, str]


def read_onsets(path: Path, duration_s: float, rate: int) -> np.ndarray:
    """The times in seconds, ascending, for a clip of this length and sample rate in Hz.

    A header may name the column and its unit. Without one, a line starts with its time in seconds; a table that
    could mean something else is refused, as are times far outside the clip.
    """
    lines = _lines(path)
    separator = _separator([line for _, line in lines])
    rows = [(number, _cells(line, separator)) for number, line in lines]
    first = _count_headings([cells for _, cells in rows[: _MOST_HEADINGS + 1]])
    headings = [cells for _, cells in rows[:first]]
    rows = [row for row in rows[first:] if row[1] not in headings[-1:]]  # joined files repeat their header
    try:
        if first > _MOST_HEADINGS or (headings and not rows and _named_column(headings[-1]) is None):
            raise ValueError(f"line {lines[0][0]} does not start with a time in seconds")
        column, unit_s = _time_column(headings, [cells for _, cells in rows], separator, rate)
    except ValueError as error:
        raise LabError(f"{path}: {error}") from None
    times_s = []
    for number, cells in rows:
        time_s = _seconds(cells[column], unit_s) if column < len(cells) else None
        if time_s is None:
            place = f"hold a time in column {column + 1}" if column else "start with a time in seconds"
            raise LabError(f"{path}: line {number} does not {place}")
        if not -_SLACK_S < time_s < 1.5 * duration_s + _SLACK_S:
            raise LabError(
                f"{path}: line {number}: {time_s:g} s is far outside the clip, which lasts {duration_s:.1f} s; "
                "if the times are not in seconds, add a header such as time_ms or time_samples"
            )
        times_s.append(time_s)
    return np.sort(times_s)


def _lines(path: Path) -> list[_Line]:
    """Those that hold something, with their numbers. NumPy writes a header as a comment."""
    lines: list[_Line] = []
    commented_header: list[_Line] = []
    # Only ASCII means anything here, so the choice of code page cannot change the result.
    for number, written in enumerate(read_text(path, code_page="latin-1").split("\n"), 1):
        if not written:
            continue
        line = _INVISIBLE.sub("", unicodedata.normalize("NFKC", written[:_LONGEST_LINE])).replace("−", "-").strip(" ")
        if _COMMENT.match(line):
            if not lines and _words(line) & _TIME_WORDS and not re.search(r"\d", line):
                commented_header = [(number, line.lstrip("#%/ "))]
        elif line.strip('\t ,;|"-:'):
            lines.append((number, line.partition(" #")[0]))
    return commented_header + lines


def _separator(lines: list[str]) -> str:
    """One for the whole file. Commas part the columns unless they can all be decimal marks."""
    timed = [line for line in lines if re.match(r"""[\t ,;|"']*[-+]?[.,]?\d""", line)] or lines[-1:]
    for mark in "\t;|":
        if timed and all(mark in line for line in timed):
            return mark
    names = [line.split(",") for line in lines[:_MOST_HEADINGS] if "," in line and not re.search(r"\d,\d", line)]
    if any(_named_column(cells) is not None for cells in names) and all("," in line for line in timed):
        return ","
    return " " if all(map(_has_only_decimal_commas, timed)) else ","


def _has_only_decimal_commas(line: str) -> bool:
    """After a time and a space, a label may hold any commas."""
    cells = _cells(line, " ")
    return bool(_TIME.fullmatch(cells[0])) or all(_TIME.fullmatch(cell) for cell in cells if "," in cell)


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = re.sub(r"(?<=\d) (?=m?s\b)| (?=[(\[])", "", line.replace("\t", " ").strip())
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip(" \t\"'“”‘’") for cell in cells] or [""]


def _count_headings(rows: list[list[str]]) -> int:
    """How many lines come before the times. A title may hold a number, and a mistyped time must not pass for one."""
    after_header = False
    for place, cells in enumerate(rows):
        starts_with_number = re.match(r"[-+]?[.,]?\d|(nan|inf)$", next(filter(None, cells), ""), re.IGNORECASE)
        numbers = [cell for cell in cells if _TIME.fullmatch(cell)]
        if starts_with_number or (numbers and after_header) or any(not cell.isdigit() for cell in numbers):
            return place
        if _named_column(cells) is None and _is_like_a_row(
            cells, rows[place - 1] if after_header else [], rows[place + 1 :]
        ):
            return place
        after_header = _named_column(cells) is not None
    return len(rows)


def _is_like_a_row(cells: list[str], header: list[str], below: list[list[str]]) -> bool:
    """Whether a line without a time is one of the table's rows all the same, which must not be skipped as a title."""
    if _NO_VALUE.fullmatch(cells[0]) or len(cells) == len(header):
        return True
    if not below or len(below[0]) != len(cells) or not any(cells[1:]):
        return False
    return cells[1:] == below[0][1:] or bool(re.search(r"\d[.,]\d", cells[0])) or (not cells[0] and bool(below[0][0]))


def _time_column(headings: list[list[str]], rows: list[list[str]], separator: str, rate: int) -> tuple[int, float]:
    """The column's place, and its unit in seconds."""
    header = headings[-1] if headings else []
    column = _named_column(header)
    if column is None or not rows:
        _refuse_if_ambiguous(rows, separator)
        return next((place for place, cell in enumerate(rows[0]) if cell), 0) if rows else 0, 1.0
    words = _words(header[column])
    if separator == " " and len(header) > max(map(len, rows)):  # a title, such as "Onset times in ms"
        words = _words(" ".join(header))
        column = 0
    elif all(len(cells) == len(header) + 1 for cells in rows) and _counts_rows(rows):  # R and pandas leave one unnamed
        column += 1
    elif len(rows[0]) > len(header):
        _refuse_if_ambiguous(rows, separator)
    if words & _OTHER_UNITS:
        raise ValueError(f"times must be in seconds, milliseconds or samples, not {min(words & _OTHER_UNITS)}")
    return column, 0.001 if words & _MILLISECONDS else 1 / rate if words & _SAMPLES else 1.0


def _named_column(header: list[str]) -> int | None:
    """The likeliest to hold the onsets' times; None if no name suggests it, or this is no header."""
    if any(map(_TIME.fullmatch, header)):
        return None
    ranks = [_likelihood(_words(name)) for name in header]
    return ranks.index(max(ranks)) if any(ranks) else None


def _likelihood(words: set[str]) -> int:
    """From ``onset_time`` down through ``time``, ``onset``, ``peak_time`` and ``seconds`` to ``frame``."""
    if words & _NOT_THE_TIME:
        return 0
    signs = [
        words & _ONSET_WORDS and words & (_TIME_WORDS | _UNITS),
        words & _TIME_WORDS and words <= _TIME_WORDS | _UNITS,
        words & _ONSET_WORDS,
        words & _TIME_WORDS,
        words & _UNITS,
    ]
    return 1 if words & _OTHER_UNITS else next((len(signs) + 1 - place for place, sign in enumerate(signs) if sign), 0)


def _words(name: str) -> set[str]:
    return set(re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower()))


def _counts_rows(rows: list[list[str]]) -> bool:
    firsts = [cells[0] for cells in rows]
    return any(firsts == [str(number) for number in range(start, start + len(rows))] for start in (0, 1))


def _refuse_if_ambiguous(rows: list[list[str]], separator: str) -> None:
    numeric = [cells for cells in rows if len(cells) > 1 and _TIME.fullmatch(cells[1])]
    if separator == "," and any(len(cells) > 2 and cells[0].isdigit() and cells[1].isdigit() for cells in numeric):
        raise ValueError("commas may both part the columns and mark decimals; write the times with a point")
    if len(numeric) == len(rows) > 1 and _counts_rows(rows) and any(cells[0] != cells[1] for cells in rows):
        raise ValueError("the first column may be times or row numbers; add a header that names the column time")


def _seconds(cell: str, unit_s: float) -> float | None:
    if grouped := _GROUPED.fullmatch(cell):
        cell = cell.replace(grouped[1], "")
    found = _TIME.fullmatch(cell)
    if found is None:
        return None
    clock, number, unit = found.groups()
    value = 0.0
    for part in (clock + number.replace(",", ".")).split(":"):
        value = 60 * value + float(part)
    if clock or unit:
        unit_s = 0.001 if (unit or "").lower() == "ms" else 1.0
    return value * unit_s if math.isfinite(value) else None
