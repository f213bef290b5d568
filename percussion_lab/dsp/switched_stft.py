"""A short-time Fourier transform that switches between long and short windows: Gillet and Richard, section IV-B.

Block ``b`` covers `long` samples, centred on sample ``b * long / 2``. It is one long frame, or a row of short ones
across its middle. A long window takes a short slope on each side that faces short frames, as in audio coders, so the
squares of all windows sum to one and the same windows reconstruct perfectly.
"""

import math

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view


def block_count(samples: int, long: int) -> int:
    """The blocks that cover a sound this long."""
    return math.ceil(samples / (long // 2)) + 1


def sine_window(size: int) -> np.ndarray:
    """The window of both analysis and synthesis."""
    return np.sin(np.pi * (np.arange(size) + 0.5) / size).astype(np.float32)


class SwitchedStft:
    """The transform for one choice of blocks: `is_short` has a boolean for each. `short` divides `long`."""

    def __init__(self, is_short: np.ndarray, long: int, short: int) -> None:
        self._is_short, self._long, self._short = is_short, long, short
        self._edge = (long - short) // 4
        self._short_window = sine_window(short)
        steep = np.concatenate([np.zeros(self._edge), self._short_window[: short // 2], np.ones(self._edge)])
        slopes = np.array([sine_window(long)[: long // 2], steep], np.float32)
        beside = np.pad(is_short, 1).astype(int)
        self._long_windows = np.hstack([slopes[beside[:-2][~is_short]], slopes[beside[2:][~is_short], ::-1]])

    def spectra(self, signals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The spectra of the long frames and of the short ones, each in order of time and unscaled.

        Parameters
        ----------
        signals
            (channels, samples), with as many blocks by `block_count` as `is_short` has.

        Returns
        -------
        long_spectra, short_spectra
            Complex (channels, frames, bins). A short block gives ``long / short`` frames.
        """
        hop = self._long // 2
        padded = np.pad(signals, [(0, 0), (hop, len(self._is_short) * hop - signals.shape[1])])
        blocks = sliding_window_view(padded, self._long, axis=1)[:, ::hop]
        middles = blocks[:, self._is_short, self._edge : -self._edge]
        shorts = sliding_window_view(middles, self._short, axis=2)[:, :, :: self._short // 2] * self._short_window
        return (
            scipy.fft.rfft(blocks[:, ~self._is_short] * self._long_windows),
            scipy.fft.rfft(shorts.reshape(len(signals), -1, self._short)),
        )

    def signals(self, long_spectra: np.ndarray, short_spectra: np.ndarray, length: int) -> np.ndarray:
        """The inverse of `spectra`: (channels, length)."""
        channels = len(long_spectra)
        blocks = np.zeros((channels, len(self._is_short), self._long), np.float32)
        blocks[:, ~self._is_short] = scipy.fft.irfft(long_spectra, self._long) * self._long_windows
        shorts = scipy.fft.irfft(short_spectra, self._short) * self._short_window
        rows = shorts.reshape(channels, -1, self._long // self._short, self._short)
        blocks[:, self._is_short, self._edge : -self._edge] = _overlap_add(rows)
        return _overlap_add(blocks)[:, self._long // 2 :][:, :length]


def _overlap_add(frames: np.ndarray) -> np.ndarray:
    *lead, count, size = frames.shape
    summed = np.zeros((*lead, count + 1, size // 2), np.float32)
    summed[..., :-1, :] = frames[..., : size // 2]
    summed[..., 1:, :] += frames[..., size // 2 :]
    return summed.reshape(*lead, (count + 1) * (size // 2))
