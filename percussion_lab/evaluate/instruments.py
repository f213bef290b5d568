"""Cross-validates instrument classifiers. All that is learned or chosen sees only a fold's training part."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from percussion_lab.learn.instruments.branch_and_bound import Selection
from percussion_lab.learn.instruments.class_factors import FactorSettings
from percussion_lab.learn.instruments.feature_search import Classifier, FeatureSearch, held_out, nmf_classifier
from percussion_lab.learn.instruments.model import InstrumentSettings
from percussion_lab.progress import Progress, no_progress, within

FOLDS = 7


@dataclass(frozen=True, eq=False)
class Validation:
    """One classifier's results."""

    confusions: np.ndarray
    """Counts: (folds, true class, predicted class)."""
    selections: tuple[Selection, ...]
    """The features of each fold."""

    @property
    def confusion(self) -> np.ndarray:
        """The sum of the folds' matrices."""
        return self.confusions.sum(axis=0)

    @property
    def accuracies(self) -> np.ndarray:
        """The fraction right in each fold."""
        return self.confusions.trace(axis1=1, axis2=2) / self.confusions.sum(axis=(1, 2))


def cross_validate(
    rows: np.ndarray,
    labels: np.ndarray,
    classifiers: Mapping[str, Classifier],
    settings: InstrumentSettings,
    progress: Progress = no_progress,
) -> dict[str, Validation]:
    """Test each classifier on the same seven folds. `labels` count from 0; `settings` direct the selection."""
    tests = held_out(labels, FOLDS)
    classes = labels.max() + 1
    confusions = {name: np.zeros((len(tests), classes, classes), int) for name in classifiers}
    selections: dict[str, list[Selection]] = {name: [] for name in classifiers}
    share = 1 / (len(tests) * len(classifiers))
    for fold, test in enumerate(tests):
        search = FeatureSearch(rows[~test], labels[~test], settings.most_nodes)
        for step, (name, classifier) in enumerate(classifiers.items(), fold * len(classifiers)):
            selection = search.select(classifier, settings.count, within(progress, step * share, (step + 1) * share))
            chosen = rows[:, selection.features]
            np.add.at(confusions[name][fold], (labels[test], classifier(chosen[~test], labels[~test], chosen[test])), 1)
            selections[name].append(selection)
    return {name: Validation(confusions[name], tuple(selections[name])) for name in classifiers}


def rivals(settings: FactorSettings) -> dict[str, Classifier]:
    """The paper's four NMF classifiers, otherwise as in `settings`, and an SVM."""
    variants: dict[str, dict[str, object]] = {
        "standard NMF": {"variant": "standard"},
        "local NMF": {"variant": "local"},
        "sparse NMF, λ = 0.001": {"variant": "sparse", "sparseness": 0.001},
        "sparse NMF, λ = 0.1": {"variant": "sparse", "sparseness": 0.1},
    }
    return {name: nmf_classifier(settings.changed(changes)) for name, changes in variants.items()} | {"SVM": _svm}


def _svm(rows: np.ndarray, labels: np.ndarray, others: np.ndarray) -> np.ndarray:
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler
    from sklearn.svm import SVC

    return make_pipeline(StandardScaler(), SVC(C=10)).fit(rows, labels).predict(others)
