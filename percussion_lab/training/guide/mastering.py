"""What mastering and lossy coding do to a mix, as a gain that both of its stems then share."""

import numpy as np
from scipy import ndimage

_BLOCK = 32  # samples; the gain of a compressor or a limiter is found once for each
_CODED_BINS = 8


def compressor_gain(rng: np.random.Generator, mix: np.ndarray) -> np.ndarray:
    """A bus compressor's gain for each sample of `mix`, (channels, samples), with a random ratio and timing."""
    power = ndimage.uniform_filter1d(np.square(_block_peaks(mix)), int(rng.integers(8, 40)))
    level_db = 10 * np.log10(np.maximum(power, 0) + 1e-12)
    over_db = np.maximum(level_db - np.percentile(level_db, rng.uniform(30, 80)), 0)
    reduction_db = _released(over_db * rng.uniform(0.4, 0.8), rng.uniform(0.02, 0.1))
    return _per_sample(np.roll(reduction_db, rng.integers(0, 30)), mix.shape[1])


def limiter_gain(mix: np.ndarray, crest_db: float, release_db_per_block: float = 0.05) -> np.ndarray:
    """The gain of a look-ahead limiter whose ceiling lies `crest_db` above the RMS of `mix`, (channels, samples)."""
    over_db = np.maximum(20 * np.log10(_block_peaks(mix) / _ceiling(mix, crest_db) + 1e-12), 0)
    held_db = ndimage.maximum_filter1d(_released(over_db, release_db_per_block), 7)
    return _per_sample(ndimage.uniform_filter1d(held_db, 5), mix.shape[1])


def clipper_gain(mix: np.ndarray, crest_db: float) -> np.ndarray:
    """The gain of a soft clipper, for each channel and sample."""
    squares = np.square(mix / np.float32(_ceiling(mix, crest_db)))
    return 1 / np.sqrt(np.sqrt(1 + squares * squares))


def mastering_gain(rng: np.random.Generator, mix: np.ndarray) -> np.ndarray:
    """A random chain of the three."""
    gain = compressor_gain(rng, mix) if rng.random() < 0.5 else np.ones(mix.shape[1], np.float32)
    if rng.random() < 0.8:
        gain = gain * limiter_gain(mix * gain, rng.uniform(4, 12), np.exp(rng.uniform(np.log(0.015), np.log(0.5))))
    if rng.random() < 0.35:
        gain = gain * clipper_gain(mix * gain, rng.uniform(6, 12))
    return gain


def coding_gain(rng: np.random.Generator, mix: np.ndarray) -> np.ndarray:
    """A complex gain that quantises the spectra `mix` as a codec does: coarsely where it is loud or high."""
    bins = mix.shape[2]
    level = ndimage.uniform_filter1d(np.abs(mix), _CODED_BINS, axis=2) + np.float32(1e-12)
    step = level * (rng.uniform(0.5, 2.0) * (0.08 + np.sqrt(np.arange(bins) / bins))).astype(np.float32)
    coded = np.rint((mix / step).view(np.float32)).view(np.complex64) * step
    return coded * mix.conj() / (np.square(np.abs(mix)) + np.float32(1e-20))


def _ceiling(mix: np.ndarray, crest_db: float) -> float:
    return float(np.sqrt(np.mean(np.square(mix)))) * 10 ** (crest_db / 20) + 1e-9


def _block_peaks(mix: np.ndarray) -> np.ndarray:
    return np.maximum.reduceat(np.abs(mix).max(axis=0), np.arange(0, mix.shape[1], _BLOCK))


def _released(reduction_db: np.ndarray, fall_db_per_block: float) -> np.ndarray:
    ramp = fall_db_per_block * np.arange(len(reduction_db))
    return np.maximum.accumulate(reduction_db + ramp) - ramp


def _per_sample(reduction_db: np.ndarray, samples: int) -> np.ndarray:
    centres = (np.arange(len(reduction_db)) + 0.5) * _BLOCK
    return np.interp(np.arange(samples), centres, 10 ** (-reduction_db / 20)).astype(np.float32)
