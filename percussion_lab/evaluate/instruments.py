"""Cross-validates instrument classifiers. All that is learned or chosen sees only a fold's training part."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.features.timbre import timbre_frames
from percussion_lab.learn.instruments import baselines
from percussion_lab.learn.instruments.branch_and_bound import Selection
from percussion_lab.learn.instruments.class_factors import FactorSettings
from percussion_lab.learn.instruments.feature_search import Classifier, FeatureSearch, held_out, nmf_classifier
from percussion_lab.learn.instruments.model import InstrumentSettings
from percussion_lab.progress import Progress, no_progress, within

FOLDS = 7
FRAME_RIVALS: dict[str, Classifier] = {"GMM": baselines.gmm, "HMM": baselines.hmm}


@dataclass(frozen=True, eq=False)
class Validation:
    """One classifier's results."""

    labels: np.ndarray
    answers: np.ndarray
    """For each recording, from the fold that held it out."""
    selections: tuple[Selection, ...]
    """The features of each fold; none for a classifier of frames."""

    @property
    def confusion(self) -> np.ndarray:
        """Counts: (true class, predicted class)."""
        classes = self.labels.max() + 1
        return np.bincount(classes * self.labels + self.answers, minlength=classes**2).reshape(classes, classes)

    @property
    def accuracies(self) -> np.ndarray:
        """The fraction right in each fold."""
        return np.array([np.mean(self.answers[test] == self.labels[test]) for test in held_out(self.labels, FOLDS)])


def cross_validate(
    rows: np.ndarray,
    labels: np.ndarray,
    classifiers: Mapping[str, Classifier],
    settings: InstrumentSettings,
    progress: Progress = no_progress,
) -> dict[str, Validation]:
    """Test each classifier on the same seven folds. `labels` count from 0; `settings` direct the selection.

    `rows` is (recordings, features), or what `frame_descriptors` gives for each recording, of which none are selected.
    """
    tests = held_out(labels, FOLDS)
    answers = {name: np.zeros_like(labels) for name in classifiers}
    selections: dict[str, list[Selection]] = {name: [] for name in classifiers}
    share = 1 / (len(tests) * len(classifiers))
    for fold, test in enumerate(tests):
        search = FeatureSearch(rows[~test], labels[~test], settings.most_nodes) if rows.ndim == 2 else None
        for step, (name, classifier) in enumerate(classifiers.items(), fold * len(classifiers)):
            watch = within(progress, step * share, (step + 1) * share)
            watch(0, name)
            chosen = rows
            if search:
                selections[name].append(search.select(classifier, settings.count, watch))
                chosen = rows[:, selections[name][-1].features]
            answers[name][test] = classifier(chosen[~test], labels[~test], chosen[test])
    return {name: Validation(labels, answers[name], tuple(selections[name])) for name in classifiers}


def rivals(settings: FactorSettings) -> dict[str, Classifier]:
    """The paper's four NMF classifiers, otherwise as in `settings`, and the other classifiers of rows."""
    variants: dict[str, dict[str, object]] = {
        "standard NMF": {"variant": "standard"},
        "local NMF": {"variant": "local"},
        "sparse NMF, λ = 0.001": {"variant": "sparse", "sparseness": 0.001},
        "sparse NMF, λ = 0.1": {"variant": "sparse", "sparseness": 0.1},
    }
    return {name: nmf_classifier(settings.changed(changes)) for name, changes in variants.items()} | {
        "unsupervised NMF": baselines.unsupervised_nmf,
        "cosine nearest neighbour": baselines.nearest_neighbour(settings),
        "SVM": baselines.svm,
    }


def frame_descriptors(audio: Audio, progress: Progress = no_progress) -> np.ndarray:
    """What `FRAME_RIVALS` see of a recording: set 1's descriptors, in frames that do not overlap."""
    return timbre_frames(audio, progress)[::3]
