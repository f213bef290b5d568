"""``beats.txt``: a line per beat, with its time in seconds and its number in its bar."""

import itertools
from pathlib import Path

from percussion_lab.atomic import write_text
from percussion_lab.errors import LabError
from percussion_lab.transcribe.annotation_lines import LATEST_S, parse_seconds, read_lines
from percussion_lab.transcribe.beat_grid import BeatGrid

MOST_BYTES = 1 << 20
_MOST_HEADINGS = 3
_NUMBERS = range(1, 100)


def write_beats(path: Path, grid: BeatGrid) -> None:
    """Write seconds, a tab and the number. Without a pulse the file is empty."""
    beats = zip(grid.times_s, grid.numbers, strict=True)
    write_text(Path(path), "".join(f"{time_s:.4f}\t{number}\n" for time_s, number in beats))


def read_beats(path: Path) -> BeatGrid:
    """Read it; spaces, a semicolon or a comma may stand for the tab, and a header may come first."""
    beats: dict[float, int] = {}
    headings = 0
    for line in read_lines(Path(path), MOST_BYTES):
        if line.is_comment:
            continue
        values = [parse_seconds(cell) for cell in itertools.takewhile(lambda cell: cell[:1] != "#", line.cells) if cell]
        time_s, number = values if len(values) == 2 else (None, None)
        if time_s is not None and 0 <= time_s <= LATEST_S and number in _NUMBERS:
            beats[time_s] = int(number or 0)
        elif beats or headings == _MOST_HEADINGS or number is not None or not line.text[0].isalpha():
            raise line.error(Path(path), "expected a time in seconds and the beat's number in its bar")
        else:
            headings += 1
    if len(beats) == 1 or (headings and not beats):
        raise LabError(f"{path}: it needs at least two beats, each a time in seconds and its number in its bar")
    times_s = sorted(beats)
    return BeatGrid(tuple(times_s), tuple(beats[time_s] for time_s in times_s))
