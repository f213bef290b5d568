"""What the guide hears: eight features for each frame and band, none of which depends on the file's level.

| feature | tells |
| --- | --- |
| level against the whole spectrum's over two seconds | what is loud |
| level against the band's own over two seconds | what is new, whatever the equalisation |
| side level, and balance, of the first two channels | where the sound stands; polarity does not matter |
| phase step from bin to bin (two numbers) | when within the window the sound falls, as a shorter window would |
| phase step from frame to frame (two numbers) | where within the bin its frequency lies, as a longer window would |
"""

import numpy as np

from percussion_lab.dsp.stft import REFERENCE_RATE, Stft
from percussion_lab.parallel import spans

WINDOW, HOP = 2048, 512
BANDS, INPUT_FEATURES = 160, 8
_SINGLE_BINS = 38
_TOP_HZ = 19000.0
_LEVEL_REACH = 86
FEATURE_REACH = 2 * _LEVEL_REACH
"""The frames to each side that a frame's features depend on: one running mean is taken of the result of another."""
_FLOOR = 1e-7
_TINY = 1e-30
_GROUP = 16

_BIN_HZ = REFERENCE_RATE / WINDOW
CENTRES_HZ = np.concatenate(
    [np.arange(_SINGLE_BINS) * _BIN_HZ, np.geomspace(_SINGLE_BINS * _BIN_HZ, _TOP_HZ, BANDS - _SINGLE_BINS)]
)
"""Single bins up to 820 Hz, where kick and snare must be told from the bass; then steps of 2.6 %."""


class GuideBands:
    """Triangular bands on the bins of `stft`: the transpose of linear interpolation between `CENTRES_HZ`."""

    def __init__(self, stft: Stft) -> None:
        edges_hz = np.append(CENTRES_HZ, CENTRES_HZ[-1] ** 2 / CENTRES_HZ[-2])
        position = np.interp(stft.frequencies_hz[:-1], edges_hz, np.arange(BANDS + 1))
        self.bins = int(np.count_nonzero(position < BANDS))
        weights = np.maximum(1 - np.abs(position[: self.bins, None] - np.arange(BANDS)), 0)
        self.widths = weights.sum(axis=0).astype(np.float32)
        weights = (weights / np.maximum(self.widths, 1e-3)).astype(np.float32)
        # Nearly all weights are zero; a few dense blocks along the diagonal cost a tenth of the whole product.
        self._blocks = []
        for first, stop in spans(BANDS, _GROUP):
            if len(used := np.flatnonzero(weights[:, first:stop].any(axis=1))):
                bins, bands = slice(used[0], used[-1] + 1), slice(first, stop)
                self._blocks.append((bins, bands, weights[bins, bands].copy()))
        self._unwind = np.exp(-2j * np.pi * stft.hop / stft.size * np.arange(self.bins)).astype(np.complex64)

    def means(self, values: np.ndarray) -> np.ndarray:
        """(frames, bins) to (frames, BANDS). Bands above the highest bin are zero."""
        values = np.ascontiguousarray(values)
        result = np.zeros((len(values), BANDS), np.float32)
        for bins, bands, weights in self._blocks:
            np.matmul(values[:, bins], weights, out=result[:, bands])
        return result

    def measure(self, spectra: np.ndarray) -> np.ndarray:
        """Band means of the products that the features are made of, (8, frames, BANDS); 0 is power and 7 magnitude.

        `spectra` is (channels, 1 + frames, bins), and starts one frame early.
        """
        channels = len(spectra)
        bins = self.bins
        now = spectra[:, 1:, :bins]
        conjugate = spectra[:, :, : bins + 1].conj()
        magnitudes = np.abs(now)
        powers = [self.means(np.square(channel)) for channel in magnitudes]
        second = min(1, channels - 1)
        across = (now * conjugate[:, 1:, 1:]).sum(axis=0)
        along = (now * conjugate[:, :-1, :-1]).sum(axis=0)
        along *= self._unwind
        products = (across.real, across.imag, along.real, along.imag)
        pair = powers[0] + powers[second] + _TINY
        return np.stack(
            [
                sum(powers) / channels,
                2 * np.abs(self.means((now[0] * conjugate[second, 1:, :-1]).real)) / pair,
                (powers[0] - powers[second]) / pair,
                *(self.means(product) / channels for product in products),
                self.means(magnitudes.sum(axis=0)) / channels,
            ]
        )


def input_features(measures: np.ndarray) -> np.ndarray:
    """(frames, BANDS, INPUT_FEATURES), each of about unit size, from consecutive frames of `GuideBands.measure`."""
    power, coherence, balance = measures[:3]
    # A direct sum, because a running one would carry the rounding error of a loud passage into a silent one.
    box = np.ones(2 * _LEVEL_REACH + 1)
    loudness, count = (
        np.convolve(x, box)[_LEVEL_REACH:-_LEVEL_REACH] for x in (power.mean(axis=1), np.ones(len(power)))
    )
    reference = (loudness / count + _TINY).astype(np.float32)[:, None]
    floored = power + _FLOOR * reference
    level = np.log(floored / reference)
    totals = np.cumsum(np.pad(level, ((_LEVEL_REACH + 1, _LEVEL_REACH), (0, 0))), axis=0, dtype=np.float64)
    usual = (totals[len(box) :] - totals[: len(level)]) / count[:, None]

    result = np.empty((INPUT_FEATURES, *power.shape), np.float32)
    audible = power / floored
    result[0] = (level + 4) / 3
    result[1] = (level - usual) / 1.5
    result[2] = np.log(np.maximum(1 - coherence, 0) * audible + 0.003) / 2.5 + 1
    result[3] = 2 * balance * audible
    steps = measures[3:7].reshape(2, 2, *power.shape) / floored
    result[4:] = (2 * steps / np.sqrt(1 + np.square(steps).sum(axis=1, keepdims=True))).reshape(4, *power.shape)
    return np.ascontiguousarray(result.transpose(1, 2, 0))
