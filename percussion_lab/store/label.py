"""A label: what a person decided about one component, with all that training needs."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from percussion_lab.separate.fingerprint import Fingerprint

PERSON = "person"
ACCEPTED = "accepted"  # a prediction that a person accepted without hearing each: model-labelled
STEM_DERIVED = "stem-derived"
SOURCES = (PERSON, ACCEPTED, STEM_DERIVED)


class LabelId(NamedTuple):
    """A component has one label, whoever gave it; that is how libraries merge without duplicates."""

    song: str
    analysis: str
    component: str


@dataclass(frozen=True)
class Label:
    """It stands on its own: neither the song nor the analysis is needed to train on it."""

    id: LabelId
    percussive: bool
    source: str
    song_name: str
    method: str
    features: Mapping[str, float]
    fingerprint: Fingerprint
    changed: float = field(default_factory=time.time)
    """Seconds since 1970."""
