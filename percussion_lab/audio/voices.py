"""Synthesised drum sounds: decaying modes for heads and cymbals, filtered noise for sticks and snares.

Every sound is mono float32, starts on its first sample, ends at zero and is the same on every call.
"""

import functools
from collections.abc import Callable

import numpy as np
import scipy  # it loads scipy.fft on first use, which is after the window has opened

from percussion_lab.errors import LabError

TOM_PITCHES_HZ = {41: 70.0, 43: 85.0, 45: 105.0, 47: 130.0, 48: 160.0, 50: 200.0}
"""General MIDI's six toms by key, each at a usual tuning."""

_PEAK = 0.8
_MEMBRANE_RATIOS = (1.0, 1.59, 2.14, 2.30, 2.65, 2.92)  # the lowest modes of an ideal round head


def drum_voice(drum: str, rate: int, *, take: int = 0, key: int = 0) -> np.ndarray:
    """One stroke on `drum`, one of `VOICES`. Another `take` has other noise and phases, as another stroke would.

    A ``tom`` is tuned to its `key`, if that is one of `TOM_PITCHES_HZ`.
    """
    if drum not in VOICES:
        raise LabError(f"there is no drum {drum!r}; the drums are: {', '.join(VOICES)}")
    return _stroke(drum, rate, take, key).copy()


def click(rate: int) -> np.ndarray:
    """A 30 ms tick that cuts through a song, to mark onsets."""
    time_s = _times(0.03, rate)
    return _finished(_mode(time_s, 1800, 0.006) + 0.5 * _mode(time_s, 3100, 0.003), rate)


def band_noise(rng: np.random.Generator, length: int, rate: int, low_hz: float, high_hz: float) -> np.ndarray:
    """Noise of unit RMS that falls by 12 dB an octave outside the band. At low rates the band moves down to fit."""
    low_hz = min(low_hz, 0.35 * rate)
    size = scipy.fft.next_fast_len(length, real=True)
    hz = scipy.fft.rfftfreq(size, 1 / rate).astype(np.float32)
    shape = (hz / low_hz) ** 2 / np.sqrt((1 + (hz / low_hz) ** 4) * (1 + (hz / high_hz) ** 4))
    noise = scipy.fft.irfft(scipy.fft.rfft(rng.standard_normal(size, np.float32)) * shape, size)[:length]
    return noise / noise.std()


@functools.lru_cache(maxsize=64)
def _stroke(drum: str, rate: int, take: int, key: int) -> np.ndarray:
    length_s, synthesise = VOICES[drum]
    if drum == "tom" and key in TOM_PITCHES_HZ:
        synthesise = functools.partial(_tom, TOM_PITCHES_HZ[key])
    rng = np.random.default_rng([take, *drum.encode()])
    return _finished(synthesise(_times(length_s, rate), rate, rng), rate)


def _times(length_s: float, rate: int) -> np.ndarray:
    return np.arange(round(length_s * rate), dtype=np.float32) / rate


def _finished(sound: np.ndarray, rate: int) -> np.ndarray:
    attack = max(2, round(0.0003 * rate))
    release = len(sound) // 4
    sound[:attack] *= np.linspace(0, 1, attack)
    sound[-release:] *= np.linspace(1, 0, release) ** 2
    return (sound * (_PEAK / np.abs(sound).max())).astype(np.float32)


def _decay(time_s: np.ndarray, decay_s: float) -> np.ndarray:
    return np.exp(np.maximum(-time_s / decay_s, -30))  # the floor keeps float32 out of slow denormals


def _mode(time_s: np.ndarray, hz: float, decay_s: float, bend: float = 0.0, bend_s: float = 0.03) -> np.ndarray:
    """A decaying sine that starts sharp by the fraction `bend`, as a struck head does while it is stretched."""
    cycles = hz * (time_s + bend * bend_s * (1 - _decay(time_s, bend_s)))
    return np.sin(2 * np.pi * cycles) * _decay(time_s, decay_s)


def _head(time_s: np.ndarray, rng: np.random.Generator, hz: float, decay_s: float, bend: float) -> np.ndarray:
    sound = _mode(time_s, hz, decay_s, bend)
    for ratio in _MEMBRANE_RATIOS[1:]:
        sound += rng.uniform(0.7, 1.1) / ratio**1.5 * _mode(time_s, hz * ratio, decay_s / ratio**1.3, bend)
    return sound


