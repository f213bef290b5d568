"""What the players of a rendered song play: made up at random, or taken from a General MIDI file.

Made-up parts share the drummer's grid and often the kick's rhythm, because a bass note that starts with a kick is
the hardest thing for a separator and remixes of unrelated songs rarely contain one.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import mido
import numpy as np

from percussion_lab.training.synth.effects import Rng
from percussion_lab.training.synth.grooves import BEATS, Stroke, figure, pattern, play

STEPS = 16
# General MIDI's keys for each of kits.DRUMS.
DRUM_KEYS = {
    "kick": (36, 35),
    "snare": (38, 40),
    "side-stick": (37,),
    "clap": (39,),
    "hihat-closed": (42,),
    "hihat-pedal": (44,),
    "hihat-open": (46,),
    "tom-low": (41, 43, 45),
    "tom-high": (47, 48, 50),
    "crash": (49, 52, 55, 57),
    "ride": (51, 59),
    "ride-bell": (53,),
    "shaker": (54, 69, 70),
    "percussion": (56, 60, 61, 62, 63, 64, 65, 66, 75, 76),
}
_DRUM_OF_KEY = {key: drum for drum, keys in DRUM_KEYS.items() for key in keys}
# General MIDI programs from here on are percussion and sound effects, which belong in neither stem.
_FIRST_UNPITCHED = 112
_TIMPANI = 47
_PROGRAMS = {
    "bass": (32, 32, 33, 33, 33, 34, 34, 34, 35, 36, 37, 38, 39),
    "guitar": (24, 25, 25, 25, 26, 27, 27, 28, 28, 29, 30, 105),
    "keys": (0, 0, 0, 1, 2, 3, 4, 4, 5, 6, 7, 16, 17, 18, 45, 46, 61, 62),
    "pad": (16, 18, 19, 21, 44, 48, 49, 50, 52, 53, 54, *range(88, 96)),
    "lead": (0, 9, 11, 12, 13, 22, 24, 26, 27, 29, 30, 31, 40, 42, 53, *range(56, 88), 104, 106, 107, 108),
}


@dataclass(frozen=True)
class Note:
    time_s: float
    length_s: float
    key: int
    strength: float


@dataclass(frozen=True)
class Part:
    """One player. `role` is bass, guitar, keys, pad or lead; `program` is General MIDI's, counted from zero."""

    role: str
    program: int
    notes: list[Note]


@dataclass(frozen=True)
class Score:
    strokes: list[Stroke]
    parts: list[Part]
    beat_s: float


