"""NMF with smoothness and sparseness costs: Canadas-Quesada et al., section 2.

Percussive components have smooth spectra and sparse gains, and harmonic ones the reverse. Equations 5 to 8 are two
costs, each applied to the rows of two factors. The appendix leaves their factors T/R and F/R out of the gradients, and
gives a row's end values two neighbours; here the gradients are those of the costs.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from percussion_lab.dsp.nmf import Factors
from percussion_lab.parallel import one_blas_thread, thread_map
from percussion_lab.progress import Progress, no_progress
from percussion_lab.settings import Settings, setting

Gradient = tuple[np.ndarray, np.ndarray]
"""Its negative and its positive part: the gradient is the second less the first."""

_FLOOR = 1e-9
_COST_EVERY = 10


@dataclass(frozen=True)
class ConstrainedNmfSettings(Settings):
    """The optima of the paper's section 3.4.1. The uneven start is ours."""

    percussive: int = setting(250, "Percussive components in each section", low=1, high=1000)
    harmonic: int = setting(500, "Harmonic components in each section", low=1, high=1000)
    beta: float = setting(1.5, "Divergence: 0 Itakura-Saito, 1 Kullback-Leibler, 2 Euclidean", low=0.0, high=2.0)
    smoothness: float = setting(0.2, "Weight of the two smoothness costs", low=0.0, high=100.0)
    sparseness: float = setting(0.1, "Weight of the two sparseness costs", low=0.0, high=100.0)
    iterations: int = setting(100, "Iterations", low=1, high=2000)
    seed: int = setting(0, "Seed of the random start", low=0, high=2**31)
    # From equal random values, the harmonic side, twice as large, keeps part of every stroke.
    percussive_start: float = setting(4.0, "The percussive gains start this many times as large", low=0.1, high=100.0)


def quarter_semitone_starts(bins: int) -> np.ndarray:
    """The first bin of each band (section 3.2). Where bins are wider than a quarter semitone, each is a band."""
    steps = np.floor(48 * np.log2(np.arange(1, bins)) + 0.5)
    return np.concatenate([[0], 1 + np.unique(steps, return_index=True)[1]])


def norm(magnitudes: np.ndarray, beta: float) -> float:
    """The divisor of equation 2. As beta goes to zero, it becomes the geometric mean."""
    peak = float(magnitudes.max())
    if peak == 0:
        return 0.0
    logarithms = np.log(np.maximum(magnitudes.astype(float) / peak, _FLOOR))
    return peak * float(np.mean(np.exp(beta * logarithms)) ** (1 / beta) if beta > 1e-6 else np.exp(logarithms.mean()))


def beta_divergence(data: np.ndarray, model: np.ndarray, beta: float) -> float:
    """Equation 4, of positive arrays."""
    x, y = data.astype(float), model.astype(float)
    if beta == 0:
        return float(np.sum(x / y - np.log(x / y) - 1))
    if beta == 1:
        return float(np.sum(x * np.log(x / y) - x + y))
    return float(np.sum(x**beta + y ** (beta - 1) * ((beta - 1) * y - beta * x)) / (beta * (beta - 1)))


def roughness(rows: np.ndarray) -> float:
    """Equations 5 and 7 without their leading factor: squared steps over the mean square, summed over the rows."""
    return float(np.sum(_squares(np.diff(rows)) / _squares(rows)) * rows.shape[1])


def density(rows: np.ndarray) -> float:
    """Equations 6 and 8 without their leading factor: the sum over the root mean square, summed over the rows."""
    return float(np.sum(rows.sum(axis=1, keepdims=True) / np.sqrt(_squares(rows) / rows.shape[1])))


def roughness_gradient(rows: np.ndarray, weight: float) -> Gradient:
    """Of ``weight * roughness(rows)``: equations 21, 22, 33 and 34."""
    squares = _squares(rows)
    scale = 2 * weight * rows.shape[1] / squares
    negative = rows * (_squares(np.diff(rows)) / squares)
    negative[:, 1:] += rows[:, :-1]
    negative[:, :-1] += rows[:, 1:]
    negative *= scale
    positive = rows * (2 * scale)
    positive[:, [0, -1]] /= 2
    return negative, positive


def density_gradient(rows: np.ndarray, weight: float) -> Gradient:
    """Of ``weight * density(rows)``: equations 25, 26, 29 and 30."""
    squares = _squares(rows)
    positive = weight * np.sqrt(rows.shape[1] / squares)
    return rows * (positive * rows.sum(axis=1, keepdims=True) / squares), positive


