"""Non-negative matrix factorisation (Battenberg, section 2.3), by default under the Kullback-Leibler divergence.

`magnitudes` is (frames, bins), `spectra` (components, bins), `gains` (components, frames), and the model is
``gains.T @ spectra``.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from percussion_lab.parallel import spans

CHECK_EVERY = 25
"""The stopping rule of section 5.3 compares divergences this many iterations apart."""
BETAS = {"kl": 1, "euclidean": 2, "itakura-saito": 0}
"""The divergences, each with its β."""

# Of the data's largest value. Factors that sank lower would become denormal, which is slow, and could not recover.
_FLOOR = np.float32(1e-9)
_QUIETEST = np.float32(1e-6)  # likewise. Itakura-Saito weighs all levels alike, and is infinite at zero.
_TILE_VALUES = 1 << 16  # a tile of the data and its ratio to the model stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Factors:
    """A factorisation, and its divergence after each stretch of iterations."""

    spectra: np.ndarray
    gains: np.ndarray
    divergence: tuple[float, ...] = ()

    def normalised(self) -> "Factors":
        """The same model, with each gain's maximum at one."""
        peaks = np.maximum(self.gains.max(axis=1, keepdims=True), np.float32(1e-30))
        return Factors(self.spectra * peaks, self.gains / peaks, self.divergence)

    def by_energy(self) -> "Factors":
        """The same model, strongest component first."""
        order = np.argsort(-self.spectra.sum(axis=1, dtype=float) * self.gains.sum(axis=1), kind="stable")
        return Factors(self.spectra[order], self.gains[order], self.divergence)


