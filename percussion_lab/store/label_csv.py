"""Labels and marks as CSV, for a spreadsheet: ids start with a letter, times are ISO text, and nothing is a formula.

docs/formats.md describes the columns.
"""

import csv
import dataclasses
import io
import itertools
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence, Sized
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote, unquote

from percussion_lab.errors import LabError
from percussion_lab.evaluate.tables import unguarded, write_csv
from percussion_lab.separate.fingerprint import Fingerprint
from percussion_lab.separate.marks import WORDS, Mark
from percussion_lab.store.label import PERSON, SOURCES, Label, LabelId
from percussion_lab.text import read_text

VERSION, MARK_VERSION = 1, 2
"""Each row has its own version, so a file without marks also opens in a release that knew none."""
COLUMNS = (
    *("song_name", "component", "label", "source", "method", "changed"),
    *("song", "analysis", "start_s", "stop_s", "fingerprint", "version"),
)
MOST_BYTES = 64_000_000
MOST_LINES = 200_000
_LATEST = datetime(2999, 12, 31, 23, 59, 59, tzinfo=UTC)  # Windows cannot show a time much later
_FEATURE = "f_"
_MARK, _MARK_COLUMNS = "mark", ("low_hz", "high_hz")
_MARK_WORDS = {"only_drums": True, "no_drums": False}
_DELIMITERS = ",;\t|"
_WORDS = {
    **dict.fromkeys(["drum", "drums", "percussive", "yes", "y", "true", "1"], True),
    **dict.fromkeys(["not_drum", "not_drums", "not_percussive", "rest", "no", "n", "false", "0"], False),
}
_NOTHING = ("", "na", "n/a", "#n/a", "nan", "null", "none", "-")


class SongMark(NamedTuple):
    """A mark, and the song that it is on."""

    song: str
    song_name: str
    mark: Mark


def write_labels(path: Path, labels: Iterable[Label], marks: Sequence[SongMark] = ()) -> str:
    """One row per label, with a column per feature, and one per mark. Returns a notice for the user, or nothing."""
    labels = sorted(labels, key=lambda label: (label.song_name, label.id))
    features = list(dict.fromkeys(name for label in labels for name in label.features))
    rows = (
        [
            *(label.song_name, f"c{quote(label.id.component, safe='+')}", "drum" if label.percussive else "not drum"),
            *(label.source, label.method, _written_time(label.changed)),
            *(label.id.song, label.id.analysis, label.fingerprint.start_s, label.fingerprint.stop_s),
            *(f"x{label.fingerprint.code.hex()}", VERSION, *(label.features.get(name) for name in features)),
        ]
        for label in labels
    )
    header = [*COLUMNS, *(_FEATURE + name for name in features), *(_MARK_COLUMNS if marks else ())]
    padded = ([*row, *[None] * (len(header) - len(row))] for row in rows)
    mark_rows = ([cells.get(name) for name in header] for cells in map(_mark_cells, marks))
    write_csv(path, header, itertools.chain(padded, mark_rows))
    if len(labels) >= MOST_LINES or path.stat().st_size > MOST_BYTES:
        return f"to import it, split it into files of up to {MOST_BYTES / 1e6:g} MB, each with the header"
    return ""


def read_labels(path: Path) -> list[Label]:
    """Every label of the file."""
    return read_labels_and_marks(path)[0]


def read_labels_and_marks(path: Path) -> tuple[list[Label], list[SongMark]]:
    """All that the file holds. One bad row refuses the whole file, so that nothing is half imported."""
    # Excel saves in a code page that the file does not name. Only song names, which are for show, go beyond ASCII.
    lines = read_text(path, code_page="ascii", most_bytes=MOST_BYTES, most_lines=MOST_LINES).split("\n")
    start, delimiter, header = _find_header(path, lines)
    reader = csv.reader(io.StringIO("\n".join(lines[start + 1 :])), delimiter=delimiter, skipinitialspace=True)
    labels, marks = [], []
    try:
        for cells in filter(any, reader):
            names = [_name(cell) for cell in cells]
            if set(COLUMNS) <= set(names):  # two exports, joined
                header = names
            elif any(names) and not (cells[0].startswith(("#", "`")) and not any(names[1:])):
                if any(names[len(header) :]):
                    raise ValueError("it has more cells than the header")
                row = dict(itertools.zip_longest(header, map(str.strip, cells[: len(header)]), fillvalue=""))
                if _name(row["component"]) == _MARK:
                    marks.append(_mark(row))
                else:
                    labels.append(_label(row))
    except (ValueError, OverflowError, csv.Error) as error:
        raise LabError(f"{path}: line {start + 1 + reader.line_num}: {error}") from error
    return labels, marks


def merged(known: Mapping[LabelId, Label], incoming: Iterable[Label]) -> dict[LabelId, Label]:
    """The labels to write: those that are new, and those that decide a component otherwise and are no older.

    A person's label outranks any other, whatever their ages. One that was corrected in a spreadsheet has the time of
    the one that it corrects, and so wins.
    """
    changes: dict[LabelId, Label] = {}
    for label in sorted(incoming, key=lambda label: label.changed):
        old = changes.get(label.id) or known.get(label.id)
        if old is None or (label.percussive != old.percussive and _rank(label) >= _rank(old)):
            changes[label.id] = dataclasses.replace(label, song_name=old.song_name) if old else label
    return changes


def merge_summary(known: Mapping[LabelId, Label], incoming: Sized, changes: Mapping[LabelId, Label]) -> str:
    """What merging `changes` into `known` does, in a line."""
    added = len(changes.keys() - known.keys())
    return f"{added} labels added, {len(changes) - added} changed, {len(incoming) - len(changes)} left as they were"


