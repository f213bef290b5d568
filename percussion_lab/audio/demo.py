"""The demo song: a drummer, a bass and an electric piano, synthesised with their true stems and score."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy  # it loads scipy.fft on first use, which is after the window has opened

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.voices import band_noise, drum_voice

TEMPO_BPM = 96
_STEP_S = 60 / TEMPO_BPM / 4  # a sixteenth note
_SWING = 0.1  # of a step, on every second one
_LEAD_IN_S = 0.1  # an onset on the very first sample has no rise to detect
_TAIL_S = 0.4
_TAKES = 4

# Sixteen steps a bar. A digit is a stroke of that many ninths of full force, and "o" is an open hi-hat.
_GROOVE = {"kick": "9.....7.8.......", "snare": "....9..2.2..9...", "hihat": "8.5.8.5.8.5.8.5."}
_PUSH = {"kick": "9..6....8.7.....", "snare": "....9..2....9..2", "hihat": "8.5.8.5.8.5.8.o."}
_TURN = {"kick": "9.....7.8.7.....", "snare": "....9..2.2..9.57", "hihat": "8.5.8.538.5.8..."}
_FILL = {
    "kick": "9.....7.........",
    "snare": "....9..286......",
    "hihat": "8.5.8.5.........",
    "tom-high": "..........868...",
    "tom-low": ".............798",
}
_CRASH = {**_GROOVE, "hihat": "..5.8.5.8.5.8.5.", "crash": "8..............."}
_DRUM_BARS = (_GROOVE, _PUSH, _GROOVE, _TURN, _CRASH, _PUSH, _GROOVE, _FILL)
_KIT = {  # level, and position from -1 (left) to 1
    "kick": (1.0, 0.0),
    "snare": (0.95, -0.08),
    "hihat": (0.58, -0.4),
    "hihat-open": (0.48, -0.4),
    "tom-high": (0.7, -0.25),
    "tom-low": (0.75, 0.4),
    "crash": (0.45, 0.45),
}

# The bass's root and the piano's voicing, as MIDI notes: Am9, D9, Fmaj9, E7#9.
_CHORDS = ((33, (55, 60, 64, 71)), (38, (54, 60, 64, 69)), (29, (57, 60, 64, 67)), (28, (56, 62, 67, 71)))
# First step, length in steps, and for the bass semitones above the root.
_BASS_BARS = (
    ((0, 5, 0), (6, 1.6, 0), (8, 2.6, 7), (11, 2.6, 12), (14, 1.8, 7)),
    ((0, 2.6, 0), (3, 3.5, 0), (8, 1.7, 12), (10, 2.6, 7), (13, 2.6, 0)),
)
_PIANO_BARS = (((0, 6.5), (7, 2), (10, 5.5)), ((0, 5), (6, 9.5)))


@dataclass(frozen=True, eq=False)
class DemoSong:
    """Stereo stems, and every stroke as (time_s, drum) in order: kick, snare, hihat, and from bar 5 crash and tom."""

    drums: Audio
    rest: Audio
    hits: list[tuple[float, str]]

    @functools.cached_property
    def mix(self) -> Audio:
        """The sum of the stems."""
        return Audio(self.drums.samples + self.rest.samples, self.drums.rate)


def demo_song(bars: int = 8, rate: int = 44100) -> DemoSong:
    """The same performance on every call: 2.5 s a bar, and half a second more."""
    length = round((_LEAD_IN_S + 16 * bars * _STEP_S + _TAIL_S) * rate)
    strokes = sorted(_strokes(bars))
    drums = _in_room(_drums(strokes, length, rate), rate, decay_s=0.06, wet=0.22)
    rest = 0.17 * _bass(bars, length, rate) + 0.065 * _in_room(_piano(bars, length, rate), rate, decay_s=0.15, wet=0.3)
    fade = np.linspace(1, 0, round(_TAIL_S / 2 * rate), dtype=np.float32)
    for stem in (drums, rest):
        stem[:, -len(fade) :] *= fade
    gain = np.float32(0.89 / np.abs(drums + rest).max())
    return DemoSong(
        Audio(np.ascontiguousarray(gain * drums.T), rate),
        Audio(np.ascontiguousarray(gain * rest.T), rate),
        [(time_s, voice.partition("-")[0]) for time_s, voice, _ in strokes],
    )


def _played_at(bar: int, step: int, rng: np.random.Generator) -> float:
    return _LEAD_IN_S + (16 * bar + step + _SWING * (step % 2)) * _STEP_S + rng.normal(0, 0.004)


def _strokes(bars: int) -> Iterator[tuple[float, str, float]]:
    rng = np.random.default_rng(1)
    for bar in range(bars):
        for drum, pattern in _DRUM_BARS[bar % len(_DRUM_BARS)].items():
            for step, mark in enumerate(pattern):
                if mark != ".":
                    voice, force = ("hihat-open", 7) if mark == "o" else (drum, int(mark))
                    yield _played_at(bar, step, rng), voice, force / 9 * rng.uniform(0.88, 1.0)


def _add(track: np.ndarray, sound: np.ndarray, start: int, position: float = 0.0) -> None:
    """Mix a mono `sound` into a (2, samples) `track`."""
    sound = sound[: track.shape[1] - start]
    angle = (position + 1) * np.pi / 4
    for channel, gain in enumerate((np.cos(angle), np.sin(angle))):
        track[channel, start : start + len(sound)] += np.float32(gain) * sound


def _damped(sound: np.ndarray, held_s: float, rate: int) -> np.ndarray:
    """`sound` stopped after `held_s`, by a hand or a pedal."""
    sound = sound[: round((held_s + 0.04) * rate)].copy()
    release = round(0.04 * rate)
    sound[-release:] *= np.linspace(1, 0, release, dtype=np.float32) ** 2
    return sound


def _drums(strokes: list[tuple[float, str, float]], length: int, rate: int) -> np.ndarray:
    rng = np.random.default_rng(2)
    track = np.zeros((2, length), np.float32)
    for time_s, voice, force in strokes:
        sound = drum_voice(voice, rate, take=int(rng.integers(_TAKES)))
        if voice == "hihat-open":
            sound = _damped(sound, 2 * _STEP_S, rate)
        level, position = _KIT[voice]
        _add(track, level * force**1.2 * sound, round(time_s * rate), position)
    return track


def _pitch_hz(note: int) -> float:
    return 440 * 2 ** ((note - 69) / 12)


def _plucked(note: int, rate: int) -> np.ndarray:
    """A slightly stiff string, plucked a fifth of the way along; its higher partials die sooner."""
    time_s = np.arange(round(0.9 * rate), dtype=np.float32) / rate
    sound = np.zeros_like(time_s)
    for number in range(1, 17):
        hz = _pitch_hz(note) * number * (1 + 1e-4 * number**2) ** 0.5
        level = float(np.sin(0.21 * np.pi * number)) / number**1.15
        sound += level * np.sin(2 * np.pi * hz * time_s) * np.exp(-time_s * (1.2 + hz / 110))
    return sound * np.minimum(time_s / 0.006, 1) * 1.6


def _bass(bars: int, length: int, rate: int) -> np.ndarray:
    rng = np.random.default_rng(3)
    track = np.zeros((2, length), np.float32)
    string = functools.cache(_plucked)
    for bar in range(bars):
        root = _CHORDS[bar % len(_CHORDS)][0]
        for step, steps, interval in _BASS_BARS[bar % len(_BASS_BARS)]:
            sound = _damped(string(root + interval, rate), steps * _STEP_S, rate)
            _add(track, rng.uniform(0.8, 1.0) * sound, round(_played_at(bar, step, rng) * rate))
    return track


def _tine(note: int, rate: int) -> np.ndarray:
    """An electric piano by frequency modulation: a bark that mellows, and the brief ring of the tine."""
    time_s = np.arange(round(1.6 * rate), dtype=np.float32) / rate
    hz = _pitch_hz(note)
    phase = 2 * np.pi * hz * time_s
    sound = np.sin(phase + (0.9 + 1.7 * np.exp(-time_s / 0.35)) * np.sin(phase) + 0.25 * np.sin(3 * phase))
    if 14 * hz < rate / 2:
        sound += np.exp(-time_s / 0.12) * (0.06 * np.sin(7 * phase) + 0.025 * np.sin(14 * phase))
    return sound * np.exp(-time_s / 1.3) * np.minimum(time_s / 0.005, 1) * 1.5


def _piano(bars: int, length: int, rate: int) -> np.ndarray:
    rng = np.random.default_rng(4)
    track = np.zeros((2, length), np.float32)
    key = functools.cache(_tine)
    for bar in range(bars):
        for step, steps in _PIANO_BARS[bar % len(_PIANO_BARS)]:
            start_s = _played_at(bar, step, rng)
            for finger, note in enumerate(_CHORDS[bar % len(_CHORDS)][1]):
                sound = rng.uniform(0.75, 1.0) * _damped(key(note, rate), steps * _STEP_S, rate)
                _add(track, sound, round((start_s + 0.005 * finger) * rate), 0.25 * finger - 0.2)
    tremolo = 0.2 * np.sin(np.arange(length, dtype=np.float32) * np.float32(np.pi / _STEP_S / rate))
    track[0] *= 1 + tremolo
    track[1] *= 1 - tremolo
    return track


def _in_room(track: np.ndarray, rate: int, *, decay_s: float, wet: float) -> np.ndarray:
    """Add reverberation: decaying noise, different at each ear, that starts 12 ms after the direct sound."""
    rng = np.random.default_rng(5)
    time_s = np.arange(round(7 * decay_s * rate), dtype=np.float32) / rate
    envelope = np.exp(-time_s / decay_s) * (time_s > 0.012)
    responses = np.stack([band_noise(rng, len(time_s), rate, 200, 4500) * envelope for _ in range(2)])
    size = 1 << (2 * len(time_s)).bit_length()
    filters = scipy.fft.rfft(responses, size)
    # Scaled by the gain within the band, so that the room sounds the same at every rate.
    filters *= wet / np.sqrt(np.mean(np.abs(filters[:, 300 * size // rate : 3000 * size // rate]) ** 2))
    middle = track.mean(axis=0)
    hop = size - len(time_s)
    for start in range(0, len(middle), hop):
        echo = scipy.fft.irfft(scipy.fft.rfft(middle[start : start + hop], size) * filters, size)
        track[:, start : start + size] += echo[:, : len(middle) - start]
    return track
