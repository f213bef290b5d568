"""Hits in files: our ``hits.txt``, other people's annotations, and General MIDI."""

import collections
from collections.abc import Callable, Iterable
from pathlib import Path

from percussion_lab.atomic import write_text
from percussion_lab.errors import LabError, file_error
from percussion_lab.transcribe.annotation_lines import LATEST_S
from percussion_lab.transcribe.drum_names import Stroke
from percussion_lab.transcribe.hit import DEFAULT_KIT, Hit, names_in_kit
from percussion_lab.transcribe.hit_text import read_text_strokes
from percussion_lab.transcribe.midi_reader import read_midi_strokes
from percussion_lab.transcribe.midi_writer import write_midi

__all__ = ["LATEST_S", "MIDI_SUFFIXES", "read_hits", "write_hits", "write_midi"]

MIDI_SUFFIXES = (".mid", ".midi")
_END_TOLERANCE_S = 0.05
_MOST_NAMES_SHOWN = 6


def read_hits(
    path: Path | str,
    kit: str = DEFAULT_KIT,
    *,
    duration_s: float | None = None,
    notify: Callable[[str], object] = lambda notice: None,
) -> list[Hit]:
    """The hits of a text or MIDI file, in order of time: kick, snare and hi-hat, or with `kit` ``full`` all of `KIT`.

    `notify` is given a notice, which names the file, for whatever is left out. With the song's `duration_s` that
    includes hits past its end, and times that can only be in another unit than seconds are refused.
    """
    names = names_in_kit(kit)
    if _is_midi(Path(path)):
        strokes = read_midi_strokes(Path(path), notify)
    else:
        strokes = read_text_strokes(Path(path))
        if duration_s is not None:
            _refuse_other_units(path, strokes, duration_s)
    hits: dict[tuple[float, str, int], Hit] = {}
    left_out: collections.Counter[str] = collections.Counter()
    for time_s, label, drum, velocity in sorted(strokes, key=lambda stroke: stroke.velocity):
        if drum and drum.name in names:
            hits[time_s, names[drum.name], drum.key] = Hit(time_s, names[drum.name], velocity, key=drum.key)
        else:
            left_out[label[:30]] += 1
    if left_out:
        counts = [f"{count} {label!r}" if label else f"{count} unnamed" for label, count in left_out.most_common()]
        shown = ", ".join(counts[:_MOST_NAMES_SHOWN]) + (", ..." if len(counts) > _MOST_NAMES_SHOWN else "")
        wanted = "a drum of the kit" if kit == "full" else "kick, snare or hi-hat"
        notify(f"{path}: {left_out.total()} left out as not {wanted}: {shown}")
    kept = sorted(hit for hit in hits.values() if duration_s is None or hit.time_s <= duration_s + _END_TOLERANCE_S)
    if len(kept) < len(hits):
        notify(
            f"{path}: {len(hits) - len(kept)} of {len(hits)} hits left out as past the song's end, {duration_s:.1f} s"
        )
    return kept


def write_hits(path: Path, hits: Iterable[Hit]) -> None:
    """Write a line per hit: seconds, a tab, and the drum's name."""
    write_text(Path(path), "".join(f"{hit.time_s:.4f}\t{hit.drum}\n" for hit in sorted(hits)))


def _is_midi(path: Path) -> bool:
    if path.suffix.lower() in MIDI_SUFFIXES:
        return True
    try:
        if not path.is_file():  # looking into a pipe would use up its start
            return False
        with path.open("rb") as file:
            return file.read(4) == b"MThd"
    except OSError as error:
        raise file_error(path, "read", error) from error


def _refuse_other_units(path: Path | str, strokes: list[Stroke], duration_s: float) -> None:
    """An annotation of a whole song may come with an excerpt of it, but then it is about as dense as drumming."""
    times_s = sorted({stroke.time_s for stroke in strokes})
    if times_s and times_s[-1] > 10 * duration_s and times_s[-1] > 10 * len(times_s):
        raise LabError(
            f"{path}: its times run to {times_s[-1]:g}, far past the song's end at {duration_s:.1f} s; "
            "if they are milliseconds, put the header time_ms above them"
        )
