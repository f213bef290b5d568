"""Within-class and between-class scatter, on which both feature selection and discriminant scaling rest."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Scatter:
    """Scatter of features that were divided by `spread`. The between-class matrix is ``between @ between.T``."""

    within: np.ndarray
    """(features, features), positive definite."""
    between: np.ndarray
    """(features, classes)"""
    spread: np.ndarray

    @classmethod
    def of(cls, rows: np.ndarray, labels: np.ndarray, ridge: float) -> "Scatter":
        """From (examples, features) and a label for each.

        The diagonal of the within-class matrix grows by the fraction `ridge`, so that the matrix has an inverse
        even with fewer examples than features.
        """
        _, index, counts = np.unique(labels, return_inverse=True, return_counts=True)
        spread = np.where(np.ptp(rows, axis=0) > 0, rows.std(axis=0), 1.0)
        scaled = (rows - rows.mean(axis=0)) / spread
        means = np.array([scaled[index == label].mean(axis=0) for label in range(len(counts))])
        deviations = scaled - means[index]
        within = deviations.T @ deviations / len(rows)
        # The constant is for a feature that does not vary within any class.
        np.fill_diagonal(within, within.diagonal() * (1 + ridge) + 1e-6)
        return cls(within, means.T * np.sqrt(counts / len(rows)), spread)

    def part(self, features: np.ndarray) -> "Scatter":
        """The scatter of some of the features."""
        return Scatter(self.within[np.ix_(features, features)], self.between[features], self.spread[features])

    def criterion(self) -> float:
        """tr(Sw⁻¹ Sb), equation 11 of Benetos et al. Leaving a feature out never raises it."""
        return float(np.sum(self.between * np.linalg.solve(self.within, self.between)))

    def discriminants(self) -> np.ndarray:
        """Fisher's axes for the undivided features, (features, axes), best first; classes have unit spread on each."""
        root = np.linalg.cholesky(self.within)
        directions = np.linalg.svd(np.linalg.solve(root, self.between), full_matrices=False)[0]
        axes = np.linalg.solve(root.T, directions[:, : max(1, self.between.shape[1] - 1)])
        # LAPACK may give either sign, and the factorisation's start depends on it.
        axes *= np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(axes.shape[1])])
        return axes / self.spread[:, None]
