"""Reads hits from text: a line has a time and a drum, in any of the layouts that people and programs write."""

import itertools
import re
from dataclasses import dataclass
from pathlib import Path

from percussion_lab.errors import LabError
from percussion_lab.transcribe.annotation_lines import LATEST_S, Line, parse_seconds, read_lines
from percussion_lab.transcribe.drum_names import Stroke, drums_of_label, is_drum_key, is_drum_name

MOST_BYTES = 4 << 20

_MOST_HEADINGS = 10

# Words in a header.
_SECONDS = {"s", "sec", "secs", "second", "seconds"}
_MILLISECONDS = {"ms", "msec", "msecs", "millis", "millisecond", "milliseconds"}
_OTHER_UNITS = {"sample", "samples", "frame", "frames", "tick", "ticks", "beat", "beats", "bar", "bars", "us", "min"}
_TIME_WORDS = {"time", "times", "timestamp", "onset", "onsets", "start", "begin", "position", "t", "zeit", "temps"}
_NOT_TIME_WORDS = {"end", "stop", "offset", "duration", "length", "index", "id", "number", "no", "strength"}
_DRUM_WORDS = ("drum", "instrument", "label", "class", "name", "pitch", "key", "note", "midi")
_HEADER_WORDS = {*_SECONDS, *_MILLISECONDS, *_OTHER_UNITS, *_TIME_WORDS, *_NOT_TIME_WORDS, *_DRUM_WORDS, "velocity"}


@dataclass(frozen=True)
class _Columns:
    """What a header says: where the time is, and perhaps the drum, among `count` columns."""

    count: int
    time: int
    drum: int | None
    unit_s: float


def read_text_strokes(path: Path) -> list[Stroke]:
    """Every stroke of an annotation, in the file's order. A line that is doubtful is refused by its number."""
    columns, lines = _table(path)
    has_ends = False
    if columns is None or columns.drum is None:
        first = columns.time if columns else 0
        if columns is None and _is_numbered(path, lines):
            lines = [Line(line.number, line.text, line.cells[1:], line.separator) for line in lines]
        has_ends = _has_ends([line.cells[first:] for line in lines])
    if columns and columns.unit_s != 1:
        _refuse_thousands(path, [line for line in lines if columns.time < len(line.cells)], columns.time)
    strokes = []
    for line in lines:
        try:
            time_s, labels = _time_and_labels(line, columns, has_ends)
            strokes += _strokes(time_s, labels)
        except ValueError as error:
            raise line.error(path, str(error)) from None
    if lines and not any(stroke.drum for stroke in strokes):
        raise lines[0].error(path, "no line names a drum, such as kick, snare, hihat, KD, bd or 36")
    return strokes


def _table(path: Path) -> tuple[_Columns | None, list[Line]]:
    """The header's meaning, if there is one that we understand, and the lines below the title and the header."""
    columns = None
    headings: set[str] = set()
    lines: list[Line] = []
    for line in read_lines(path, MOST_BYTES):
        if line.text in headings:
            continue
        if line.is_comment:
            if not lines and columns is None:  # NumPy writes its header as a comment
                columns = _commented_columns(line)
            continue
        if lines or _is_timed(line, columns):
            lines.append(line)
            continue
        try:
            named = _columns(line)
        except ValueError as error:
            raise line.error(path, str(error)) from None
        # A title or a header may come first, but a hit whose time is mistyped must not pass for one.
        is_hit = columns or is_drum_name(line.text) or is_drum_name(_filled(line.cells)[-1])
        if len(headings) == _MOST_HEADINGS or (is_hit and not named):
            raise line.error(path, "expected a time in seconds and a drum")
        columns = named or columns
        headings.add(line.text)
    if headings and not lines:
        raise LabError(f"{path}: no line holds a time in seconds and a drum")
    return columns, lines


def _is_timed(line: Line, columns: _Columns | None) -> bool:
    cells = _filled(line.cells)
    if columns and any(parse_seconds(cell) is not None for cell in cells):
        return True
    # The drum may come before the time, but then nothing else may: a title can hold a number too.
    return parse_seconds(cells[1] if len(cells) == 2 and is_drum_name(cells[0]) else cells[0]) is not None


