"""One stroke on one drum."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from percussion_lab.errors import LabError

DRUMS = ("kick", "snare", "hihat")
KIT = ("kick", "snare", "hihat", "hihat-open", "tom", "ride", "crash")
"""The whole kit. There, ``hihat`` is the closed or pedal one."""
MIDI_KEYS = dict(zip(KIT, (36, 38, 42, 46, 45, 51, 49), strict=True))
"""General MIDI's key for each."""
DEFAULT_SENSITIVITY = 0.5
LEAST_CONFIDENCE = 0.05
"""Transcribers return no candidate below this."""


@dataclass(frozen=True, order=True)
class Hit:
    """A stroke of `drum`, one of `KIT`."""

    time_s: float
    drum: str
    velocity: float = 0.8
    """How hard it was played, 0 to 1."""
    confidence: float = 1.0
    """0 to 1. Transcribers also return doubtful candidates; those from 0.5 up count, unless a sensitivity is set."""
    key: int = 0
    """Its General MIDI key where the name does not settle that, as for a tom's pitch; otherwise 0."""

    @property
    def midi_key(self) -> int:
        """The General MIDI key that plays it."""
        return self.key or MIDI_KEYS[self.drum]


def confident(hits: Iterable[Hit], sensitivity: Mapping[str, float] | None = None) -> list[Hit]:
    """The hits whose confidence is at least one less their drum's sensitivity, which is 0 to 1 and by default 0.5."""
    least = dict.fromkeys(DRUMS, 1 - DEFAULT_SENSITIVITY)
    for drum, value in (sensitivity or {}).items():
        if drum not in DRUMS:
            raise LabError(f"there is no drum {drum!r}; the drums are: {', '.join(DRUMS)}")
        if not 0 <= value <= 1:
            raise LabError(f"the sensitivity for {drum} must be from 0 to 1, not {value}")
        least[drum] = round(1 - value, 12)  # 1 - 0.7 is a little over 0.3
    return [hit for hit in hits if hit.confidence >= least[hit.drum]]


def times_of(hits: Iterable[Hit], drum: str) -> np.ndarray:
    """When one drum is struck, in seconds, ascending."""
    return np.sort([hit.time_s for hit in hits if hit.drum == drum])
