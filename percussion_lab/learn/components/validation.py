"""How good the component classifier is on songs that it has not seen (Battenberg, sections 3.4, 5.6 and 6.2).

Everything here can be pickled, to run in another process. Errors count rows, whatever their weights in training.
"""

import dataclasses
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from percussion_lab.errors import LabError
from percussion_lab.learn.components.classifier import Example, ModelSettings, TrainingSet, fit_model, gather_examples
from percussion_lab.learn.components.starter import starter_set
from percussion_lab.learn.svm import kernel, solve
from percussion_lab.progress import Progress, no_progress

FOLDS = 8
C_GRID = (0.13, 0.51, 2.05, 8.2, 32.8, 131.2)
SIGMA_GRID = (0.3, 0.59, 1.18, 2.36, 4.72)
"""Both grids step in powers of two or four from the paper's values."""
_SEARCH_FOLDS = 4
_GRID_ROWS, _ELIMINATION_ROWS = 1600, 800


@dataclass(frozen=True)
class Confusion:
    """Counts at one threshold; positive is percussive."""

    true_positives: int
    false_positives: int
    false_negatives: int
    true_negatives: int

    @property
    def error(self) -> float:
        """The share that is wrong."""
        return (self.false_positives + self.false_negatives) / max(1, sum(dataclasses.astuple(self)))


@dataclass(frozen=True, eq=False)
class Roc:
    """The rates at each of the falling `thresholds`, and where the two kinds of error are equally frequent."""

    false_positive_rates: np.ndarray
    true_positive_rates: np.ndarray
    thresholds: np.ndarray
    eer: float
    eer_threshold: float


@dataclass(frozen=True, eq=False)
class Validation:
    """For each row of a training set, its class and its confidence from a model that never saw its song."""

    confidence: np.ndarray
    percussive: np.ndarray

    def rows(self, chosen: np.ndarray) -> "Validation":
        """Some of the rows, such as the person's."""
        return Validation(self.confidence[chosen], self.percussive[chosen])

    def confusion(self, threshold: float) -> Confusion:
        """The counts when a confidence above `threshold` means percussive."""
        counts = np.bincount(2 * (self.confidence <= threshold) + ~self.percussive, minlength=4)
        return Confusion(*counts.tolist())

    def roc(self) -> Roc:
        """The curve runs from (0, 0) to (1, 1); the EER is interpolated on it."""
        from sklearn.exceptions import UndefinedMetricWarning
        from sklearn.metrics import roc_curve

        if not len(self.percussive):
            return Roc(np.zeros(1), np.zeros(1), np.full(1, 0.5), 0.0, 0.5)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UndefinedMetricWarning)  # the rate of a class that is absent stays zero
            *rates, values = roc_curve(self.percussive, self.confidence, drop_intermediate=False)
        false, true = np.nan_to_num(rates)
        levels = np.concatenate([[1], values[1:], [0]])
        thresholds = (levels[:-1] + levels[1:]) / 2
        excess = false - (1 - true)
        return Roc(false, true, thresholds, float(np.interp(0, excess, false)), float(np.interp(0, excess, thresholds)))


@dataclass(frozen=True, eq=False)
class Grid:
    """The equal error rate of each pair: `errors` is (cs, sigmas)."""

    cs: tuple[float, ...]
    sigmas: tuple[float, ...]
    errors: np.ndarray

    @property
    def best(self) -> tuple[float, float]:
        """C and σ of the least error; among equals, the smallest C."""
        row, column = np.unravel_index(self.errors.argmin(), self.errors.shape)
        return self.cs[row], self.sigmas[column]


@dataclass(frozen=True)
class Elimination:
    """The features that went, in order, and the equal error rate before the first and after each."""

    removed: tuple[str, ...]
    errors: tuple[float, ...]


def training_set(method: str, labels: Sequence[Example], settings: ModelSettings) -> TrainingSet:
    """The examples and features that `settings` ask for."""
    return gather_examples(starter_set(method), labels, settings)