def _columns(line: Line) -> _Columns | None:
    """The meaning of a header, or None for a line that names no time."""
    cells = re.findall(r"\S+(?: +[(\[]\w+[)\]])?", line.text) if line.separator == " " else line.cells
    words = [set(re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", cell).lower())) for cell in cells]
    places = [place for place, own in enumerate(words) if not own & _NOT_TIME_WORDS]
    drum = next((place for word in _DRUM_WORDS for place, own in enumerate(words) if word in own), None)
    timed = [place for place in places if words[place] & (_TIME_WORDS | _SECONDS | _MILLISECONDS)]
    usable = [place for place in timed if not words[place] & _OTHER_UNITS]
    is_title = line.separator == " " and not all(own & _HEADER_WORDS for own in words)
    if len(_filled(cells)) < 2 or is_title:
        return None
    if not usable:
        if units := [unit for place in timed or places for unit in sorted(words[place] & _OTHER_UNITS)]:
            raise ValueError(f"the times must be in seconds or milliseconds, not {units[0]}")
        return None
    time = usable[0]
    return _Columns(len(cells), time, None if drum == time else drum, 0.001 if words[time] & _MILLISECONDS else 1.0)


def _commented_columns(line: Line) -> _Columns | None:
    """A comment counts as a header only if it plainly is one."""
    try:
        columns = _columns(Line(line.number, line.text.lstrip("#%/ "), line.cells, line.separator))
    except ValueError:
        return None
    plain = all(len(cell.lstrip("#%/ ").split()) <= 2 for cell in line.cells)
    return columns if plain and columns and columns.drum is not None else None


def _is_numbered(path: Path, lines: list[Line]) -> bool:
    """Whether the first column of a table without a header numbers the rows, and the second holds the times."""
    if len(lines) < 2 or not all(len(line.cells) > 2 and re.fullmatch("[0-9]+", line.cells[0]) for line in lines):
        return False
    if all(line.separator == "," and line.cells[1].isdigit() for line in lines):
        return False  # these may be decimal commas, and are refused as such
    firsts = [float(line.cells[0]) for line in lines]
    seconds = [time_s for line in lines if (time_s := parse_seconds(line.cells[1])) is not None]
    if len(seconds) < len(lines) or all(map(is_drum_key, seconds)):
        return False
    counting = all(after == before + 1 for before, after in itertools.pairwise(firsts))
    rising = seconds == sorted(seconds) and seconds[0] < seconds[-1]
    lengths = [second - first for first, second in zip(firsts, seconds, strict=True)]
    if not any(lengths) or not (counting or rising) or (not counting and min(lengths) >= 0):
        return False
    if counting and rising and not all(0 <= length <= 1 for length in lengths):
        return True
    raise lines[0].error(path, "the first column may be times or row numbers; add a header that names the time")


def _refuse_thousands(path: Path, lines: list[Line], place: int) -> None:
    """Among whole milliseconds, ``1,200`` may be more than a second or hardly any time."""
    marked = [line for line in lines if not line.cells[place].isdigit()]
    if 0 < len(marked) < len(lines) and all(re.fullmatch(r"\d+[.,]\d{3}", line.cells[place]) for line in marked):
        raise marked[0].error(path, "the mark may part thousands or decimals; write milliseconds without it")


def _has_ends(rows: list[list[str]]) -> bool:
    """Whether the times are followed by end times, as in Audacity's labels, and not by MIDI keys."""
    spans = [(parse_seconds(row[0]), parse_seconds(row[1]) if len(row) > 2 else None) for row in rows if row]
    if not all(start is not None and end is not None and end >= start for start, end in spans):
        return False
    return not all(end != start and is_drum_key(end or 0) for start, end in spans)


def _time_and_labels(line: Line, columns: _Columns | None, has_ends: bool) -> tuple[float, list[str]]:
    """`ValueError` says what is wrong with the line."""
    cells = line.cells
    fits = columns is not None and len(cells) <= columns.count
    if line.separator == "," and not fits and len(cells) > 2 and cells[0].isdigit() and cells[1].isdigit():
        raise ValueError("commas both part the columns and mark decimals; write the time with a point, or add a header")
    if columns is None:
        cells = _filled(cells)
        place = 1 if len(cells) == 2 and is_drum_name(cells[0]) else 0
    else:
        numbered = len(_filled(cells)) > columns.count and cells[0].isdigit()
        if numbered and parse_seconds(cells[columns.time + 1]) is not None:
            cells = cells[1:]  # R numbers the rows, and leaves that column out of the header
        place = columns.time
    time_s = parse_seconds(cells[place], columns.unit_s if columns else 1.0) if place < len(cells) else None
    if time_s is None:
        raise ValueError("expected a time in seconds and a drum")
    if not 0 <= time_s <= LATEST_S:
        raise ValueError(f"a time must be from 0 to {LATEST_S:.0f} seconds; milliseconds need the header time_ms")

    if columns and columns.drum is not None:
        labels = cells[columns.drum : columns.drum + 1] + cells[columns.count :]
    else:
        labels = [cell for cell in cells[:place] + cells[place + 1 :] if cell and parse_seconds(cell) is None]
        if line.separator == " " and labels[:1] == ["ms"]:
            time_s /= 1000
            labels = labels[1:]
        labels = labels or _filled(cells[place + 1 + has_ends :])[:1]
    return time_s, [" ".join(labels)] if line.separator == " " else labels


def _strokes(time_s: float, labels: list[str]) -> list[Stroke]:
    """The first label that names a drum counts, and after it those that are a drum's name and nothing more."""
    named: list[Stroke] = []
    for label in labels:
        if not named or is_drum_name(label):
            strokes = [Stroke(time_s, part, drum) for part, drum in drums_of_label(label)]
            named += strokes if any(stroke.drum for stroke in strokes) else []
    return named or [Stroke(time_s, labels[0] if labels else "", None)]


def _filled(cells: list[str]) -> list[str]:
    return [cell for cell in cells if cell] or [""]
