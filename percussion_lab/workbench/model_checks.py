"""The model panel's measurements, for a worker process. Each takes the method, the labels and the model's settings."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from percussion_lab.learn.components import validation
from percussion_lab.learn.components.classifier import Example, ModelSettings, TrainingSet
from percussion_lab.learn.components.validation import Elimination, Grid, Validation, training_set
from percussion_lab.progress import Progress, within

CLASSIFIERS = {"svm": "SVM", "nmf": "NMF classifier"}


def cross_validation(
    method: str, labels: Sequence[Example], settings: ModelSettings, progress: Progress
) -> dict[str, Validation]:
    """Both classifiers, on the same song-wise folds."""
    data = training_set(method, labels, settings)
    return {
        name: validation.cross_validate(
            data, dataclasses.replace(settings, classifier=name), within(progress, i / 2, (i + 1) / 2)
        )
        for i, name in enumerate(CLASSIFIERS)
    }


def grid(method: str, labels: Sequence[Example], settings: ModelSettings, progress: Progress) -> Grid:
    """The error for each C and σ."""
    return validation.grid_search(training_set(method, labels, settings), progress)


def elimination(method: str, labels: Sequence[Example], settings: ModelSettings, progress: Progress) -> Elimination:
    """Greedy backward elimination, from all features."""
    return validation.eliminate_features(everything(method, labels, settings, progress), settings, progress)


def everything(method: str, labels: Sequence[Example], settings: ModelSettings, progress: Progress) -> TrainingSet:
    """The training set with no feature left out."""
    return training_set(method, labels, dataclasses.replace(settings, excluded=""))


def principal_plane(data: TrainingSet) -> np.ndarray:
    """The rows on their first two principal components."""
    centred = data.scaled - data.scaled.mean(axis=0)
    return centred @ np.linalg.eigh(centred.T @ centred)[1][:, :-3:-1]
