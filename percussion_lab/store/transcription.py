"""A song's hits: what a transcriber found, and apart from that what a person corrected."""

import dataclasses
import functools
import json
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from percussion_lab.transcribe.hit import DRUMS, Hit, confident

_SAME_STROKE_S = 0.03


@dataclass(frozen=True)
class Transcription:
    """Corrections outlive a new transcription, as labels outlive a new model."""

    candidates: tuple[Hit, ...] = ()
    added: tuple[Hit, ...] = ()
    removed: tuple[Hit, ...] = ()
    sensitivity: Mapping[str, float] = field(default_factory=lambda: dict.fromkeys(DRUMS, 0.5))

    @functools.cached_property
    def hits(self) -> list[Hit]:
        """The hits that count, in order of time."""
        kept = list(self.added)
        found = confident(self.candidates, self.sensitivity)
        for drum in DRUMS:
            corrected = np.sort([hit.time_s for hit in self.added + self.removed if hit.drum == drum])
            own = [hit for hit in found if hit.drum == drum]
            times = np.array([hit.time_s for hit in own])
            free = np.searchsorted(corrected, times - _SAME_STROKE_S) == np.searchsorted(
                corrected, times + _SAME_STROKE_S
            )
            kept += [hit for hit, keep in zip(own, free, strict=True) if keep]
        return sorted(kept)

    def with_hit(self, hit: Hit) -> "Transcription":
        """With a person's hit, which takes the place of a candidate at that time."""
        return dataclasses.replace(self, added=(*self.added, dataclasses.replace(hit, confidence=1.0)))

    def without_hit(self, hit: Hit) -> "Transcription":
        """Without one of `hits`."""
        added = tuple(other for other in self.added if other != hit)
        return dataclasses.replace(self, added=added, removed=(*self.removed, hit))

    def moved(self, hit: Hit, to: Hit) -> "Transcription":
        """With one of `hits` elsewhere. The places that it passes on the way hide nothing."""
        without = self.without_hit(hit)
        return (dataclasses.replace(without, removed=self.removed) if hit in self.added else without).with_hit(to)

    def to_json(self) -> str:
        """As the library stores it."""
        lists = {
            name: [[float(h.time_s), h.drum, float(h.velocity), float(h.confidence)] for h in getattr(self, name)]
            for name in ("candidates", "added", "removed")
        }
        return json.dumps({**lists, "sensitivity": dict(self.sensitivity)})

    @classmethod
    def from_json(cls, text: str) -> "Transcription":
        """The inverse of `to_json`."""
        stored = json.loads(text)
        candidates, added, removed = (tuple(Hit(*hit) for hit in stored[n]) for n in ("candidates", "added", "removed"))
        return cls(candidates, added, removed, stored["sensitivity"])