def _rank(label: Label) -> tuple[bool, int]:
    return label.source == PERSON, math.floor(label.changed)


def _find_header(path: Path, lines: list[str]) -> tuple[int, str, list[str]]:
    best: list[str] = []
    for (number, line), delimiter in itertools.product(enumerate(lines[:50]), _DELIMITERS):
        names = [_name(cell) for cell in line.split(delimiter)]
        if set(COLUMNS) <= set(names):
            return number, delimiter, names
        best = max(best, names, key=lambda found: len(set(found) & set(COLUMNS)))
    missing = [name for name in COLUMNS if name not in best]
    if len(missing) > len(COLUMNS) // 2:
        raise LabError(f"{path}: this is not a file of labels exported by Percussion Lab")
    raise LabError(f"{path}: these columns are missing: {', '.join(missing)}")


def _name(cell: str) -> str:
    return re.sub(r"[\s-]+", "_", cell.strip().strip('"').strip().lower())


def _label(row: Mapping[str, str]) -> Label:
    if not (row["song"] or row["fingerprint"]):
        raise ValueError("this row is not a label; delete totals and notes below the header")
    _check_version(row, VERSION)
    if _name(row["label"]) not in _WORDS:
        raise ValueError(f"the label must be 'drum' or 'not drum', not {row['label']!r}")
    source = _name(row["source"]).replace("_", "-") or PERSON
    if source not in SOURCES:
        raise ValueError(f"the source must be one of {', '.join(SOURCES)}, not {row['source']!r}")
    song, analysis = _coded(row, "song", "s[0-9a-f]{24}"), _coded(row, "analysis", "a[0-9a-f]{20}")
    code = bytes.fromhex(_coded(row, "fingerprint", "x[0-9a-f]{384}")[1:])
    start_s, stop_s = _number(row, "start_s"), _number(row, "stop_s")
    if not 0 <= start_s < stop_s:
        raise ValueError("stop_s must come after start_s")
    return Label(
        LabelId(song, analysis, unquote(_coded(row, "component", "c[!-~]+")[1:])),
        _WORDS[_name(row["label"])],
        source,
        unguarded(row["song_name"]),
        unguarded(row["method"]).lower(),
        {
            name.removeprefix(_FEATURE): _number(row, name)
            for name, cell in row.items()
            if name.startswith(_FEATURE) and cell.lower() not in _NOTHING
        },
        Fingerprint(code, start_s, stop_s),
        _time(row["changed"]),
    )


def _mark_cells(each: SongMark) -> dict[str, str | int]:
    mark = each.mark
    cells: dict[str, str | int] = {"song_name": each.song_name, "song": each.song, "version": MARK_VERSION}
    cells |= {"component": _MARK, "label": WORDS[mark.drums], "source": PERSON}
    numbers = ("start_s", "stop_s", *(_MARK_COLUMNS if mark.is_box else ()))
    return cells | {name: repr(float(getattr(mark, name))) for name in numbers}


def _mark(row: Mapping[str, str]) -> SongMark:
    _check_version(row, MARK_VERSION)
    if _name(row["label"]) not in _MARK_WORDS:
        raise ValueError(f"a mark's label must be 'no drums' or 'only drums', not {row['label']!r}")
    band = {name: _number(row, name) for name in _MARK_COLUMNS if row.get(name, "").lower() not in _NOTHING}
    mark = Mark(_number(row, "start_s"), _number(row, "stop_s"), _MARK_WORDS[_name(row["label"])], **band)
    if not (0 <= mark.start_s < mark.stop_s and 0 <= mark.low_hz < mark.high_hz):
        raise ValueError("a mark's stop_s must come after its start_s, and its high_hz above its low_hz")
    return SongMark(_coded(row, "song", "s[0-9a-f]{24}"), unguarded(row["song_name"]), mark)


def _check_version(row: Mapping[str, str], newest: int) -> None:
    if _number(row, "version") > newest:
        raise ValueError(f"a newer Percussion Lab wrote it (version {row['version']}); please upgrade")


def _coded(row: Mapping[str, str], column: str, pattern: str) -> str:
    if not re.fullmatch(pattern, row[column].lower()):
        raise ValueError(f"{column} is not as Percussion Lab wrote it: {row[column][:40]!r}")
    return row[column].lower()


def _number(row: Mapping[str, str], column: str) -> float:
    """Of a point and a comma in one number, the last marks the decimals; a lone one does, if the row agrees."""
    text = re.sub(r"\s", "", unicodedata.normalize("NFKC", row[column])).replace("−", "-")
    if "," in text and "." in text:
        text = text.replace(min(",.", key=text.rindex), "")
    elif "," in text and any(
        re.fullmatch(r"-?\d+\.\d+", cell) for name, cell in row.items() if name.startswith(_FEATURE)
    ):
        raise ValueError(f"{column} is {text!r}, but other numbers have a decimal point; turn thousands separators off")
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not abs(value) < 1e12:
        raise ValueError(f"{column} must be a plain number, not {row[column][:40]!r}")
    return value


def _time(text: str) -> float:
    try:
        moment = datetime.fromisoformat(text.upper())
    except ValueError:
        raise ValueError(f"changed must be written like 2030-01-31T12:00:00Z, not {text[:40]!r}") from None
    moment = moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    if moment > _LATEST:
        raise ValueError(f"changed must be before the year {_LATEST.year + 1}, not {text[:40]!r}")
    return max(0.0, moment.timestamp())


def _written_time(seconds: float) -> str:
    """A library may hold a later time than can be imported now."""
    return f"{datetime.fromtimestamp(min(max(0.0, seconds), _LATEST.timestamp()), UTC):%Y-%m-%dT%H:%M:%SZ}"
