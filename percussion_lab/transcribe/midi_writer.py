"""Writes hits as General MIDI, with a tempo map and time signatures that put them on a DAW's grid."""

import itertools
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from percussion_lab.atomic import atomic_path
from percussion_lab.errors import LabError
from percussion_lab.transcribe.beat_grid import BeatGrid
from percussion_lab.transcribe.hit import Hit
from percussion_lab.transcribe.tempo_map import DRUM_CHANNEL, PLAIN_TEMPO_US, TempoMap

TICKS_PER_BEAT = 960
QUANTISE_STEPS = (1, 2, 3, 4, 6, 8, 12)
"""Steps per beat: 4 gives sixteenth notes, 3 eighth-note triplets."""

_SIXTEENTH = TICKS_PER_BEAT // 4
_NOTE_S = 0.05
_SHORTEST_LEAD_S = 0.03  # as a sixteenth note this is 500 beats a minute, and DAWs limit the tempo
_TEMPO_TOLERANCE_S = 0.0003
_ALL_NOTES_OFF = 123

Signatures = dict[int, tuple[int, int]]
"""Numerator and denominator, by the tick from which they hold."""


def write_midi(
    path: Path, hits: Iterable[Hit], grid: BeatGrid | None = None, *, duration_s: float = 0.0, quantise: int = 0
) -> None:
    """Write the hits on channel 10, in a file that starts with the song and lasts its `duration_s`.

    Each beat of `grid` is a quarter note. Each hit sounds at its time, unless `quantise`, one of `QUANTISE_STEPS`,
    moves it to the nearest step. Without beats the file is in 4/4 at 120 beats a minute, and nothing is quantised.
    """
    import mido

    if quantise and quantise not in QUANTISE_STEPS:
        raise LabError(f"quantising takes {', '.join(map(str, QUANTISE_STEPS))} steps per beat, not {quantise}")
    hits = list(hits)
    tempo_map = TempoMap({0: PLAIN_TEMPO_US}, TICKS_PER_BEAT)
    signatures = {0: (4, 4)}
    first_beat = 0
    if grid:
        tempo_map, signatures, first_beat = _laid_out(grid)
    ticks = tempo_map.ticks([hit.time_s for hit in hits])
    if grid and quantise:
        step = TICKS_PER_BEAT // quantise
        ticks = np.maximum(first_beat + step * np.rint((ticks - first_beat) / step).astype(int), first_beat % step)
    song_end = int(tempo_map.ticks(duration_s))

    events = [(0, mido.MetaMessage("track_name", name="Drums"))]
    for tick, (numerator, denominator) in signatures.items():
        events.append((tick, mido.MetaMessage("time_signature", numerator=numerator, denominator=denominator)))
    events += [(tick, mido.MetaMessage("set_tempo", tempo=tempo)) for tick, tempo in tempo_map.tempos_us.items()]
    for tick, kind, key, velocity in _note_events(hits, ticks, tempo_map, song_end):
        events.append((tick, mido.Message(kind, channel=DRUM_CHANNEL, note=key, velocity=velocity)))
    if song_end:
        # Some programs end a file at its last message, wherever its track says that it ends.
        last = max(song_end, *(tick for tick, _ in events))
        events.append((last, mido.Message("control_change", channel=DRUM_CHANNEL, control=_ALL_NOTES_OFF)))
    track = mido.MidiTrack()
    now = 0
    for tick, message in sorted(events, key=lambda event: event[0]):
        message.time = tick - now
        track.append(message)
        now = tick
    with atomic_path(Path(path)) as partial:
        mido.MidiFile(type=0, ticks_per_beat=TICKS_PER_BEAT, tracks=[track]).save(partial)


def _laid_out(grid: BeatGrid) -> tuple[TempoMap, Signatures, int]:
    """The tempo map, the time signatures, and the tick of the first beat.

    The time before the first beat becomes whole beats, or if it is too short for one a bar of sixteenth notes.
    """
    first_s = grid.times_s[0]
    lead = first_s / (grid.times_s[1] - first_s)
    if lead >= 0.75:
        first_beat = round(lead) * TICKS_PER_BEAT
    else:
        first_beat = max(1, round(4 * lead)) * _SIXTEENTH if first_s >= _SHORTEST_LEAD_S else 0
    ticks = [first_beat + index * TICKS_PER_BEAT for index in range(len(grid))]

    tempos_us: dict[int, int] = {}
    tempo_us = now = 0
    now_s = 0.0
    for tick, time_s in zip(ticks, grid.times_s, strict=True):
        if beats := (tick - now) / TICKS_PER_BEAT:
            if abs(now_s + beats * tempo_us / 1e6 - time_s) > _TEMPO_TOLERANCE_S:
                tempo_us = tempos_us[now] = round(1e6 * (time_s - now_s) / beats)
            now_s += beats * tempo_us / 1e6
            now = tick

    bar = grid.metre * TICKS_PER_BEAT
    downbeats = [tick for tick, number in zip(ticks, grid.numbers, strict=True) if number == 1] or [first_beat]
    earlier = range(downbeats[0], -1, -bar)
    lines = sorted({0, first_beat % TICKS_PER_BEAT, *earlier, *downbeats, downbeats[-1] + bar})
    signatures: Signatures = {}
    current = None
    for start, stop in itertools.pairwise(lines):
        length = stop - start
        signature = (length // _SIXTEENTH, 16) if length % TICKS_PER_BEAT else (length // TICKS_PER_BEAT, 4)
        if signature != current:
            current = signatures[start] = signature
    return TempoMap(tempos_us, TICKS_PER_BEAT), signatures, first_beat


def _note_events(
    hits: list[Hit], ticks: np.ndarray, tempo_map: TempoMap, song_end: int
) -> list[tuple[int, str, int, int]]:
    """Tick, kind, key and velocity, in order. Hits that share a key and a tick are one note."""
    velocities: dict[tuple[int, int], int] = {}
    for hit, tick in zip(hits, ticks.tolist(), strict=True):
        note = (hit.midi_key, tick)
        velocities[note] = max(velocities.get(note, 1), min(127, round(127 * hit.velocity)))
    notes = sorted(velocities)
    ends = tempo_map.ticks(tempo_map.seconds([tick for _, tick in notes]) + _NOTE_S).tolist()
    events = []
    for (key, tick), end, following in zip(notes, ends, [*notes[1:], (0, 0)], strict=False):
        if following[0] == key:  # some players would otherwise cut the second note short
            end = min(end, following[1])
        if tick < song_end:
            end = min(end, song_end)
        events += [(tick, "note_on", key, velocities[key, tick]), (end, "note_off", key, 0)]
    return sorted(events)
