"""The supervised NMF classifier of Benetos et al. (section 3): one factorisation for each class, in NumPy alone.

nmf_classifier.py wraps it for scikit-learn. Examples are rows here, so the paper's V = WH reads
``rows = weights @ basis``.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from percussion_lab.learn.instruments.scatter import Scatter
from percussion_lab.parallel import spans
from percussion_lab.settings import Settings, setting

_FLOOR = 1e-12
_FEWEST_COLUMNS = 4  # with fewer, equation 7 leaves too few components for a cosine to tell examples apart
# A small class has few components, and in few dimensions all weights look alike: it would attract every example.
_EXAMPLES_PER_COLUMN = 3


@dataclass(frozen=True)
class FactorSettings(Settings):
    """How each class is factorised, and how an example is compared with it."""

    variant: str = setting("standard", "The kind of NMF", choices=("standard", "local", "sparse"))
    sparseness: float = setting(0.1, "Sparse NMF: the weight λ of the penalty", low=0, high=100)
    sparse_norm: float = setting(0.5, "Sparse NMF: the penalty's norm; 1 only rescales standard NMF", low=0.1, high=1)
    iterations: int = setting(100, "Multiplicative updates", low=1, high=100_000)
    scaling: str = setting(
        "range",
        "Features are made non-negative by their range, or as the two halves of each of Fisher's discriminants",
        choices=("range", "discriminant"),
    )
    ridge: float = setting(
        0.0, "Discriminants: share added to the scatter's diagonal; 0 takes features over examples", low=0, high=100
    )
    cosine: str = setting(
        "features",
        "Compare examples by weights (the paper's equation 9), by features, or by weights if every class has enough",
        choices=("weights", "features", "auto"),
    )


@dataclass(frozen=True, eq=False)
class Scaling:
    """The map from features of any sign and unit to the columns that are factorised."""

    origin: np.ndarray
    axes: np.ndarray
    """(features, axes)"""
    halved: bool
    """Whether each axis gives two columns, its positive and its negative part."""

    @classmethod
    def fit(cls, rows: np.ndarray, labels: np.ndarray, kind: str, ridge: float = 0.0) -> "Scaling":
        """The map that `FactorSettings.scaling` names."""
        if kind == "range":
            extent = np.ptp(rows, axis=0)
            return cls(rows.min(axis=0), np.diag(1 / np.where(extent > 0, extent, 1)), False)
        scatter = Scatter.of(rows, labels, ridge=ridge or rows.shape[1] / len(rows))
        return cls(rows.mean(axis=0), scatter.discriminants(), True)

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        columns = (rows - self.origin) @ self.axes
        if self.halved:
            columns = np.logaddexp(0, np.hstack([columns, -columns]))
        padding = np.ones((len(rows), max(0, _FEWEST_COLUMNS - columns.shape[1])))
        return np.hstack([np.maximum(columns, 0), padding])


@dataclass(frozen=True, eq=False)
class ClassFactors:
    """A trained classifier. Classes are in the sorted order of their labels."""

    scaling: Scaling
    bases: tuple[np.ndarray, ...]
    """For each class, (components, columns)."""
    weights: tuple[np.ndarray, ...]
    """For each class, (examples, components)."""
    by_weights: bool

    @classmethod
    def fit(cls, rows: np.ndarray, labels: np.ndarray, settings: FactorSettings) -> "ClassFactors":
        """Train on (examples, features) and a label for each."""
        rows, labels = np.asarray(rows, np.float64), np.asarray(labels)
        scaling = Scaling.fit(rows, labels, settings.scaling, settings.ridge)
        columns = scaling(rows)
        weights, bases = zip(*(factorise(columns[labels == name], settings) for name in np.unique(labels)), strict=True)
        enough = min(map(len, weights)) >= _EXAMPLES_PER_COLUMN * columns.shape[1]
        return cls(scaling, bases, weights, settings.cosine == "weights" or (settings.cosine == "auto" and enough))

    def similarities(self, rows: np.ndarray) -> np.ndarray:
        """The cosine between each example and the most similar one of each class: (examples, classes)."""
        columns = self.scaling(np.asarray(rows, np.float64))
        result = np.empty((len(columns), len(self.bases)))
        for label, (basis, weights) in enumerate(zip(self.bases, self.weights, strict=True)):
            if self.by_weights:
                asked, known = unit_rows(columns @ np.linalg.pinv(basis)), unit_rows(weights)  # equations 8 and 9
            else:
                asked, known = unit_rows(columns), unit_rows(weights @ basis)
            for start, stop in spans(len(columns), 256):
                result[start:stop, label] = (asked[start:stop] @ known.T).max(axis=1)
        return np.clip(result, -1, 1)

    def decision(self, rows: np.ndarray) -> np.ndarray:
        """For two classes: from -1 to 1, and positive where the second is the more similar.

        It is the contrast of the two distances, as the difference of two cosines near 1 would say little.
        """
        first, second = np.sqrt(1 - self.similarities(rows)).T
        return (first - second) / (first + second + _FLOOR)

    def to_arrays(self) -> dict[str, np.ndarray]:
        """Everything, ready for `write_archive`."""
        arrays = {"origin": self.scaling.origin, "axes": self.scaling.axes}
        arrays |= {"halved": np.array(self.scaling.halved), "by_weights": np.array(self.by_weights)}
        for label, (basis, weights) in enumerate(zip(self.bases, self.weights, strict=True)):
            arrays |= {f"basis_{label}": basis, f"weights_{label}": weights}
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> "ClassFactors":
        """The inverse of `to_arrays`; other entries are ignored. Damaged ones raise what `read_archive` expects."""
        labels = range(sum(name.startswith("basis_") for name in arrays))
        factors = cls(
            Scaling(arrays["origin"], arrays["axes"], bool(arrays["halved"])),
            tuple(arrays[f"basis_{label}"] for label in labels),
            tuple(arrays[f"weights_{label}"] for label in labels),
            bool(arrays["by_weights"]),
        )
        if not all(np.isfinite(array).all() for array in factors.to_arrays().values()):
            raise ValueError("the factors are not finite")
        factors.similarities(factors.scaling.origin[None])  # fails unless the shapes agree
        return factors


def factorise(rows: np.ndarray, settings: FactorSettings) -> tuple[np.ndarray, np.ndarray]:
    """Weights (examples, components) and a basis (components, columns) whose rows sum to one; sections 3.1 to 3.3."""
    examples, columns = rows.shape
    components = max(1, examples * columns // (examples + columns))  # equation 7
    # Each column starts in one component. From a random start the basis vectors stay nearly parallel, and the
    # pseudo-inverse then magnifies whatever the class's examples did not show.
    basis = np.full((components, columns), 0.01)
    basis[np.arange(columns) % components, np.arange(columns)] = 1
    basis /= basis.sum(axis=1, keepdims=True)
    weights = np.ones((examples, components))
    for _ in range(settings.iterations):
        updated = weights * ((rows / (weights @ basis)) @ basis.T)
        if settings.variant == "local":
            np.sqrt(updated, out=updated)  # the rule of Li et al., in which α and β do not appear
        elif settings.variant == "sparse":
            updated /= 1 + settings.sparseness * _norm_gradient(weights, settings.sparse_norm)
        np.maximum(updated, _FLOOR, out=weights)
        basis *= weights.T @ (rows / (weights @ basis))
        np.maximum(basis, _FLOOR, out=basis)
        basis /= basis.sum(axis=1, keepdims=True)
    return weights, basis


def _norm_gradient(weights: np.ndarray, order: float) -> np.ndarray:
    """Of each row's norm. Up to order 1 the norm is concave, so an update by its tangent never raises the cost."""
    powers = weights**order
    return powers.sum(axis=1, keepdims=True) ** (1 / order - 1) * powers / weights


def unit_rows(rows: np.ndarray) -> np.ndarray:
    """Each row at unit length; one of zeros stays so."""
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300)
