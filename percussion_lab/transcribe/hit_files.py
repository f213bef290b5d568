"""Hits in files: our ``hits.txt``, other people's annotations, and General MIDI."""

import csv
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from percussion_lab.atomic import atomic_path, write_text
from percussion_lab.errors import LabError
from percussion_lab.text import read_text
from percussion_lab.transcribe.drum_names import drum_of_label, is_drum_name, names_in_kit
from percussion_lab.transcribe.hit import Hit

LATEST_S = 48 * 3600.0

_TIME = re.compile(
    r"(?P<clock>(?:\d+:){0,2})(?P<seconds>[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?) ?s?", flags=re.ASCII
)
_GROUPED = re.compile(r"\d{1,3}([ .,'])\d{3}(?!\1)[.,]\d+")  # 1,234.5 and 1.234,5; a lone mark is a decimal one
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060]|\x1b\\[[0-9;]*m")
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]?[\t,;])|%|//|```|\\")  # Audacity starts a frequency range with a backslash
_MOST_HEADINGS = 10
_LONGEST_LINE = 1000


def read_hits(path: Path | str, kit: str = "basic") -> list[Hit]:
    """The hits of an annotation, in order of time: kick, snare and hi-hat, or with `kit` ``full`` all of `KIT`.

    A line has a time in seconds and a drum, or as in Audacity's labels a start, an end and a drum.
    """
    names = names_in_kit(kit)
    hits: set[Hit] = set()
    labelled = False
    first_timed: tuple[int, str] | None = None
    headings: dict[str, int] = {}
    # Only ASCII names mean anything here, so the choice of code page cannot change the result.
    for number, written in enumerate(read_text(path, code_page="latin-1").split("\n"), 1):
        line = _INVISIBLE.sub("", unicodedata.normalize("NFKC", written[:_LONGEST_LINE])).replace("−", "-").strip()
        if not line.strip('\t ,;|"') or _COMMENT.match(line) or line in headings:
            continue
        try:
            time_s, labels = _parsed(line)
            drum = next(filter(None, map(drum_of_label, labels)), None) if time_s is not None else None
        except ValueError as error:
            raise _bad_line(path, number, line, str(error)) from None
        if time_s is None:
            # A title or a header may come first, but a hit whose time is mistyped must not pass for one.
            if first_timed or len(headings) == _MOST_HEADINGS or is_drum_name(labels[-1]):
                raise _bad_line(path, number, line, "expected a time in seconds and a drum")
            headings[line] = number
            continue
        first_timed = first_timed or (number, line)
        labelled |= drum is not None
        if drum and drum.name in names:
            hits.add(Hit(time_s, names[drum.name], key=drum.key))
    if first_timed and not labelled:
        raise _bad_line(path, *first_timed, "no line names a drum, such as kick, snare, hihat, KD or bd")
    if headings and not first_timed:
        raise LabError(f"{path}: no line holds a time in seconds and a drum")
    return sorted(hits)


def write_hits(path: Path, hits: Iterable[Hit]) -> None:
    """Write a line per hit: seconds, a tab, and the drum's name."""
    write_text(Path(path), "".join(f"{hit.time_s:.4f}\t{hit.drum}\n" for hit in sorted(hits)))


def write_midi(path: Path, hits: Iterable[Hit]) -> None:
    """Write the hits on General MIDI's channel 10, at 120 beats a minute and about half a millisecond a tick."""
    import mido

    ticks_per_beat, ticks_per_s, note_ticks = 960, 1920, 96
    velocities: dict[tuple[int, int], int] = {}
    for hit in hits:
        note = (hit.midi_key, max(0, round(hit.time_s * ticks_per_s)))
        velocities[note] = max(velocities.get(note, 1), min(127, round(127 * hit.velocity)))
    notes = sorted(velocities)
    events = []
    for (key, tick), following in zip(notes, [*notes[1:], (0, 0)], strict=False):
        # A note ends before the same key sounds again; some players would otherwise cut the second one short.
        end = min(tick + note_ticks, following[1]) if following[0] == key else tick + note_ticks
        events += [(tick, "note_on", key, velocities[key, tick]), (end, "note_off", key, 0)]
    track = mido.MidiTrack([mido.MetaMessage("track_name", name="Drums"), mido.MetaMessage("set_tempo", tempo=500_000)])
    now = 0
    for tick, kind, key, velocity in sorted(events):
        track.append(mido.Message(kind, channel=9, note=key, velocity=velocity, time=tick - now))
        now = tick
    with atomic_path(Path(path)) as partial:
        mido.MidiFile(type=0, ticks_per_beat=ticks_per_beat, tracks=[track]).save(partial)


def _parsed(line: str) -> tuple[float | None, list[str]]:
    """A line's time, if it has one, and its fields that are not numbers. `ValueError` says what is wrong with it."""
    separator = next((mark for mark in "\t;|" if mark in line), "," if re.search(r"\D,|, *[^\d ]", line) else " ")
    fields = [field.strip(" \"'“”‘’") for field in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    fields = [field for field in fields if field] or [""]
    if separator == "," and len(fields) > 2 and fields[0].isdigit() and fields[1].isdigit():
        raise ValueError("commas both part the columns and mark decimals; write the time with a point")
    times_s = [_seconds(field) for field in fields]
    labels = [field for field, time_s in zip(fields, times_s, strict=True) if time_s is None]
    # The drum may come before the time, but then nothing else may: a title can hold a number too.
    time_s = times_s[1] if len(fields) == 2 and is_drum_name(fields[0]) else times_s[0]
    if time_s is not None and not 0 <= time_s <= LATEST_S:
        raise ValueError(f"a time must be from 0 to {LATEST_S:.0f} seconds")
    return time_s, [" ".join(labels)] if separator == " " and time_s is not None else labels


def _seconds(field: str) -> float | None:
    if grouped := _GROUPED.fullmatch(field):
        field = field.replace(grouped[1], "")
    found = _TIME.fullmatch(field)
    if found is None:
        return None
    time_s = 0.0
    for part in (found["clock"] + found["seconds"].replace(",", ".")).split(":"):
        time_s = 60 * time_s + float(part)
    return time_s


def _bad_line(path: Path | str, number: int, line: str, cause: str) -> LabError:
    return LabError(f"{path}: line {number} ({line[:40]!r}): {cause}")