def song_folds(songs: np.ndarray, count: int) -> list[np.ndarray]:
    """Which rows each fold holds out. A song lies in one fold; with `count` songs or fewer, each has its own."""
    from sklearn.model_selection import LeaveOneGroupOut

    names, index = np.unique(songs, return_inverse=True)
    if len(names) < 2:
        raise LabError("cross-validation needs labels from two songs or more, or the starter set")
    # Songs are dealt out by name. GroupKFold deals by size, so that one more label could move every song.
    splits = LeaveOneGroupOut().split(index, groups=index % count)
    return [np.isin(np.arange(len(index)), held) for _, held in splits]


def cross_validate(
    data: TrainingSet, settings: ModelSettings, progress: Progress = no_progress, *, folds: int = FOLDS
) -> Validation:
    """Song-wise cross-validation of either classifier."""
    confidence = np.empty(len(data.percussive))
    held_out = song_folds(data.songs, folds)
    for done, held in enumerate(held_out, 1):
        confidence[held] = fit_model(data.rows(~held), settings).confidence_of_rows(data.features[held])
        progress(done / len(held_out), "Cross-validating")
    return Validation(confidence, data.percussive)


def grid_search(
    data: TrainingSet,
    progress: Progress = no_progress,
    *,
    cs: Sequence[float] = C_GRID,
    sigmas: Sequence[float] = SIGMA_GRID,
    most_rows: int = _GRID_ROWS,
) -> Grid:
    """Section 6.2.2, for the SVM. A larger set is thinned to `most_rows`, the starter set's rows first."""
    data = _thinned(data, most_rows)
    errors = np.empty((len(cs), len(sigmas)))
    for column, sigma in enumerate(sigmas):
        gram = kernel(data.scaled, data.scaled, sigma)
        for row, c in enumerate(cs):
            errors[row, column] = _svm_error(gram, data, c)
            progress((column * len(cs) + row + 1) / errors.size, "Searching C and σ")
    return Grid(tuple(cs), tuple(sigmas), errors)


def correlations(data: TrainingSet) -> np.ndarray:
    """Figure 6.3: the absolute correlation of each feature with the classes (equation 6.1); 0 for a constant."""
    if not len(data.percussive):
        return np.zeros(len(data.names))
    features, classes = data.scaled - data.scaled.mean(axis=0), data.percussive - data.percussive.mean()
    return np.abs(classes @ features) / np.maximum(np.linalg.norm(features, axis=0) * np.linalg.norm(classes), 1e-9)


def eliminate_features(
    data: TrainingSet, settings: ModelSettings, progress: Progress = no_progress, *, most_rows: int = _ELIMINATION_ROWS
) -> Elimination:
    """Section 6.2.1: drop the feature whose loss helps the SVM most, until no loss helps."""
    data = _thinned(data, most_rows)
    kept = list(range(len(data.names)))

    def error(columns: list[int]) -> float:
        rows = data.scaled[:, columns]
        return _svm_error(kernel(rows, rows, settings.sigma), data, settings.c)

    removed: list[str] = []
    errors = [error(kept)]
    while len(kept) > 1:
        trials = []
        for column in kept:
            trials.append(error([other for other in kept if other != column]))
            # The number of rounds is not known ahead, so each takes a third of what is left.
            progress(1 - (2 / 3) ** (len(removed) + len(trials) / len(kept)), "Eliminating features")
        if min(trials) >= errors[-1]:
            break
        removed.append(data.names[kept.pop(int(np.argmin(trials)))])
        errors.append(min(trials))
    return Elimination(tuple(removed), tuple(errors))


def _svm_error(gram: np.ndarray, data: TrainingSet, c: float) -> float:
    decisions = np.zeros(len(gram))
    for held in song_folds(data.songs, _SEARCH_FOLDS):
        classes = data.percussive[~held]
        if classes.any() and not classes.all():
            columns = gram.compress(~held, axis=1)
            coefficients, bias = solve(columns[~held], classes, c * data.weights[~held])
            decisions[held] = columns[held] @ coefficients + bias
    return Validation(decisions, data.percussive).roc().eer


def _thinned(data: TrainingSet, most_rows: int) -> TrainingSet:
    order = np.random.default_rng(0).permutation(len(data.own))
    return data.rows(np.sort(order[np.argsort(~data.own[order], kind="stable")][:most_rows]))
