"""One stroke on one drum."""

import dataclasses
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from percussion_lab.errors import LabError

DRUMS = ("kick", "snare", "hihat")
KIT = ("kick", "snare", "hihat", "hihat-open", "tom", "ride", "crash")
"""The whole kit. There, ``hihat`` is the closed or pedal one."""
MIDI_KEYS = dict(zip(KIT, (36, 38, 42, 46, 45, 51, 49), strict=True))
"""General MIDI's key for each."""
FAMILIES = ("kick", "snare", "hihat", "tom", "cymbal")
FAMILY_OF = dict(zip(KIT, ("kick", "snare", "hihat", "hihat", "tom", "cymbal", "cymbal"), strict=True))
"""The five classes in which transcriptions are compared: open and closed hi-hat are one, as are ride and crash."""
KITS = {
    "basic": {"kick": "kick", "snare": "snare", "hihat": "hihat", "hihat-open": "hihat"},
    "full": dict(zip(KIT, KIT, strict=True)),
}
"""What each choice of kit calls the drums of `KIT`. It leaves out those that it has no name for."""
DEFAULT_KIT = "basic"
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


def names_in_kit(kit: str) -> dict[str, str]:
    """The entry of `KITS`."""
    if kit not in KITS:
        raise LabError(f"there is no kit {kit!r}; the kits are: {', '.join(KITS)}")
    return KITS[kit]


def in_kit(hits: Iterable[Hit], kit: str = DEFAULT_KIT) -> list[Hit]:
    """The hits that `kit` has, under its names, in the order given."""
    names = names_in_kit(kit)
    return [
        hit if names[hit.drum] == hit.drum else dataclasses.replace(hit, drum=names[hit.drum], key=0)
        for hit in hits
        if hit.drum in names
    ]


def check_sensitivity(sensitivity: Mapping[str, float], kit: str = DEFAULT_KIT) -> None:
    """Refuse a drum that `kit` does not have, and a value that is not from 0 to 1."""
    drums = list(dict.fromkeys(names_in_kit(kit).values()))
    for drum, value in sensitivity.items():
        if drum not in drums:
            hint = f"; the full kit has {drum}" if drum in KIT else ""
            raise LabError(f"there is no drum {drum!r}; the drums are: {', '.join(drums)}{hint}")
        if not isinstance(value, numbers.Real) or not 0 <= float(value) <= 1:
            raise LabError(f"the sensitivity for {drum} must be from 0 to 1, not {value!r}")


def sensitivity_of(drum: str, sensitivity: Mapping[str, float]) -> float:
    """A drum's entry, or the default. The open hi-hat follows ``hihat`` unless it has an entry of its own."""
    return sensitivity.get(drum, sensitivity.get(FAMILY_OF[drum], DEFAULT_SENSITIVITY))


def confident(hits: Iterable[Hit], sensitivity: Mapping[str, float] | None = None, kit: str = DEFAULT_KIT) -> list[Hit]:
    """The hits `in_kit` whose confidence is at least one less their drum's sensitivity: 0 to 1, by default 0.5."""
    sensitivity = sensitivity or {}
    check_sensitivity(sensitivity, kit)
    least = {drum: round(1 - sensitivity_of(drum, sensitivity), 12) for drum in KIT}  # 1 - 0.7 is a little over 0.3
    return [hit for hit in in_kit(hits, kit) if hit.confidence >= least[hit.drum]]


def times_of(hits: Iterable[Hit], drum: str) -> np.ndarray:
    """When one drum is struck, in seconds, ascending."""
    return np.sort([hit.time_s for hit in hits if hit.drum == drum])
