"""The bundled training sets, which let the classifier work before anyone has labelled anything."""

import functools
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from percussion_lab.archive import read_archive, write_archive
from percussion_lab.bundled import resource_path
from percussion_lab.learn.svm import Svm

_KIND, _VERSION = "starter set", 1
_FALLBACK_METHOD = "nmf-svm"


@dataclass(frozen=True, eq=False)
class Scale:
    """Min-max scaling (section 5.6). The rows of `table` are each feature's minimum, extent and mean."""

    table: np.ndarray

    def __call__(self, features: np.ndarray) -> np.ndarray:
        """A missing feature (NaN) takes the mean, and a wild one is held to half an extent outside the range."""
        low, extent, mean = self.table
        return np.clip((np.where(np.isnan(features), mean, features) - low) / extent, -0.5, 1.5)


@dataclass(frozen=True, eq=False)
class Solution:
    """The SVM of a whole starter set, stored so that a launch need not fit it."""

    c: float
    sigma: float
    excluded: tuple[str, ...]
    coefficients: np.ndarray
    """One for each example."""
    bias: float
    slope: float
    """The confidence is the logistic function of this times the decision value."""


@dataclass(frozen=True, eq=False)
class StarterSet:
    """Components of songs with true stems. `features` is (examples, names); `shares` is how much of each is drums."""

    names: tuple[str, ...]
    features: np.ndarray
    shares: np.ndarray
    weights: np.ndarray
    """How much each counts in training; one on average."""
    songs: np.ndarray
    solution: Solution

    @property
    def percussive(self) -> np.ndarray:
        """The stem-derived labels."""
        return self.shares > 0.5

    @property
    def solved_names(self) -> tuple[str, ...]:
        """The features that the stored solution uses."""
        return tuple(name for name in self.names if name not in self.solution.excluded)

    @functools.cached_property
    def svm(self) -> Svm:
        """The stored solution, ready to apply to scaled `solved_names`."""
        rows = self.scale(self.solved_names)(self.columns(self.solved_names))
        return Svm.of(rows, self.solution.coefficients, self.solution.bias, self.solution.sigma)

    def columns(self, names: tuple[str, ...]) -> np.ndarray:
        """Its own values of these features."""
        return self.features[:, [self.names.index(name) for name in names]].astype(float)

    def scale(self, names: tuple[str, ...]) -> Scale:
        """The scale of these features. It stays when a person adds labels, so σ keeps its meaning."""
        columns = self.columns(names)
        extent = np.ptp(columns, axis=0)
        return Scale(np.array([columns.min(axis=0), np.where(extent > 0, extent, 1), columns.mean(axis=0)]))

    def save(self, path: Path) -> None:
        """Write it as an archive."""
        solution = dict(vars(self.solution))
        arrays = {"features": self.features, "shares": self.shares, "weights": self.weights, "songs": self.songs}
        arrays["coefficients"] = solution.pop("coefficients")
        write_archive(path, _KIND, _VERSION, {"names": self.names, "solution": solution}, arrays)

    @classmethod
    def load(cls, path: Path) -> "StarterSet":
        """Read what `save` wrote."""
        with read_archive(path, _KIND, _VERSION) as (header, arrays):
            stored = header["solution"] | {"excluded": tuple(header["solution"]["excluded"])}
            solution = Solution(coefficients=arrays.pop("coefficients"), **stored)
            return cls(tuple(header["names"]), solution=solution, **arrays)


def starter_file(method: str) -> str:
    """The name of a method's starter set among the bundled files."""
    return f"starter-{method}.npz"


@functools.cache
def starter_set(method: str) -> StarterSet:
    """The method's own set, or the paper's system's if it has none."""
    path = resource_path(starter_file(method))
    return StarterSet.load(path if path.is_file() else resource_path(starter_file(_FALLBACK_METHOD)))
