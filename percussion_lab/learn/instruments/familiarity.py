"""Tells whether a sound is like any that a classifier has learned. A cosine cannot: every sound has a nearest class."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from percussion_lab.learn.instruments.scatter import Scatter

_RIDGE = 0.5
_PERCENTILE = 95


@dataclass(frozen=True, eq=False)
class Familiarity:
    """The Mahalanobis distance to the nearest class's mean, under the scatter within the classes."""

    means: np.ndarray
    """(classes, features)"""
    whitening: np.ndarray
    """(features, features): maps a difference to axes on which the classes have unit spread."""
    limit: float

    @classmethod
    def fit(cls, rows: np.ndarray, labels: np.ndarray, tests: Sequence[np.ndarray], margin: float) -> "Familiarity":
        """The limit is `margin` times the distance within which 95% of the rows lie, when `tests` hold them out."""
        held_out = [cls._of(rows[~test], labels[~test], 0).distances(rows[test]) for test in tests]
        return cls._of(rows, labels, margin * float(np.percentile(np.concatenate(held_out), _PERCENTILE)))

    def distances(self, rows: np.ndarray) -> np.ndarray:
        """For each of (examples, features). A typical training example has about 1, or less."""
        return np.sqrt(np.square((rows[:, None] - self.means) @ self.whitening).mean(axis=2).min(axis=1))

    def unsure(self, rows: np.ndarray) -> np.ndarray:
        """Which examples are beyond the limit."""
        return self.distances(rows) > self.limit

    def to_arrays(self) -> dict[str, np.ndarray]:
        """Everything, ready for `write_archive`."""
        return {"class_means": self.means, "whitening": self.whitening, "limit": np.array(self.limit)}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray], features: int) -> "Familiarity":
        """The inverse of `to_arrays`. Damaged ones raise what `read_archive` expects."""
        found = cls(arrays["class_means"], arrays["whitening"], float(arrays["limit"]))
        if not np.isfinite(found.distances(np.zeros((1, features))) + found.limit).all():
            raise ValueError("the distances are not finite")
        return found

    @classmethod
    def _of(cls, rows: np.ndarray, labels: np.ndarray, limit: float) -> "Familiarity":
        scatter = Scatter.of(rows, labels, _RIDGE)
        whitening = np.linalg.inv(np.linalg.cholesky(scatter.within)).T / scatter.spread[:, None]
        return cls(np.array([rows[labels == label].mean(axis=0) for label in np.unique(labels)]), whitening, limit)
