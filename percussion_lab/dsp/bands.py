"""Groups a spectrum's bins into triangular bands on the mel scale (Battenberg, sections 4.1 and 5.2)."""

import numpy as np
import scipy  # it loads scipy.fft on first use, which is after the window has opened

from percussion_lab.parallel import spans

_BANDS_PER_TILE = 32
_MEL_FACTOR = 1127.01048


def hz_to_mel(frequency_hz: np.ndarray | float) -> np.ndarray:
    """Equation 4.2, which is HTK's scale."""
    return _MEL_FACTOR * np.log1p(np.asarray(frequency_hz) / 700)


def mel_to_hz(mel: np.ndarray | float) -> np.ndarray:
    """The inverse of `hz_to_mel`."""
    return 700 * np.expm1(np.asarray(mel) / _MEL_FACTOR)


class Bands:
    """Half-overlapping triangular filters of height one. Calling it sums (..., bins) into (..., bands).

    Filter ``k`` rises from ``corners_hz[k]`` to ``corners_hz[k + 1]`` and falls to ``corners_hz[k + 2]``. One that is
    too narrow to hold a bin takes the nearest, unless it lies above them all; then it stays empty.
    """

    def __init__(self, frequencies_hz: np.ndarray, corners_hz: np.ndarray) -> None:
        self.centres_hz = corners_hz[1:-1]
        self.matrix = np.zeros((len(self.centres_hz), len(frequencies_hz)), np.float32)
        """(bands, bins)."""
        for band, row in enumerate(self.matrix):
            corners = corners_hz[band : band + 3]
            low, high = np.searchsorted(frequencies_hz, corners[::2])
            row[low:high] = np.interp(frequencies_hz[low:high], corners, (0, 1, 0))
            if not row[low:high].any() and corners[1] <= frequencies_hz[-1]:
                row[np.abs(frequencies_hz - corners[1]).argmin()] = 1
        self.widths = self.matrix.sum(axis=1)
        """How many bins each filter sums."""
        # The matrix is zero away from its diagonal, so a few small products replace a large one.
        self._tiles = []
        for first, stop in spans(len(self), _BANDS_PER_TILE):
            used = np.flatnonzero(self.matrix[first:stop].any(axis=0))
            bins = slice(used[0], used[-1] + 1) if len(used) else slice(0, 1)
            self._tiles.append((slice(first, stop), bins, np.ascontiguousarray(self.matrix[first:stop, bins].T)))

    def __len__(self) -> int:
        return len(self.centres_hz)

    def __call__(self, spectra: np.ndarray) -> np.ndarray:
        grouped = np.empty((*spectra.shape[:-1], len(self)), np.float32)
        for bands, bins, filters in self._tiles:
            grouped[..., bands] = spectra[..., bins] @ filters
        return grouped

    def mean(self, spectra: np.ndarray) -> np.ndarray:
        """Each band's weighted mean in place of its sum."""
        return self(spectra) / np.maximum(self.widths, np.float32(1e-9))


def mel_bands(frequencies_hz: np.ndarray, count: int, *, low_hz: float = 0.0, high_hz: float | None = None) -> Bands:
    """Section 4.1: the filter matrix F, evenly spaced on the mel scale of equation 4.2.

    Parameters
    ----------
    frequencies_hz
        (bins,), ascending: where the spectra are sampled.
    count
        The number of filters.
    low_hz, high_hz
        The outer corners of the first and the last filter; by default 0 and the last frequency.

    Returns
    -------
    Bands
        Sums (..., bins) into (..., count).
    """
    high_hz = frequencies_hz[-1] if high_hz is None else high_hz
    return Bands(frequencies_hz, mel_to_hz(np.linspace(hz_to_mel(low_hz), hz_to_mel(high_hz), count + 2)))


def bands_around(frequencies_hz: np.ndarray, centres_hz: np.ndarray) -> Bands:
    """Filters with these centres that sum to one at every frequency: the transpose of linear interpolation."""
    far = 1e15  # the outer filters are flat beyond their centres
    return Bands(frequencies_hz, np.concatenate([[-far], centres_hz, [far]]))


def integer_mel_bands(frequencies_hz: np.ndarray, count: int) -> Bands:
    """Section 5.2: centres on bins, at first one apart; the step grows whenever the mel curve catches up.

    Parameters
    ----------
    frequencies_hz
        (bins,), evenly spaced from 0.
    count
        The most bands. With fewer bins, each bin is a band.

    Returns
    -------
    Bands
        Filters that sum to one at every bin.
    """
    last = len(frequencies_hz) - 1
    curve = mel_to_hz(np.linspace(0, hz_to_mel(frequencies_hz[-1]), count)) * (last / frequencies_hz[-1])
    centres = [0]
    width = 1
    for target in curve[1:]:
        width = max(width, round(target) - centres[-1])
        centres.append(min(centres[-1] + width, last))
    return bands_around(frequencies_hz, frequencies_hz[np.unique(centres)])


def mfcc(magnitudes: np.ndarray, bands: Bands, count: int, *, floor_db: float = -80.0) -> np.ndarray:
    """Mel-frequency cepstral coefficients: the orthonormal DCT-II of the bands' mean power in dB.

    Parameters
    ----------
    magnitudes
        (..., bins), linear.
    bands
        Filters for those bins.
    count
        Coefficients 0 to ``count - 1`` are returned.
    floor_db
        Levels are held above this, against each spectrum's strongest band.

    Returns
    -------
    coefficients
        (..., count), in dB. Only coefficient 0 depends on the level.
    """
    peak = np.maximum(magnitudes.max(axis=-1, keepdims=True), np.float32(1e-30))
    levels_db = 10 * np.log10(bands.mean(np.square(magnitudes / peak)) + np.float32(1e-30)) + 20 * np.log10(peak)
    levels_db = np.maximum(levels_db, levels_db.max(axis=-1, keepdims=True) + floor_db)
    return scipy.fft.dct(levels_db, norm="ortho")[..., :count]
