"""The eight-band octave filter bank of Gillet and Richard's section II.

A tree of two-channel quadrature mirror filters, critically sampled and orthogonal: it reconstructs perfectly, and the
bands' energies sum to the signal's. The filters have no delay and are applied in the frequency domain, so a block is
treated as periodic: give it `RINGING` samples of margin. At `RATE`, band 0 ends at 172 Hz and band 7 starts at 11 kHz.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np
import scipy.fft

RATE = 44100
BANDS = 8
DECIMATIONS = (128, 128, 64, 32, 16, 8, 4, 2)
"""Sample ``n`` of band ``k`` belongs to about sample ``n * DECIMATIONS[k]`` of the signal."""
RINGING = 8192

_TRANSITION = 0.15  # the filters cross over within this fraction of the edge frequency, on either side


def split_octaves(signals: np.ndarray) -> list[np.ndarray]:
    """Section II: the eight octave bands, lowest first.

    Parameters
    ----------
    signals
        (..., samples) at `RATE`. Silence is appended to give a convenient length.

    Returns
    -------
    bands
        Band ``k`` is (..., that length / ``DECIMATIONS[k]``). Their sums of squares add up to the signals'.
    """
    size = 4 * DECIMATIONS[0] * scipy.fft.next_fast_len(math.ceil(signals.shape[-1] / (4 * DECIMATIONS[0])), real=True)
    spectrum = scipy.fft.rfft(signals, size, norm="ortho")
    bands = []
    for _ in range(BANDS - 1):
        low, high = _filters(spectrum.shape[-1])
        bands.append(scipy.fft.irfft(_decimated(spectrum * high), norm="ortho"))
        spectrum = _decimated(spectrum * low)
    return [scipy.fft.irfft(spectrum, norm="ortho"), *reversed(bands)]


def join_octaves(bands: Sequence[np.ndarray], length: int) -> np.ndarray:
    """The inverse of `split_octaves`: (channels, length)."""
    spectrum = scipy.fft.rfft(bands[0], norm="ortho")
    for band in bands[1:]:
        low, high = _filters(2 * spectrum.shape[-1] - 1)
        spectrum = low * _expanded(spectrum) + high.conj() * _expanded(scipy.fft.rfft(band, norm="ortho"))
    return scipy.fft.irfft(spectrum, norm="ortho")[..., :length]


@functools.lru_cache(maxsize=BANDS)
def _filters(bins: int) -> tuple[np.ndarray, np.ndarray]:
    """Power-complementary responses. The high-pass is one sample late, which makes the aliases cancel."""
    frequency = np.linspace(0, 1, bins)
    across = np.clip((2 * frequency - 1) / _TRANSITION, -1, 1)
    low = np.cos(np.pi / 4 * (1 + np.sin(np.pi / 2 * across)))
    return low.astype(np.float32), (low[::-1] * np.exp(-1j * np.pi * frequency)).astype(np.complex64)


def _decimated(spectrum: np.ndarray) -> np.ndarray:
    middle = spectrum.shape[-1] // 2
    return spectrum[..., : middle + 1] + spectrum[..., : middle - 1 : -1].conj()


def _expanded(spectrum: np.ndarray) -> np.ndarray:
    return np.concatenate([spectrum, spectrum[..., -2::-1].conj()], axis=-1)
