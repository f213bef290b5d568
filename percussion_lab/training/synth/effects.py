"""Random studio effects for rendered songs. Sound is float32 (samples, 2) at `RATE`."""

import numpy as np
from scipy import fft, ndimage, signal

from percussion_lab.training.synth.kits import RATE

Rng = np.random.Generator


def log_uniform(rng: Rng, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def amplitude(level_db: float) -> float:
    return float(10 ** (level_db / 20))


def rms(sound: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(sound)))) + 1e-9


def at_level(sound: np.ndarray, level_db: float) -> np.ndarray:
    return sound * (amplitude(level_db) / rms(sound))


def add_at(track: np.ndarray, sound: np.ndarray, time_s: float) -> None:
    """Adds as much of `sound` as falls within `track`."""
    start = round(time_s * RATE)
    first, last = max(start, 0), min(start + len(sound), len(track))
    if last > first:
        track[first:last] += sound[first - start : last - start]


def faded(sound: np.ndarray, length_s: float, release_s: float = 0.02) -> np.ndarray:
    """A copy that dies away over `release_s` after `length_s`."""
    sound = sound[: int((length_s + release_s) * RATE)].copy()
    fade = min(len(sound), int(release_s * RATE))
    sound[len(sound) - fade :] *= np.linspace(1, 0, fade, dtype=np.float32)[:, None]
    return sound


def stereo(mono: np.ndarray) -> np.ndarray:
    return np.stack([mono, mono], axis=1).astype(np.float32)


def filtered(sound: np.ndarray, kind: str, cutoff_hz: float | tuple[float, float], order: int = 2) -> np.ndarray:
    sections = signal.butter(order, cutoff_hz, kind, fs=RATE, output="sos")
    return signal.sosfilt(sections, _dithered(sound), axis=0).astype(np.float32)


def peaked(sound: np.ndarray, peaks: list[tuple[float, float, float]]) -> np.ndarray:
    """Applies bell filters, each given as (centre_hz, gain_db, quality)."""
    sections = []
    for centre_hz, gain_db, quality in peaks:
        angle = 2 * np.pi * centre_hz / RATE
        root = amplitude(gain_db / 2)
        width, middle = np.sin(angle) / (2 * quality), -2 * np.cos(angle)
        row = np.array([1 + width * root, middle, 1 - width * root, 1 + width / root, middle, 1 - width / root])
        sections.append(row / row[3])
    return signal.sosfilt(np.array(sections), _dithered(sound), axis=0).astype(np.float32)


def _dithered(sound: np.ndarray) -> np.ndarray:
    # A recursive filter that decays into digital silence reaches denormal numbers, which are very slow.
    return sound + np.float32(1e-12)


def equalised(rng: Rng, sound: np.ndarray, spread_db: float = 4.0) -> np.ndarray:
    ranges = ((50, 250), (250, 2500), (2500, 14000))
    return peaked(sound, [(log_uniform(rng, *r), rng.normal(0, spread_db), rng.uniform(0.4, 1.5)) for r in ranges])


def panned(sound: np.ndarray, position: float, width: float = 1.0) -> np.ndarray:
    """Scales the side signal by `width`, then moves the sound between left (-1) and right (1)."""
    angle = (position + 1) * np.pi / 4
    matrix = np.array([[1 + width, 1 - width], [1 - width, 1 + width]]) * [np.cos(angle), np.sin(angle)]
    return sound @ (matrix / np.sqrt(2)).astype(np.float32)


def saturated(sound: np.ndarray, drive: float) -> np.ndarray:
    peak = float(np.abs(sound).max()) + 1e-9
    return np.tanh(sound * (drive / peak)) * (peak / float(np.tanh(drive)))