class ConstrainedFit:
    """Algorithm 1 in progress on `data`, (frames, bands). The percussive components come first in both factors."""

    def __init__(self, data: np.ndarray, settings: ConstrainedNmfSettings) -> None:
        self.data = np.maximum(data, _FLOOR)
        self.settings = settings
        count = settings.percussive + settings.harmonic
        random = np.random.default_rng(settings.seed)
        self.spectra = (1 - random.random((count, data.shape[1]))).astype(data.dtype)
        self.gains = (1 - random.random((count, len(data)))).astype(data.dtype)
        self.sides = (slice(0, settings.percussive), slice(settings.percussive, count))
        self.gains[self.sides[0]] *= settings.percussive_start
        self._models = [self.gains[side].T @ self.spectra[side] for side in self.sides]

    def cost(self) -> float:
        """Equation 9."""
        total = beta_divergence(self.data, self.gains.T @ self.spectra, self.settings.beta)
        for of_gains, factor in enumerate((self.spectra, self.gains)):
            for harmonic, side in enumerate(self.sides):
                cost, _, weight = self._constraint(of_gains, harmonic)
                total += weight * cost(factor[side])
        return total

    def gradient(self, of_gains: int, harmonic: int) -> Gradient:
        """Of `cost`, with respect to the spectra or the gains of one side."""
        side = self.sides[harmonic]
        model = self._models[0] + self._models[1]
        beta = self.settings.beta
        rising = np.sqrt(model) if beta == 1.5 else model ** (beta - 1)
        falling = np.divide(self.data, model, out=model)
        falling *= rising
        spectra = self.spectra[side]
        gains = self.gains[side]
        negative, positive = thread_map(lambda part: spectra @ part.T if of_gains else gains @ part, (falling, rising))
        _, gradient, weight = self._constraint(of_gains, harmonic)
        less, more = gradient(gains if of_gains else spectra, weight)
        negative += less
        positive += more
        return negative, positive

    def iterate(self) -> None:
        """Equations 11, 13, 12 and 14, in that order."""
        for of_gains, factor in enumerate((self.spectra, self.gains)):
            for harmonic, side in enumerate(self.sides):
                ratio, positive = self.gradient(of_gains, harmonic)
                ratio /= positive
                ratio *= factor[side]
                np.maximum(ratio, _FLOOR, out=factor[side])
                np.matmul(self.gains[side].T, self.spectra[side], out=self._models[harmonic])

    def _constraint(
        self, of_gains: int, harmonic: int
    ) -> tuple[Callable[[np.ndarray], float], Callable[[np.ndarray, float], Gradient], float]:
        frames, bands = self.data.shape
        factor = (bands if of_gains else frames) / (self.settings.harmonic if harmonic else self.settings.percussive)
        if of_gains == harmonic:
            return roughness, roughness_gradient, self.settings.smoothness * factor
        return density, density_gradient, self.settings.sparseness * factor


def factorise(magnitudes: np.ndarray, settings: ConstrainedNmfSettings, progress: Progress = no_progress) -> Factors:
    """Algorithm 1: minimise equation 9 by the multiplicative updates of equations 11 to 14.

    Parameters
    ----------
    magnitudes
        (frames, bands), float32, linear.
    settings
        The numbers of components, and the weights of the costs.
    progress
        Called after each iteration.

    Returns
    -------
    Factors
        Spectra (components, bands) and gains (components, frames), percussive components first, whose product is in
        the unit of `magnitudes`. The history is of equation 9, on normalised data. They are the same to the bit on any
        number of threads, since labels hang on them.
    """
    divisor = norm(magnitudes, settings.beta)
    # Sounds shorter than two frames are lengthened, since smoothness is defined between neighbours.
    data = np.pad(magnitudes / np.float32(divisor or 1), [(0, max(0, 2 - len(magnitudes))), (0, 0)], "edge")
    history = []
    with one_blas_thread:
        fit = ConstrainedFit(data, settings)
        for iteration in range(1, settings.iterations + 1):
            fit.iterate()
            if iteration % _COST_EVERY == 0:
                history.append(fit.cost())
            progress(iteration / settings.iterations, "Factorising")
    return Factors(fit.spectra * np.float32(divisor), fit.gains[:, : len(magnitudes)], tuple(history))


def _squares(rows: np.ndarray) -> np.ndarray:
    return np.vecdot(rows, rows)[:, None]
