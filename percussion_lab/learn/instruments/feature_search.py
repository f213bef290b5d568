"""Decides how many features a classifier gets, by cross-validation, and which, by branch and bound."""

import functools
from collections.abc import Callable

import numpy as np

from percussion_lab.learn.instruments.branch_and_bound import Selection, select_features
from percussion_lab.learn.instruments.class_factors import ClassFactors, FactorSettings
from percussion_lab.learn.instruments.scatter import Scatter
from percussion_lab.progress import Progress, no_progress, within

COUNTS = (6, 12, 20, 30, 50, 100)
INNER_FOLDS = 5
RIDGE = 0.01

Classifier = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]
"""From training rows and their labels to the labels of other rows."""


def nmf_classifier(settings: FactorSettings) -> Classifier:
    """The supervised NMF classifier."""

    def classify(rows: np.ndarray, labels: np.ndarray, others: np.ndarray) -> np.ndarray:
        return np.unique(labels)[ClassFactors.fit(rows, labels, settings).similarities(others).argmax(axis=1)]

    return classify


def held_out(labels: np.ndarray, folds: int) -> list[np.ndarray]:
    """For each fold, a mask of the examples that it tests. Each class is shuffled, always alike, and dealt out."""
    order = np.lexsort((np.random.default_rng(0).random(len(labels)), labels))
    fold = np.argsort(order) % folds
    return [fold == number for number in range(min(folds, len(labels)))]


class FeatureSearch:
    """The subsets for one training set. They do not depend on the classifier, so several can share the work."""

    def __init__(self, rows: np.ndarray, labels: np.ndarray, most_nodes: int) -> None:
        self._rows, self._labels, self._most_nodes = rows, labels, most_nodes
        self._counts = sorted({min(count, rows.shape[1]) for count in COUNTS})
        self._selections: dict[int, Selection] = {}

    def select(self, classifier: Classifier, count: int = 0, progress: Progress = no_progress) -> Selection:
        """The best `count` features; with 0, as many as serve `classifier` best."""
        count = min(count, self._rows.shape[1]) or self._best_count(classifier, within(progress, 0, 0.3))
        if count not in self._selections:
            scatter = Scatter.of(self._rows, self._labels, RIDGE)
            self._selections[count] = select_features(
                scatter, count, most_nodes=self._most_nodes, progress=within(progress, 0.3, 1)
            )
        return self._selections[count]

    def _best_count(self, classifier: Classifier, progress: Progress) -> int:
        right = dict.fromkeys(self._counts, 0)
        if np.unique(self._labels, return_counts=True)[1].min() > 1:
            for done, (test, subsets) in enumerate(self._inner_folds):
                progress(done / INNER_FOLDS, "Choosing the number of features")
                for features in subsets:
                    rows = self._rows[:, features]
                    answers = classifier(rows[~test], self._labels[~test], rows[test])
                    right[len(features)] += int(np.sum(answers == self._labels[test]))
        # A tie goes to the larger subset, which holds up better on short or noisy recordings.
        return max(right, key=lambda count: (right[count], count))

    @functools.cached_property
    def _inner_folds(self) -> list[tuple[np.ndarray, list[np.ndarray]]]:
        """Selection is repeated in each, though without the tree, which seldom improves much on its first bound."""
        folds = []
        for test in held_out(self._labels, INNER_FOLDS):
            scatter = Scatter.of(self._rows[~test], self._labels[~test], RIDGE)
            folds.append((test, [select_features(scatter, count, most_nodes=0).features for count in self._counts]))
        return folds