def _metal(rng: np.random.Generator, length: int, rate: int, low_hz: float, modes: int) -> np.ndarray:
    """A cymbal's dense inharmonic partials, at unit RMS. The cymbal fixes their pitches and the stroke their phases."""
    cymbal = np.random.default_rng(modes)
    size = scipy.fft.next_fast_len(length, real=True)
    hz = cymbal.uniform(300, min(17000, 0.48 * rate), modes)
    low_hz = min(low_hz, 0.35 * rate)
    levels = cymbal.exponential(1, modes) * (hz / low_hz) / np.sqrt(1 + (hz / low_hz) ** 2) / (1 + (hz / 11000) ** 4)
    spectrum = np.zeros(size // 2 + 1, np.complex64)
    spectrum[(hz * size / rate).astype(int)] = levels * np.exp(2j * np.pi * rng.random(modes))
    sound = scipy.fft.irfft(spectrum, size)[:length]
    return sound / sound.std()


def _kick(time_s: np.ndarray, rate: int, rng: np.random.Generator) -> np.ndarray:
    body = _mode(time_s, 54, 0.075, 1.7, 0.016) + 0.3 * _mode(time_s, 97, 0.035, 1.0, 0.012)
    shell = 0.22 * band_noise(rng, len(time_s), rate, 70, 450) * _decay(time_s, 0.028)
    beater = 0.13 * band_noise(rng, len(time_s), rate, 1200, 4500) * _decay(time_s, 0.008)
    return np.tanh(1.3 * (body + shell)) + beater


def _snare(time_s: np.ndarray, rate: int, rng: np.random.Generator) -> np.ndarray:
    wires = 0.36 * band_noise(rng, len(time_s), rate, 1100, 6500) * _decay(time_s, 0.055)
    shell = 0.30 * band_noise(rng, len(time_s), rate, 200, 1300) * _decay(time_s, 0.035)
    stick = 0.35 * band_noise(rng, len(time_s), rate, 800, 9000) * _decay(time_s, 0.003)
    return np.tanh(_head(time_s, rng, 188, 0.042, 0.18) + wires + shell + stick)


def _tom(hz: float, time_s: np.ndarray, rate: int, rng: np.random.Generator) -> np.ndarray:
    stick = 0.25 * band_noise(rng, len(time_s), rate, 300, 3500) * _decay(time_s, 0.014)
    return _head(time_s, rng, hz, 1.4 / hz**0.5, 0.35) + stick


def _hihat(decay_s: float, time_s: np.ndarray, rate: int, rng: np.random.Generator) -> np.ndarray:
    ring = 0.7 * _metal(rng, len(time_s), rate, 6000, 160) + band_noise(rng, len(time_s), rate, 6000, 13000)
    stick = 0.6 * band_noise(rng, len(time_s), rate, 1500, 9000) * _decay(time_s, 0.003)
    return ring * (0.6 * _decay(time_s, decay_s) + 0.4 * _decay(time_s, 0.012)) + stick


def _crash(time_s: np.ndarray, rate: int, rng: np.random.Generator) -> np.ndarray:
    ring = 0.6 * _metal(rng, len(time_s), rate, 2000, 700) * _decay(time_s, 0.55)
    wash = band_noise(rng, len(time_s), rate, 3000, 10000) * _decay(time_s, 0.3)
    return ring + wash + band_noise(rng, len(time_s), rate, 400, 4000) * _decay(time_s, 0.02)


def _ride(time_s: np.ndarray, rate: int, rng: np.random.Generator) -> np.ndarray:
    wash = 0.22 * _metal(rng, len(time_s), rate, 700, 420) * _decay(time_s, 0.8)
    ping = 0.7 * _metal(rng, len(time_s), rate, 4000, 90) * _decay(time_s, 0.12)
    return wash + ping + 0.7 * band_noise(rng, len(time_s), rate, 3000, 12000) * _decay(time_s, 0.008)


VOICES: dict[str, tuple[float, Callable[[np.ndarray, int, np.random.Generator], np.ndarray]]] = {
    "kick": (0.35, _kick),
    "snare": (0.3, _snare),
    "hihat": (0.15, functools.partial(_hihat, 0.028)),
    "hihat-open": (0.7, functools.partial(_hihat, 0.2)),
    "tom": (0.55, functools.partial(_tom, TOM_PITCHES_HZ[45])),
    "tom-high": (0.5, functools.partial(_tom, 142.0)),
    "tom-low": (0.6, functools.partial(_tom, 92.0)),
    "ride": (1.8, _ride),
    "crash": (2.0, _crash),
}
"""Name: length in seconds, and what makes the sound."""
