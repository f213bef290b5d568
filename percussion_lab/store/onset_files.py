"""Onsets as label files for audio editors."""

from collections.abc import Iterable
from pathlib import Path

from percussion_lab.atomic import write_text


def write_onsets(path: Path, times_s: Iterable[float]) -> None:
    """A .csv has a time and a label per line, for Sonic Visualiser. Any other name gets Audacity's point labels."""
    line = "{0:.6f},onset {1}\n" if path.suffix.lower() == ".csv" else "{0:.6f}\t{0:.6f}\tonset {1}\n"
    write_text(path, "".join(line.format(time_s, number) for number, time_s in enumerate(times_s, 1)))
