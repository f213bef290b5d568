"""Non-negative matrix factorisation under the Kullback-Leibler divergence (Battenberg, section 2.3).

`magnitudes` is (frames, bins), `spectra` (components, bins), `gains` (components, frames), and the model is
``gains.T @ spectra``.
"""

from dataclasses import dataclass

import numpy as np

from percussion_lab.parallel import spans

CHECK_EVERY = 25
"""The stopping rule of section 5.3 compares divergences this many iterations apart."""

# Of the data's largest value. Factors that sank lower would become denormal, which is slow, and could not recover.
_FLOOR = np.float32(1e-9)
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

    def __init__(self, magnitudes: np.ndarray, spectra: np.ndarray, gains: np.ndarray | None = None) -> None:
        """Without `gains`, they start at a constant."""
        self._level = float(magnitudes.max())
        self._data = np.divide(magnitudes, np.float32(self._level or 1), dtype=np.float32, order="C")
        peaks = np.maximum(spectra.max(axis=1, keepdims=True), 1e-30)
        self._spectra = np.maximum(spectra / peaks, _FLOOR, dtype=np.float32, order="C")
        # Any constant will do, since the first update of the gains sets their scale.
        start = np.ones((len(magnitudes), 1)) * peaks.T / peaks.max() if gains is None else (gains * peaks).T
        scale = 1 if gains is None else self._level or 1
        self._gains = np.maximum(start / scale, _FLOOR, dtype=np.float32, order="C")
        self._tiles = [slice(*span) for span in spans(len(magnitudes), max(32, _TILE_VALUES // magnitudes.shape[1]))]
        self._scratch = np.empty_like(self._data[self._tiles[0]])

    def update(self, iterations: int, *, gains: bool = True, spectra: bool = True, exponent: float = 1.0) -> "Fit":
        """Update the gains, the spectra, or both in turn.

        Each update's ratio is raised to `exponent`. One is the paper's rule; up to 1.5 takes longer steps.
        """
        for _ in range(iterations):
            weights = np.ascontiguousarray((self._spectra / self._spectra.sum(axis=1, keepdims=True)).T)
            numerator = np.zeros_like(self._spectra)
            for tile in self._tiles:
                if gains:
                    _scale(self._gains[tile], self._ratio(tile) @ weights, exponent)
                if spectra:
                    numerator += self._gains[tile].T @ self._ratio(tile)
            if spectra:
                numerator /= (np.ones(len(self._gains), np.float32) @ self._gains)[:, None]
                _scale(self._spectra, numerator, exponent)
        return self

    def converge(self, tolerance: float, most_iterations: int, *, gains: bool = True) -> Factors:
        """Plain updates until 25 of them change the divergence by less than `tolerance` of it (section 5.3)."""
        history: list[float] = []
        for first, stop in spans(most_iterations, CHECK_EVERY):
            history.append(self.update(stop - first, gains=gains).divergence())
            if len(history) > 1 and history[-2] - history[-1] <= tolerance * history[-1]:
                break
        return self.factors(tuple(history))

    def divergence(self) -> float:
        """Equation 2.2, on the data's own scale."""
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

    def _ratio(self, tile: slice) -> np.ndarray:
        data = self._data[tile]
        model = np.matmul(self._gains[tile], self._spectra, out=self._scratch[: len(data)])
        return np.divide(data, model, out=model)


def fit_gains(magnitudes: np.ndarray, spectra: np.ndarray, iterations: int) -> np.ndarray:
    """The gains of fixed `spectra`, from a constant start."""
    fitted = Fit(magnitudes, spectra).update(1, spectra=False).update(iterations - 1, spectra=False, exponent=1.5)
    return _gains_for(fitted.factors(), spectra)


def _gains_for(factors: Factors, spectra: np.ndarray) -> np.ndarray:
    """The gains of `factors`, rescaled to go with `spectra`, which are its own but for a factor each."""
    return factors.gains * (factors.spectra.max(axis=1) / np.maximum(spectra.max(axis=1), np.float32(1e-30)))[:, None]


def divergence(magnitudes: np.ndarray, factors: Factors) -> float:
    """Equation 2.2."""
    return Fit(magnitudes, factors.spectra, factors.gains).divergence()


def _scale(factor: np.ndarray, ratio: np.ndarray, exponent: float) -> None:
    factor *= ratio
    if exponent != 1:
        factor *= np.sqrt(ratio) if exponent == 1.5 else ratio ** np.float32(exponent - 1)
    np.maximum(factor, _FLOOR, out=factor)