def amplified(rng: Rng, sound: np.ndarray) -> np.ndarray:
    """An overdriven guitar amplifier and its cabinet."""
    driven = saturated(
        filtered(sound[:, 0] + sound[:, 1], "highpass", rng.uniform(80, 400), 1), log_uniform(rng, 4, 80)
    )
    cabinet = filtered(driven, "bandpass", (rng.uniform(60, 120), rng.uniform(3500, 7500)), 3)
    return stereo(peaked(cabinet, [(rng.uniform(90, 160), rng.uniform(0, 8), 1.2), (700, rng.uniform(-8, 2), 0.7)]))


def compressor_gain(rng: Rng, sound: np.ndarray) -> np.ndarray:
    """The gain (samples, 1) of a compressor with random threshold, ratio, attack and release."""
    step = 64
    peaks = np.abs(sound[: len(sound) // step * step]).reshape(-1, 2 * step).max(axis=1)
    level_db = 20 * np.log10(peaks + 1e-6)
    excess_db = np.maximum(level_db - (np.percentile(level_db, 99) - rng.uniform(4, 20)), 0)
    fall_db = np.arange(len(peaks)) * (10 * step / RATE / log_uniform(rng, 0.03, 0.3))
    held_db = np.maximum.accumulate(excess_db * rng.uniform(0.4, 0.9) + fall_db) - fall_db
    attack = int(log_uniform(rng, 1, 16))
    held_db = ndimage.uniform_filter1d(held_db, attack, origin=(attack - 1) // 2)
    gain = np.interp(np.arange(len(sound)) / step, np.arange(len(peaks)), 10 ** (-held_db / 20))
    return gain.astype(np.float32)[:, None]


def reverberated(rng: Rng, sound: np.ndarray, decay_s: float, wet_db: float) -> np.ndarray:
    """Adds a room made of decaying noise, whose treble dies first."""
    return in_one_room(rng, sound[None], decay_s, wet_db)[0]


def in_one_room(rng: Rng, tracks: np.ndarray, decay_s: float, wet_db: float) -> np.ndarray:
    """Tracks (count, samples, 2) that sum to what `reverberated` makes of their sum."""
    time_s = (np.arange(int(decay_s * RATE), dtype=np.float32) / RATE)[:, None]
    noise = rng.standard_normal((len(time_s), 2), dtype=np.float32)
    dark = filtered(noise, "lowpass", log_uniform(rng, 1500, 6000), 1)
    room = dark * np.exp(-6.9 * time_s / decay_s) + 0.4 * noise * np.exp(-14 * time_s / decay_s)
    room = filtered(room, "highpass", log_uniform(rng, 40, 400), 1)
    room[: int(rng.uniform(0.003, 0.03) * RATE)] = 0
    length = tracks.shape[1]
    size = fft.next_fast_len(length + len(room), real=True)
    sent = fft.rfft(tracks[:, None, :, 0] + tracks[:, None, :, 1], size)
    wet = fft.irfft(sent * fft.rfft(room.T, size), size)[:, :, :length].swapaxes(1, 2)
    return tracks + wet * (amplitude(wet_db) * rms(tracks.sum(axis=0)) / rms(wet.sum(axis=0)))


def echoed(sound: np.ndarray, delay_s: float, feedback: float) -> np.ndarray:
    result = sound.copy()
    for repeat in (1, 2, 3):
        add_at(result, panned(sound, 0.7 * (-1) ** repeat) * feedback**repeat, repeat * delay_s)
    return result


def ducking_gain(rng: Rng, n_samples: int, times_s: list[float]) -> np.ndarray:
    """The gain (samples, 1) of a side-chain compressor that the kick drives."""
    dip = np.concatenate([np.linspace(0, 1, 200), np.linspace(1, 0, int(rng.uniform(0.08, 0.3) * RATE)) ** 2])
    dips = np.zeros(n_samples)
    for time_s in times_s:
        add_at(dips, dip, time_s)
    return (1 - rng.uniform(0.4, 0.95) * np.minimum(dips, 1)).astype(np.float32)[:, None]
