"""Harmonic/noise decomposition by subspace tracking: Gillet and Richard, section II-B.

The damped sinusoids in 2L - 1 samples span the dominant eigenspace of the L x L Hankel matrix of those samples. The
newest L samples are projected onto that space, and the projections are overlap-added under a Hann window, L/2 apart.
(The paper's notation projects the oldest L. The space then already knows each stroke, and takes it for harmonic.)
Sequential iteration follows the space from window to window with one step of orthogonal iteration each.

In the lowest bands a kick rings like a sinusoid, and one step is enough for the tracker to take it for one. There the
space is computed exactly, from data that ends L/2 earlier and so holds less of the stroke.
"""

import math
from collections.abc import Sequence

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

SINUSOIDS = (2, 4, 6, 6, 12, 12, 12, 0)
"""The paper's number for each octave band. The last band counts as noise throughout."""
EXACT_BANDS = 2

# Tracking is sequential, so a signal is cut into lanes of this many windows, which are tracked side by side.
_LANE = 32
_WARM_UP = 1  # further steps on a lane's first window, which has no predecessor
_LONG_WINDOW = 128  # these cost nearly all the time and hold little energy, so a space serves two windows there
_TILE_BYTES = 1 << 20
_LEAST_EIGENVALUE = 1e-4  # of a window whose largest sample is one


def window_size(band: int) -> int:
    """The paper's L for an octave band, counted from 0."""
    return max(2 ** (band + 3), 32)


def harmonic_bands(
    bands: Sequence[np.ndarray], sinusoids: Sequence[int] = SINUSOIDS, exact_bands: int = EXACT_BANDS
) -> list[np.ndarray]:
    """The harmonic part of each octave band. What remains of a band is its stochastic part.

    Parameters
    ----------
    bands
        From `split_octaves`: each (channels, samples), lowest first.
    sinusoids
        The paper's M for each band.
    exact_bands
        So many of the lowest bands have their subspaces computed, and the others tracked.

    Returns
    -------
    bands
        In the shapes and the unit of `bands`.
    """
    return [
        harmonic_part(band, window_size(index), sinusoids[index], exact=index < exact_bands)
        for index, band in enumerate(bands)
    ]


def harmonic_part(signals: np.ndarray, size: int, sinusoids: int, *, exact: bool = False) -> np.ndarray:
    """Section II-B1: the projection h = Us Usᴴ s of each window on its signal subspace, overlap-added.

    Parameters
    ----------
    signals
        (channels, samples).
    size
        The window L, in samples; even.
    sinusoids
        M, the number of damped sinusoids. The subspace has 2M dimensions, which must be fewer than L.
    exact
        Take each subspace from an eigendecomposition of data that ends half a window earlier, not from the tracker.

    Returns
    -------
    harmonic
        In the shape and the unit of `signals`.
    """
    if sinusoids == 0:
        return np.zeros_like(signals)
    channels, length = signals.shape
    hop = size // 2
    count = math.ceil(length / hop) + 1
    steps = min(_LANE, count)
    count = math.ceil(count / steps) * steps
    padded = np.zeros((channels, (count + 3) * hop), np.float32)
    padded[:, size + hop : size + hop + length] = signals
    windows = sliding_window_view(padded, 2 * size, axis=1)[:, ::hop]
    if exact:
        pieces = np.array([_project_exactly(channel, 2 * sinusoids) for channel in windows])
    else:
        lanes = windows.reshape(-1, steps, 2 * size)
        tile = max(1, _TILE_BYTES // (16 * sinusoids * size))
        pieces = np.concatenate([_track(lanes[at : at + tile], 2 * sinusoids) for at in range(0, len(lanes), tile)])
    pieces *= np.sin(np.pi * (np.arange(size, dtype=np.float32) + 0.5) / size) ** 2
    halves = pieces.reshape(channels, count, 2, hop)
    return (halves[:, :-1, 1] + halves[:, 1:, 0]).reshape(channels, -1)[:, :length]


def _project_exactly(windows: np.ndarray, rank: int) -> np.ndarray:
    """Project the second half of each of successive `windows`, (steps, 2L), onto the subspace of the one before."""
    size = windows.shape[1] // 2
    earlier = windows[:-1, 1:]
    peaks = np.maximum(np.abs(earlier).max(axis=1, keepdims=True), np.float32(1e-30))
    values, vectors = np.linalg.eigh(sliding_window_view(earlier / peaks, size, axis=1))
    strongest = np.argsort(-np.abs(values))[:, :rank]
    basis = np.take_along_axis(vectors, strongest[:, None], axis=2)
    # After silence, or fewer sinusoids than expected, the other eigenvectors are arbitrary and explain nothing.
    basis *= (np.abs(np.take_along_axis(values, strongest, axis=1)) > _LEAST_EIGENVALUE)[:, None]
    result = np.zeros((len(windows), size), np.float32)
    result[1:] = (basis @ (windows[1:, None, size:] @ basis).transpose(0, 2, 1))[:, :, 0]
    return result


def _track(windows: np.ndarray, rank: int) -> np.ndarray:
    """Project the second half of each window of each lane, (lanes, steps, 2L), onto its signal subspace."""
    lanes = len(windows)
    steps = windows.shape[1]
    size = windows.shape[2] // 2
    peaks = np.abs(windows).max(axis=2, keepdims=True)
    spectra = scipy.fft.rfft(windows / np.maximum(peaks, np.float32(1e-30)))[:, :, None]
    start = np.linalg.qr(np.random.default_rng(0).standard_normal((size, rank)))[0].T.astype(np.float32)
    # A trace of the start keeps the basis at full rank through silence and through fewer sinusoids than expected.
    trace = np.float32(1e-6 * size) * start
    padded = np.zeros((lanes, rank, 2 * size), np.float32)
    basis = padded[:, :, :size]
    basis[:] = start
    result = np.empty((lanes, steps, size), np.float32)
    stride = 2 if size >= _LONG_WINDOW else 1
    for step in range(steps):
        for _ in range(0 if step % stride else 1 if step else 1 + _WARM_UP):
            for _ in range(2):  # the correlation matrix is the Hankel matrix squared; each product is a correlation
                product = scipy.fft.rfft(padded)
                np.conjugate(product, out=product)
                product *= spectra[:, step]
                basis[:] = scipy.fft.irfft(product, overwrite_x=True)[:, :, :size]
            basis[:] = _orthonormal(basis + trace)
        newest = windows[:, step, size:, None]
        result[:, step] = ((basis @ newest).transpose(0, 2, 1) @ basis)[:, 0]
    return result


def _orthonormal(rows: np.ndarray) -> np.ndarray:
    """Gram-Schmidt on each stack of rows, by way of Cholesky, which is several times faster than LAPACK's QR here."""
    rows = rows.astype(np.float64)
    gram = rows @ rows.transpose(0, 2, 1)
    gram *= 1 + 1e-12 * np.eye(gram.shape[1])
    return np.linalg.inv(np.linalg.cholesky(gram)) @ rows
