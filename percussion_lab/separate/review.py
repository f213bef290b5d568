"""The review order: the components whose labels should change the sound most come first.

The classifier's doubt is a poor guide, since it follows the guide, and both are sure of themselves on a drum that they
have never met. Such a drum still has the gain of a drum, so that is weighed as a second opinion.
"""

from collections.abc import Sequence

import numpy as np

from percussion_lab.learn.convnet import sigmoid
from percussion_lab.separate.decomposition import Decomposition
from percussion_lab.separate.marks import Mark
from percussion_lab.separate.predictions import stakes

# A logistic regression of stem-derived labels, fitted on training songs and percussion that the guide had not met.
_EVIDENCE = {"guide_side": 2.0, "percussiveness": 6.2, "impulsiveness": 1.2}
_BIAS = -9.2
_MARK_EVIDENCE = 1.2
_MARK_LOG_RATIOS = (-4.0, 1.0)
_USUAL_LOG_RATIO = -1.0


def review_order(
    decomposition: Decomposition, confidence: np.ndarray, drum_parts: np.ndarray, marks: Sequence[Mark] = ()
) -> np.ndarray:
    """Indices of all components, by the chance of being on the wrong side times the power that depends on it.

    `confidence` is the classifier's, and `drum_parts` is how much of each component is in the drums now.
    """
    chance = _drum_chance(decomposition, confidence, marks)
    return np.argsort(-(np.abs(chance - drum_parts) + 1e-9) * stakes(decomposition), kind="stable")


def _drum_chance(decomposition: Decomposition, confidence: np.ndarray, marks: Sequence[Mark]) -> np.ndarray:
    """Without a guide the classifier goes by the gains already, so its confidence stands."""
    bounded = np.clip(np.nan_to_num(confidence, nan=0.5), 1e-4, 1 - 1e-4)
    logits = np.log(bounded / (1 - bounded))
    for place, component in enumerate(decomposition.components):
        if component.features.keys() >= _EVIDENCE.keys():
            logits[place] = _BIAS + sum(weight * component.features[name] for name, weight in _EVIDENCE.items())
    for drums, sign in ((True, 1), (False, -1)):
        stretches = [mark for mark in marks if mark.drums == drums and not mark.is_box]
        if stretches:
            logits += sign * _MARK_EVIDENCE * _presence(decomposition, stretches)
    return sigmoid(logits)


def _presence(decomposition: Decomposition, stretches: Sequence[Mark]) -> np.ndarray:
    """Above zero for a component that plays on through these stretches, and below for one that stops in them."""
    times_s = np.arange(decomposition.frame_count) / decomposition.stft.frame_rate
    marked = np.any([(mark.start_s <= times_s) & (times_s < mark.stop_s) for mark in stretches], axis=0)
    presence = np.zeros(len(decomposition.components))
    for place, component in enumerate(decomposition.components):
        inside = marked[component.first_frame : component.stop_frame]
        if inside.any() and not inside.all():
            powers = np.square(component.gain, dtype=float) + 1e-9
            log_ratio = np.log(powers[inside].mean() / powers[~inside].mean())
            presence[place] = np.clip(log_ratio, *_MARK_LOG_RATIOS) - _USUAL_LOG_RATIO
    return presence
