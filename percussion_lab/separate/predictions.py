"""What the classifier makes of a decomposition, and what that and a person's labels put in the drums."""

from collections.abc import Mapping, Sequence

import numpy as np

from percussion_lab.learn.components.classifier import Model
from percussion_lab.separate.decomposition import Decomposition
from percussion_lab.separate.marks import Mark


def confidences(decomposition: Decomposition, model: Model) -> np.ndarray:
    """For each component, 0 to 1. One that is percussive or not by its method's construction has 1 or 0.

    A divided one of those has a half.
    """
    components = decomposition.components
    result = np.array([0.5 if component.divided else float(bool(component.fixed_class)) for component in components])
    undecided = [index for index, component in enumerate(components) if component.fixed_class is None]
    result[undecided] = model.confidence([components[index].features for index in undecided])
    return result


def drum_weights(decomposition: Decomposition, confidence: np.ndarray, threshold: float) -> np.ndarray:
    """How much of each unlabelled component goes to the drums: all or nothing, but a part of a `divided` one."""
    divided = np.array([component.divided for component in decomposition.components])
    # Such a component holds both sounds, so a half is hard to beat: only a sure model moves it, by a quarter at most.
    part = np.clip(0.5 + 2 * (confidence - 0.5) ** 3 + (0.5 - threshold), 0, 1)
    part[[each.fixed_class is not None for each in decomposition.components]] = 0.5  # a given stem stays as it is
    return np.where(divided, np.nan_to_num(part, nan=0.5), confidence > threshold).astype(np.float32)


def labelled_weights(
    decomposition: Decomposition,
    confidence: np.ndarray,
    threshold: float,
    labels: Mapping[str, bool],
    marks: Sequence[Mark] = (),
) -> np.ndarray:
    """How much of each component is in the drums: by its label if it has one, and otherwise by `drum_weights`."""
    weights = drum_weights(decomposition, confidence, threshold)
    free = []
    for place, component in enumerate(decomposition.components):
        if component.key in labels:
            weights[place] = labels[component.key]
        else:
            free.append(place)
    # The sound within a mark needs a component on its side to go to, even in a song where the model hears no drums.
    for drums in {mark.drums for mark in marks}:
        if free and not (weights == drums).any():
            weights[free[int(np.argmin(stakes(decomposition)[free]))]] = drums
    return weights


def stakes(decomposition: Decomposition) -> np.ndarray:
    """The power of each component's model, summed over the song, in arbitrary units."""
    widths_hz = np.gradient(decomposition.frequencies_hz)
    return np.array(
        [
            (np.square(component.spectrum, dtype=float) @ widths_hz) * float(component.gain @ component.gain)
            for component in decomposition.components
        ]
    )
