"""``beats.txt``: a line per beat, with its time in seconds and its number in its bar."""

import re
from pathlib import Path

from percussion_lab.atomic import write_text
from percussion_lab.errors import LabError
from percussion_lab.transcribe.beat_grid import BeatGrid
from percussion_lab.transcribe.hit_text import LATEST_S, parse_seconds, read_annotation

MOST_BYTES = 1 << 20
_MOST_HEADINGS = 3
_BEAT = re.compile(r"(\S{1,40}?)(?:\s*[;,]\s*|\s+)([1-9][0-9]?)(?:[.,]0+)?")


def write_beats(path: Path, grid: BeatGrid) -> None:
    """Write seconds, a tab and the number. Without a pulse the file is empty."""
    beats = zip(grid.times_s, grid.numbers, strict=True)
    write_text(Path(path), "".join(f"{time_s:.4f}\t{number}\n" for time_s, number in beats))


def read_beats(path: Path) -> BeatGrid:
    """Read it; spaces, a semicolon or a comma may stand for the tab, and a header may come first."""
    beats: dict[float, int] = {}
    headings = 0
    for number, written in enumerate(read_annotation(Path(path), MOST_BYTES).split("\n"), 1):
        line = written.partition("#")[0].replace('"', "").strip().strip(",; \t")
        if not line:
            continue
        # A lone "0,5" is a time without a number, and no beat at 0 s.
        found = None if re.fullmatch(r"\d+,\d+", line) else _BEAT.fullmatch(line)
        time_s = parse_seconds(found[1]) if found else None
        if found and time_s is not None and 0 <= time_s <= LATEST_S:
            beats[time_s] = int(found[2])
        elif beats or found or headings == _MOST_HEADINGS or not line[0].isalpha():
            cause = "expected a time in seconds and the beat's number in its bar"
            raise LabError(f"{path}: line {number} ({line[:40]!r}): {cause}")
        else:
            headings += 1
    if len(beats) == 1 or (headings and not beats):
        raise LabError(f"{path}: it needs at least two beats, each a time in seconds and its number in its bar")
    times_s = sorted(beats)
    return BeatGrid(tuple(times_s), tuple(beats[time_s] for time_s in times_s))
