"""Weighs a sound's hits by whether it has drums at all, which the hit network cannot tell from a few seconds."""

import dataclasses

import numpy as np

from percussion_lab.learn.guide.model import Guidance
from percussion_lab.transcribe.hit import FAMILY_OF, LEAST_CONFIDENCE, Hit
from percussion_lab.transcribe.picking import calibrated

_LITTLE_SHARE, _MOST_SHARE = 0.2, 0.5
_SURE, _FAINT = 0.9, 0.2
_SAME_STROKE_S = 0.05


def drum_share(guidance: Guidance) -> float:
    """The share of the bands' power that the guide gives to the drums; 0 for silence."""
    magnitudes = guidance.magnitudes / (guidance.magnitudes.max(initial=0) or 1)
    return float(np.square(magnitudes * guidance.mask).sum() / max(np.square(magnitudes).sum(), 1))


def weighed(hits: list[Hit], share: float) -> list[Hit]:
    """The candidates of a sound with that `drum_share`. Their confidences change in two cases, and keep their order.

    With hardly any drums and no sure hit, the candidates are the attacks of notes, and none counts. A single stroke
    that is mostly drums counts as the likeliest drum, even if the network is torn between several.
    """
    if not hits:
        return hits
    best = max(hits, key=lambda hit: hit.confidence)
    rivals = (hit for hit in hits if hit.confidence > best.confidence / 2)
    single = all(abs(hit.time_s - best.time_s) < _SAME_STROKE_S for hit in rivals)
    lone_cymbal = single and FAMILY_OF[best.drum] == "cymbal"  # the guide may take its ring for a note
    if share < _LITTLE_SHARE and best.confidence < _SURE and not lone_cymbal:
        operating_point = _SURE
    elif share > _MOST_SHARE and single and _FAINT < best.confidence < 0.5:
        operating_point = best.confidence - 1e-3
    else:
        return hits
    confidences = calibrated(np.array([hit.confidence for hit in hits]), operating_point).tolist()
    changed = (dataclasses.replace(hit, confidence=each) for hit, each in zip(hits, confidences, strict=True))
    return [hit for hit in changed if hit.confidence >= LEAST_CONFIDENCE]
