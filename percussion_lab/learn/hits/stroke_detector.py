"""One drum's detector, and the search that settles its features and parameters: Gillet and Richard, III-D to III-G."""

import itertools
from dataclasses import dataclass

import numpy as np

from percussion_lab.learn.hits.feature_ranking import irmfsp, rfe_svm
from percussion_lab.learn.platt import Platt
from percussion_lab.learn.svm import Svm, kernel, solve
from percussion_lab.parallel import spans
from percussion_lab.progress import Progress, no_progress

_MOST_BY_IRMFSP = 8
_RANKING_ROWS = 3000


@dataclass(frozen=True)
class SearchGrid:
    """The paper's candidates. The search draws at most `rows` examples from a group, which bounds its time."""

    feature_counts: tuple[int, ...] = (4, 8, 16, 32, 64, 96)
    sigmas: tuple[float, ...] = (0.5, 1.0, 2.0, 4.0)
    costs: tuple[float, ...] = (2.0, 16.0, 128.0, 1024.0)
    rows: int = 1500


@dataclass(frozen=True, eq=False)
class Detector:
    """An SVM on some of the standardised features, with the kernel exp(-|x - y|² / 2dσ²) for d features."""

    features: np.ndarray
    support: np.ndarray
    """Which of the training rows are its support vectors."""
    coefficients: np.ndarray
    bias: float
    sigma: float
    cost: float
    platt: Platt
    threshold: float
    """The probability that gave the best F-measure on groups left out."""

    def probabilities(self, rows: np.ndarray, training_rows: np.ndarray) -> np.ndarray:
        """That the drum is struck, for each of (examples, all features)."""
        support = training_rows[np.ix_(self.support, self.features)]
        svm = Svm(support, self.coefficients, self.bias, self.sigma * np.sqrt(len(self.features)))
        decisions = [svm.decision(rows[start:stop, self.features]) for start, stop in spans(len(rows), 1024)]
        return self.platt(np.concatenate([np.zeros(0), *decisions]))


def fit_detector(
    rows: np.ndarray, classes: np.ndarray, groups: np.ndarray, grid: SearchGrid, progress: Progress = no_progress
) -> Detector:
    """The inner loop of algorithm 1: every candidate learns from one group and is tested on the others.

    There must be at least two `groups`, which share no song. `classes` must hold both values.
    """
    shuffled = np.random.default_rng(0).permutation(len(rows))
    some = np.concatenate([shuffled[classes[shuffled] == value][: _RANKING_ROWS // 2] for value in (True, False)])
    few = irmfsp(rows[some], classes[some], _MOST_BY_IRMFSP)
    many = rfe_svm(rows[some], classes[some])
    samples = [shuffled[groups[shuffled] == group][: grid.rows] for group in np.unique(groups)]
    errors: dict[tuple[int, float, float], float] = {}
    candidates = list(itertools.product(grid.feature_counts, grid.sigmas))
    for index, (count, sigma) in enumerate(candidates):
        progress(0.8 * index / len(candidates), "Searching the parameters")
        chosen = rows[:, (few if count <= _MOST_BY_IRMFSP else many)[:count]]
        wrong = np.zeros(len(grid.costs))
        for train in samples:
            test = np.concatenate([sample for sample in samples if sample is not train])
            gram, across = (
                kernel(chosen[part], chosen[train], sigma * np.sqrt(chosen.shape[1])) for part in (train, test)
            )
            for place, cost in enumerate(grid.costs):
                coefficients, bias = _solved(gram, classes[train], cost)
                wrong[place] += np.count_nonzero((across @ coefficients + bias > 0) != classes[test])
        errors |= {(count, sigma, cost): error for cost, error in zip(grid.costs, wrong, strict=True)}
    count, sigma, cost = min(errors, key=lambda candidate: errors[candidate])

    progress(0.8, "Training")
    features = (few if count <= _MOST_BY_IRMFSP else many)[:count]
    gram = kernel(rows[:, features], rows[:, features], sigma * np.sqrt(len(features)))
    decisions = np.empty(len(rows))
    for group in np.unique(groups):
        out = groups == group
        coefficients, bias = _solved(gram[np.ix_(~out, ~out)], classes[~out], cost)
        decisions[out] = gram[np.ix_(out, ~out)] @ coefficients + bias
    platt = Platt.fit(decisions, classes)
    if platt.slope <= 0:  # the groups are too few or too unlike to say anything, so trust the margin
        platt = Platt(2.0, 0.0)
        decisions = np.where(classes, 0.0, -1.0)
    coefficients, bias = _solved(gram, classes, cost)
    support = np.flatnonzero(coefficients)
    threshold = _best_threshold(platt(decisions), classes)
    return Detector(features, support, coefficients[support], bias, sigma, cost, platt, threshold)


def _solved(gram: np.ndarray, classes: np.ndarray, cost: float) -> tuple[np.ndarray, float]:
    """A group in which the drum is never played teaches only that."""
    if classes.all() or not classes.any():
        return np.zeros(len(gram)), 1.0 if classes.all() else -1.0
    return solve(gram, classes, np.full(len(gram), cost))


def _best_threshold(probabilities: np.ndarray, classes: np.ndarray) -> float:
    """For calibrated probabilities it is half the best F-measure, which is steadier than the place of the maximum."""
    found = np.cumsum(classes[np.argsort(-probabilities, kind="stable")])
    return float(np.clip((found / (np.arange(1, len(found) + 1) + found[-1])).max(), 0.2, 0.5))
