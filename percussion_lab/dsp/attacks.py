"""Finds sharp attacks to the millisecond, in a short piece of sound and with no knowledge of the rest."""

import functools

import numpy as np
import scipy  # it loads scipy.fft on first use, which is after the window has opened
from numpy.lib.stride_tricks import sliding_window_view

BEFORE_S = 0.05
AFTER_S = 0.035
"""The sound that is needed before and after an attack."""

_WINDOW_S = 0.0116
_HOPS_PER_WINDOW = 4
_PAST_FRAMES = 9  # 26 ms, so that the pulses of a low note are no attacks
_PEAK_REACH = 7
_EDGES_HZ = (0, 200, 450, 900, 1600, 2600, 4000, 6000, 8500, 12000, 17000)
_RISING_BANDS = 3
_LEAST_RISE_DB = 3.0
_RANGE = 1e-5
_SILENCE = 1e-9


def attacks(sound: np.ndarray, rate: int) -> np.ndarray:
    """The samples of (samples, channels) at which an attack starts, ascending.

    An attack is where the three bands that rise most exceed all of their last 26 ms by 3 dB on average.
    """
    window, bands = _analysis(rate)
    hop = len(window) // _HOPS_PER_WINDOW
    first = _PAST_FRAMES + _HOPS_PER_WINDOW - 2
    if len(sound) < len(window) + first * hop:
        return np.zeros(0, int)
    frames = sliding_window_view(np.ascontiguousarray(sound.T), len(window), axis=1)[:, ::hop]
    power = np.square(np.abs(scipy.fft.rfft(frames * window))).mean(axis=0) @ bands
    past = sliding_window_view(power, _PAST_FRAMES, axis=0).max(axis=2)[: len(power) - first]
    floor = _RANGE * np.maximum(past, power[first:]).max(axis=1, keepdims=True) + _SILENCE
    rises_db = np.maximum(10 * np.log10((power[first:] + floor) / (past + floor)), 0)
    strength = np.sort(rises_db, axis=1)[:, -_RISING_BANDS:].mean(axis=1)
    highest = sliding_window_view(np.pad(strength, _PEAK_REACH), 2 * _PEAK_REACH + 1).max(axis=1)
    starts = (first + np.flatnonzero((strength == highest) & (strength > _LEAST_RISE_DB))) * hop
    reach = len(window) // 2
    return np.unique([start - reach + _step(sound[start - reach : start + len(window)]) for start in starts]).astype(
        int
    )


def _step(sound: np.ndarray) -> int:
    """The most likely sample at which the power of the sound's slope steps up."""
    energy = np.cumsum(np.square(np.diff(sound, axis=0), dtype=float).sum(axis=1))
    counts = np.arange(1, len(energy))
    floor = 1e-3 * energy[-1] / len(energy) + 1e-30
    before = energy[:-1] / counts + floor
    after = (energy[-1] - energy[:-1]) / counts[::-1] + floor
    costs = counts * np.log(before) + counts[::-1] * np.log(after)
    return 1 + int(np.where(after > before, costs, np.inf).argmin())


@functools.lru_cache(maxsize=8)
def _analysis(rate: int) -> tuple[np.ndarray, np.ndarray]:
    """The window, scaled so that a full-scale sine has a power near 1, and the (bins, bands) that sum the bands."""
    size = _HOPS_PER_WINDOW * scipy.fft.next_fast_len(max(2, round(_WINDOW_S * rate / _HOPS_PER_WINDOW)), real=True)
    window = np.hanning(size + 1)[:-1] * 4 / size
    band = np.searchsorted(_EDGES_HZ, scipy.fft.rfftfreq(size, 1 / rate), side="right") - 1
    return window.astype(np.float32), (band[:, None] == np.arange(len(_EDGES_HZ) - 1)).astype(np.float32)
