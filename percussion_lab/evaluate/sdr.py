"""The headline measure of separation quality."""

import numpy as np

from percussion_lab.parallel import spans

_TINY = 1e-20


def energy(samples: np.ndarray) -> float:
    """The sum of squares, accumulated in float64."""
    return sum(float(np.square(samples[a:b], dtype=np.float64).sum()) for a, b in spans(len(samples), 1 << 18))


def ratio_db(signal_energy: float, noise_energy: float) -> float:
    """Two energies as a level; silence on either side gives a large finite figure."""
    return float(10 * np.log10((signal_energy + _TINY) / (noise_energy + _TINY)))


def sdr_db(truth: np.ndarray, estimate: np.ndarray) -> float:
    """10 log10(sum truth² / sum (truth - estimate)²), over the whole song and all channels."""
    return ratio_db(energy(truth), energy(truth - estimate))
