"""Non-negative matrix partial co-factorisation (Yoo, Kim, Kang and Choi, 2010).

A mix X and recordings Y of drums alone are factorised together, and share the drums' spectra D:

    minimise  d(X | G_D D + G_H H) + d(Y | G_Y D)

The divergence d is homogeneous, so the source's weight on the second term is applied here as the level of Y.
"""

from dataclasses import dataclass

import numpy as np

from percussion_lab.dsp.nmf import Factors
from percussion_lab.progress import Progress, no_progress
from percussion_lab.settings import Settings, setting

_FLOOR = np.float32(1e-9)


@dataclass(frozen=True)
class CofactorisationSettings(Settings):
    """Canadas-Quesada et al. give no numbers; these were chosen on training songs."""

    percussive: int = setting(20, "Components that the mix shares with the drum recordings", low=1, high=200)
    harmonic: int = setting(20, "Components of the mix alone", low=1, high=200)
    weight: float = setting(1.0, "The drum recordings' sum of magnitudes, against the mix's", low=0.01, high=100.0)
    beta: float = setting(1.0, "Divergence: 1 Kullback-Leibler, 2 Euclidean as in the source", low=1.0, high=2.0)
    iterations: int = setting(30, "Multiplicative updates", low=1, high=2000)


def cofactorise(
    magnitudes: np.ndarray, drums: np.ndarray, settings: CofactorisationSettings, progress: Progress = no_progress
) -> Factors:
    """Minimise the cost above by multiplicative updates, from a seeded random start.

    Parameters
    ----------
    magnitudes
        The mix X: (frames, bands), linear.
    drums
        The recordings Y: (other frames, bands), linear, at any level.
    settings
        The numbers of components, the weight of Y and the divergence.
    progress
        Called after each iteration.

    Returns
    -------
    Factors
        Spectra (components, bands) and the mix's gains (components, frames), the shared components first. Their product
        is in the unit of `magnitudes`.
    """
    level = np.float32(magnitudes.mean(dtype=float))
    solo = drums * np.float32(settings.weight * magnitudes.size / drums.sum(dtype=float))
    data = np.maximum(np.vstack([magnitudes / (level or 1), solo]), _FLOOR, dtype=np.float32)
    frames, count = len(magnitudes), settings.percussive + settings.harmonic
    random = np.random.default_rng(0)
    spectra = 1 - random.random((count, data.shape[1]), np.float32)
    gains = 1 - random.random((len(data), count), np.float32)
    gains[frames:, settings.percussive :] = 0

    def gradient_parts() -> tuple[np.ndarray, np.ndarray]:
        model = gains @ spectra
        rising = model ** np.float32(settings.beta - 1)
        return data / model * rising, rising

    for iteration in range(settings.iterations):
        falling, rising = gradient_parts()
        gains = np.maximum(gains * (falling @ spectra.T) / (rising @ spectra.T), _FLOOR)
        gains[frames:, settings.percussive :] = 0
        falling, rising = gradient_parts()
        spectra = np.maximum(spectra * (gains.T @ falling) / (gains.T @ rising), _FLOOR)
        progress((iteration + 1) / settings.iterations, "Factorising")
    return Factors(spectra * level, np.ascontiguousarray(gains[:frames].T))