def compose(rng: Rng, length_s: float, *, electronic: bool) -> Score:
    """A random groove with fills, under a bass line and one to four other parts."""
    beat_s = 60 / rng.triangular(62, 115, 200)
    bars = int(length_s / (4 * beat_s)) + 2
    steps = np.arange(bars * STEPS + 1)
    swing = rng.choice(3, p=[0.72, 0.16, 0.12])
    lag = (np.zeros(4), np.array([0, 0.33, 0.67, 0.33]), np.array([0, 1, 0, 1]) * rng.uniform(0.1, 0.33))[swing]
    grid_s = (steps + lag[steps % 4]) * beat_s / 4 - rng.uniform(0, 4 * beat_s)
    jitter_s = 0.0 if electronic else rng.uniform(0.001, 0.009)

    drums = pattern(rng, bars, STEPS // BEATS, electronic=electronic)
    strokes = play(rng, drums, grid_s, jitter_s)
    key = rng.integers(12)
    hold = rng.choice([8, 16, 16, 32])
    degrees = np.repeat(rng.choice([0, 0, 1, 2, 3, 4, 5], len(steps)), hold)
    scale = key + np.concatenate([np.array([0, 2, 4, 5, 7, 9, 11]) + 12 * octave for octave in range(5)])
    roles = ["bass"] * (rng.random() < 0.92)
    roles += list(rng.choice(["guitar", "guitar", "guitar", "keys", "keys", "pad", "lead"], rng.integers(1, 4)))
    parts = []
    for role in [*roles, "lead"]:
        onsets = _rhythm(rng, role, drums["kick"] > 0)
        notes = _notes(rng, role, onsets, grid_s + rng.normal(0, jitter_s, len(grid_s)), scale, degrees)
        parts.append(Part(str(role), int(rng.choice(_PROGRAMS[role])), notes))
    return _excerpt(Score(strokes, parts, beat_s), 0.0, length_s)


def from_midi(rng: Rng, path: Path, length_s: float) -> Score:
    """A random excerpt of a MIDI file, transposed, with about half its instruments swapped for others."""
    whole = _read_midi(path)
    end_s = max(note.time_s for part in whole.parts for note in part.notes)
    score = _excerpt(whole, rng.uniform(0, max(end_s - length_s, 0)), length_s)
    shift = int(rng.integers(-4, 4))
    parts = [
        Part(
            part.role,
            int(rng.choice(_PROGRAMS[part.role])) if rng.random() < 0.5 else part.program,
            [replace(note, key=note.key + shift) for note in part.notes],
        )
        for part in sorted(score.parts, key=lambda part: (part.role != "bass", -len(part.notes)))[:5]
    ]
    return replace(score, parts=parts)


def _excerpt(score: Score, start_s: float, length_s: float) -> Score:
    strokes = [replace(s, time_s=s.time_s - start_s) for s in score.strokes if 0 <= s.time_s - start_s < length_s]
    parts = [
        replace(p, notes=[replace(n, time_s=n.time_s - start_s) for n in p.notes if 0 <= n.time_s - start_s < length_s])
        for p in score.parts
    ]
    return Score(sorted(strokes, key=lambda s: s.time_s), [part for part in parts if part.notes], score.beat_s)


@cache
def _read_midi(path: Path) -> Score:
    strokes = []
    notes = defaultdict(list)
    programs = [0] * 16
    now_s = 0.0
    sounding: dict[tuple[int, int], tuple[float, float]] = {}
    for message in mido.MidiFile(path, clip=True):
        now_s += message.time
        if message.type == "program_change":
            programs[message.channel] = message.program
        elif message.type == "note_on" and message.velocity and message.channel == 9:
            if message.note in _DRUM_OF_KEY:
                strokes.append(Stroke(now_s, _DRUM_OF_KEY[message.note], message.velocity / 127))
        elif message.type in ("note_on", "note_off"):
            if started := sounding.pop((message.channel, message.note), None):
                note = Note(started[0], now_s - started[0], message.note, started[1])
                notes[message.channel, programs[message.channel]].append(note)
            if message.type == "note_on" and message.velocity:
                sounding[message.channel, message.note] = (now_s, message.velocity / 127)
    parts = [
        Part(next((role for role, known in _PROGRAMS.items() if program in known), "lead"), program, played)
        for (_, program), played in notes.items()
        if program < _FIRST_UNPITCHED and program != _TIMPANI
    ]
    return Score(strokes, parts, 0.5)


def _sprinkled(rng: Rng, density: float) -> np.ndarray:
    """A random bar that favours the stronger steps."""
    return (rng.random(STEPS) < density * figure("9474", STEPS)) * rng.uniform(0.6, 1, STEPS)


def _rhythm(rng: Rng, role: str, kicks: np.ndarray) -> np.ndarray:
    """The steps at which a part's notes start."""
    if role == "pad":
        return np.arange(0, len(kicks), STEPS)
    if role == "lead":
        resting = np.repeat(rng.random(len(kicks) // 8) < 0.25, 8)
        return np.flatnonzero(np.concatenate([_sprinkled(rng, 0.7) for _ in kicks[::STEPS]]) * ~resting)
    if rng.random() < (0.45 if role == "bass" else 0.15):
        return np.flatnonzero(kicks + np.resize(_sprinkled(rng, rng.choice([0, 0.3])), len(kicks)))
    bar = figure(rng.choice(["9.", "9.", "9...", "9", "..9.", "9.......", "9.99", "9..9..9."]), STEPS)
    return np.flatnonzero(np.resize(bar if rng.random() < 0.6 else _sprinkled(rng, 0.8), len(kicks)))


def _notes(
    rng: Rng, role: str, onsets: np.ndarray, grid_s: np.ndarray, scale: np.ndarray, degrees: np.ndarray
) -> list[Note]:
    legato = 1.0 if role == "pad" else rng.choice([0.35, 0.6, 0.85, 0.95, 1.0])
    voicing = ([0, 4, 7], [0, 2, 4], [0, 4, 7, 9, 11], [0, 4, 6, 9], [0, 7, 9, 11, 14])[rng.integers(5)]
    arpeggio = rng.random() < 0.2
    wander = rng.choice([0, 0.2, 0.7])
    effort = rng.uniform(0.6, 0.95)
    lowest = int({"bass": rng.integers(25, 34), "guitar": rng.integers(38, 48)}.get(role, rng.integers(42, 60)))
    strum_s = rng.uniform(0.001, 0.012) if role == "guitar" else 0.001
    notes = []
    melody = 7
    for count, (step, following) in enumerate(zip(onsets, [*onsets[1:], len(grid_s) - 1], strict=False)):
        root = degrees[step]
        octave = lowest + (scale[root] - lowest) % 12 - scale[root]
        if role == "bass":
            keys = [scale[root + (rng.choice([1, 2, 4, 7]) if rng.random() < wander else 0)] + octave]
        elif role == "lead":
            melody = int(np.clip(melody + rng.integers(-2, 3), 0, 12))
            keys = [scale[melody] - scale[0] + lowest + 4]
        else:
            keys = [scale[root + degree] + octave for degree in voicing]
            keys = [keys[count % len(keys)]] if arpeggio else keys[:: -1 if step % 4 else 1]
        length_s = max(0.04, (grid_s[following] - grid_s[step]) * legato - 0.004 - strum_s * (len(keys) - 1))
        strength = float(np.clip(rng.normal(effort, 0.08), 0.2, 1))
        notes += [Note(grid_s[step] + strum_s * i, length_s, int(key), strength) for i, key in enumerate(keys)]
    return notes
