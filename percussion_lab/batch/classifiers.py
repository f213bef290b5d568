"""The person's model for a method: their labels and their settings. The window and the command line share it."""

from collections.abc import Iterable

from percussion_lab.batch.labelled_analysis import TrainedClassifier
from percussion_lab.learn.components.classifier import Example, ModelSettings, default_model_settings, train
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