class Fit:
    """A factorisation in progress: the multiplicative updates of equation 2.3, in float32, a tile at a time.

    It works on a scale where the data's largest value is one, so the result does not depend on the level.
    """

    def __init__(
        self,
        magnitudes: np.ndarray,
        spectra: np.ndarray,
        gains: np.ndarray | None = None,
        *,
        divergence: str = "kl",
        held: int = 0,
    ) -> None:
        """Set the starting point.

        Parameters
        ----------
        magnitudes
            (frames, bins), linear and non-negative.
        spectra
            (components, bins).
        gains
            (components, frames); ``gains.T @ spectra`` is in the unit of `magnitudes`. By default a constant.
        divergence
            A key of `BETAS`.
        held
            The first so many spectra keep their shape in `update`.
        """
        self._held = held
        self._beta = BETAS[divergence]
        self._level = float(magnitudes.max())
        self._data = np.divide(magnitudes, np.float32(self._level or 1), dtype=np.float32, order="C")
        if self._beta == 0:
            np.maximum(self._data, _QUIETEST, out=self._data)
        peaks = np.maximum(spectra.max(axis=1, keepdims=True), 1e-30)
        self._spectra = np.maximum(spectra / peaks, _FLOOR, dtype=np.float32, order="C")
        # Any constant will do, since the first update of the gains sets their scale.
        start = np.ones((len(magnitudes), 1)) * peaks.T / peaks.max() if gains is None else (gains * peaks).T
        scale = 1 if gains is None else self._level or 1
        self._gains = np.maximum(start / scale, _FLOOR, dtype=np.float32, order="C")
        self._tiles = [slice(*span) for span in spans(len(magnitudes), max(32, _TILE_VALUES // magnitudes.shape[1]))]
        self._scratch = np.empty_like(self._data[self._tiles[0]])
        if gains is None and self._beta == 0:  # its updates are damped, and would take several to set the scale
            self._sweep_kl(gains=True, spectra=False, exponent=1.0)

    def update(self, iterations: int, *, gains: bool = True, spectra: bool = True, exponent: float = 1.0) -> "Fit":
        """Update the gains, the spectra, or both in turn.

        Each update's ratio is raised to `exponent`. One is the paper's rule; up to 1.5 takes longer steps.
        """
        for _ in range(iterations):
            self._iterate(gains, spectra, exponent)
        return self

    @staticmethod
    def update_together(fits: Sequence["Fit"], iterations: int, *, exponent: float = 1.0) -> None:
        """`update` several fits that hold the same spectra, and learn those from the sum of their divergences."""
        first = fits[0]
        loudest = max(fit._level for fit in fits) or 1
        # Each fit works on its own scale, and a divergence grows with the level to the power β.
        weights = [max(fit._level / loudest, float(_QUIETEST)) ** first._beta for fit in fits]
        shared = slice(first._held)
        for _ in range(iterations):
            above = np.zeros_like(first._spectra[shared])
            below = np.zeros_like(above)
            for fit, weight in zip(fits, weights, strict=True):
                numerator, denominator = fit._iterate(True, True, exponent)
                above += weight * numerator[shared]
                below += weight * denominator[shared]
            for fit in fits:
                _scale(fit._spectra[shared], above / below, fit._damped(exponent))

    def converge(self, tolerance: float, most_iterations: int, *, gains: bool = True) -> Factors:
        """Plain updates until 25 of them change the divergence by less than `tolerance` of it (section 5.3)."""
        history: list[float] = []
        for first, stop in spans(most_iterations, CHECK_EVERY):
            history.append(self.update(stop - first, gains=gains).divergence())
            if len(history) > 1 and history[-2] - history[-1] <= tolerance * history[-1]:
                break
        return self.factors(tuple(history))

    def divergence(self) -> float:
        """On the data's own scale. With data v and model m, it is the sum over all cells of:

        - ``kl``: v log(v / m) - v + m (equation 2.2)
        - ``euclidean``: (v - m)² / 2
        - ``itakura-saito``: v / m - log(v / m) - 1
        """
        if self._beta == 2:
            errors = (self._data[tile] - self._gains[tile] @ self._spectra for tile in self._tiles)
            return sum(float(np.vdot(error, error)) for error in errors) / 2 * self._level**2
        if self._beta == 0:
            ratios = map(self._ratio, self._tiles)
            return sum(float((ratio - np.log(ratio) - 1).sum(dtype=float)) for ratio in ratios)
        total = float(self._gains.sum(axis=0, dtype=float) @ self._spectra.sum(axis=1, dtype=float))
        for tile in self._tiles:
            ratio = self._ratio(tile)
            ratio += np.float32(1e-30)
            np.log(ratio, out=ratio)
            ratio -= 1
            total += float(np.vdot(ratio, self._data[tile]))
        return max(total, 0.0) * self._level

    def factors(self, divergence: tuple[float, ...] = ()) -> Factors:
        """The present factors, on the data's own scale."""
        return Factors(self._spectra * np.float32(self._level), np.ascontiguousarray(self._gains.T), divergence)

    def _iterate(self, gains: bool, spectra: bool, exponent: float) -> tuple[np.ndarray, np.ndarray]:
        """One iteration. It returns the numerator and the denominator of the update of all spectra, held or not."""
        exponent = self._damped(exponent)
        numerator, denominator = (self._sweep_kl if self._beta == 1 else self._sweep_beta)(gains, spectra, exponent)
        if spectra:
            free = slice(self._held, None)
            _scale(self._spectra[free], numerator[free] / denominator[free], exponent)
        return numerator, denominator

    def _damped(self, exponent: float) -> float:
        """With the square root, no plain update can raise the Itakura-Saito divergence."""
        return exponent / 2 if self._beta == 0 else exponent

    def _sweep_kl(self, gains: bool, spectra: bool, exponent: float) -> tuple[np.ndarray, np.ndarray]:
        weights = np.ascontiguousarray((self._spectra / self._spectra.sum(axis=1, keepdims=True)).T)
        numerator = np.zeros_like(self._spectra)
        for tile in self._tiles:
            if gains:
                _scale(self._gains[tile], self._ratio(tile) @ weights, exponent)
            if spectra:
                numerator += self._gains[tile].T @ self._ratio(tile)
        return numerator, (np.ones(len(self._gains), np.float32) @ self._gains)[:, None]

    def _sweep_beta(self, gains: bool, spectra: bool, exponent: float) -> tuple[np.ndarray, np.ndarray]:
        """Each factor is scaled by the other's product with v m^(β-2), over its product with m^(β-1)."""
        numerator = np.zeros_like(self._spectra)
        denominator = np.zeros_like(self._spectra)
        for tile in self._tiles:
            if gains:
                above, below = self._gradient_parts(tile)
                _scale(self._gains[tile], (above @ self._spectra.T) / (below @ self._spectra.T), exponent)
            if spectra:
                above, below = self._gradient_parts(tile)
                numerator += self._gains[tile].T @ above
                denominator += self._gains[tile].T @ below
        return numerator, denominator

    def _gradient_parts(self, tile: slice) -> tuple[np.ndarray, np.ndarray]:
        model = self._gains[tile] @ self._spectra
        if self._beta == 2:
            return self._data[tile], model
        inverse = 1 / np.maximum(model, _FLOOR)
        return self._data[tile] * inverse * inverse, inverse

    def _ratio(self, tile: slice) -> np.ndarray:
        data = self._data[tile]
        model = np.matmul(self._gains[tile], self._spectra, out=self._scratch[: len(data)])
        return np.divide(data, model, out=model)


def fit_gains(magnitudes: np.ndarray, spectra: np.ndarray, iterations: int, divergence: str = "kl") -> np.ndarray:
    """The gains of fixed spectra, by the first half of equation 2.3 from a constant start.

    Parameters
    ----------
    magnitudes
        (frames, bins), linear.
    spectra
        (components, bins).
    iterations
        Updates; all but the first take longer steps.
    divergence
        A key of `BETAS`.

    Returns
    -------
    gains
        (components, frames); ``gains.T @ spectra`` is in the unit of `magnitudes`.
    """
    fit = Fit(magnitudes, spectra, divergence=divergence).update(1, spectra=False)
    return _gains_for(fit.update(iterations - 1, spectra=False, exponent=1.5).factors(), spectra)


def _gains_for(factors: Factors, spectra: np.ndarray) -> np.ndarray:
    """The gains of `factors`, rescaled to go with `spectra`, which are its own but for a factor each."""
    return factors.gains * (factors.spectra.max(axis=1) / np.maximum(spectra.max(axis=1), np.float32(1e-30)))[:, None]


def divergence(magnitudes: np.ndarray, factors: Factors) -> float:
    """Equation 2.2 between (frames, bins) `magnitudes` and the model of `factors`, in their unit."""
    return Fit(magnitudes, factors.spectra, factors.gains).divergence()


def _scale(factor: np.ndarray, ratio: np.ndarray, exponent: float) -> None:
    factor *= ratio
    if exponent != 1:
        factor *= np.sqrt(ratio) if exponent == 1.5 else ratio ** np.float32(exponent - 1)
    np.maximum(factor, _FLOOR, out=factor)
