"""The person's model for a method: their labels and their settings. The window and the command line share it."""

import dataclasses
from collections.abc import Iterable

from percussion_lab import methods
from percussion_lab.batch.labelled_analysis import TrainedClassifier
from percussion_lab.learn.components.classifier import (
    Example,
    ModelSettings,
    default_model_settings,
    gather_examples,
    train,
)
from percussion_lab.learn.components.starter import starter_set
from percussion_lab.learn.components.suspects import contradiction
from percussion_lab.progress import Progress, no_progress
from percussion_lab.store.label import PERSON, Label
from percussion_lab.store.library import Library

MOST_TRAINED = 5000
"""The SVM's memory grows with the square of this. Beyond it, a person's own labels and the newest are preferred."""


def model_settings(library: Library, method: str) -> ModelSettings:
    """The method's defaults with what the person changed."""
    return default_model_settings(method).changed(library.preference(f"model {method}", {}))


def save_model_settings(library: Library, method: str, settings: ModelSettings) -> None:
    """Store what differs from the defaults, so that the rest follows later releases."""
    defaults = default_model_settings(method).to_dict()
    changes = {name: value for name, value in settings.to_dict().items() if value != defaults[name]}
    library.set_preference(f"model {method}", changes)


def trainable(labels: Iterable[Label]) -> list[Label]:
    """The labels that have features, in an order that does not depend on when they were made."""
    usable = [label for label in labels if label.features]
    if len(usable) > MOST_TRAINED:
        usable = sorted(usable, key=lambda label: (label.source == PERSON, label.changed, label.id))[-MOST_TRAINED:]
    return sorted(usable, key=lambda label: label.id)


def examples(labels: Iterable[Label]) -> list[Example]:
    """What the classifier takes, in the order of `trainable`."""
    return [Example(label.features, label.percussive, label.id.song) for label in trainable(labels)]


def train_classifier(method: str, labels: Iterable[Label], settings: ModelSettings) -> TrainedClassifier:
    """Fit the model."""
    return TrainedClassifier(train(method, examples(labels), settings), settings.threshold)


def bundled_classifier(method: str) -> TrainedClassifier:
    """The model with no labels and the default settings."""
    return train_classifier(method, [], default_model_settings(method))


def suspect_labels(labels: Iterable[Label], progress: Progress = no_progress) -> list[Label]:
    """The labels that the others made under the same method contradict, the most doubtful first."""
    usable = trainable(labels)
    found = []
    for method in {label.method for label in usable} & methods.SEPARATORS.keys():
        own = [label for label in usable if label.method == method]
        settings = dataclasses.replace(default_model_settings(method), use_starter=False)
        data = gather_examples(starter_set(method), examples(own), settings)
        weights = contradiction(data.scaled, data.percussive, progress)
        found += [(-weight, label.id, label) for weight, label in zip(weights, own, strict=True) if weight]
    return [label for *_, label in sorted(found)]
