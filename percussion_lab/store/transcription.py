"""A song's hits: what a transcriber found, and apart from that what a person corrected."""

import dataclasses
import functools
import json
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from percussion_lab.transcribe.hit import (
    DEFAULT_KIT,
    DEFAULT_SENSITIVITY,
    DRUMS,
    Hit,
    check_sensitivity,
    confident,
    in_kit,
    sensitivity_of,
)

_SAME_STROKE_S = 0.03


@dataclass(frozen=True)
class Transcription:
    """Corrections outlive a new transcription, as labels outlive a new model. All three lists are of the whole kit."""

    candidates: tuple[Hit, ...] = ()
    added: tuple[Hit, ...] = ()
    removed: tuple[Hit, ...] = ()
    sensitivity: Mapping[str, float] = field(default_factory=lambda: dict.fromkeys(DRUMS, DEFAULT_SENSITIVITY))
    """The other drums have an entry only once it is set: read it through `sensitivity_of`."""

    @functools.cached_property
    def hits(self) -> list[Hit]:
        """The kick, snare and hi-hat hits that count, in order of time."""
        return self.hits_in("basic")

    @functools.cached_property
    def kit_hits(self) -> list[Hit]:
        """The hits of the whole kit that count, in order of time."""
        kept = list(self.added)
        found = confident(self.candidates, self.sensitivity, "full")
        for instrument in {_instrument(hit) for hit in found}:
            corrected = np.sort([hit.time_s for hit in self.added + self.removed if _instrument(hit) == instrument])
            own = [hit for hit in found if _instrument(hit) == instrument]
            times = np.array([hit.time_s for hit in own])
            free = np.searchsorted(corrected, times - _SAME_STROKE_S) == np.searchsorted(
                corrected, times + _SAME_STROKE_S
            )
            kept += [hit for hit, keep in zip(own, free, strict=True) if keep]
        return sorted(kept)

    def hits_in(self, kit: str) -> list[Hit]:
        """`kit_hits` as one of `KITS` has them."""
        return sorted(in_kit(self.kit_hits, kit))

    def notice(self, kit: str = DEFAULT_KIT) -> str:
        """What to tell a person who has just transcribed the song, if `kit` has no hits; otherwise nothing."""
        if self.hits_in(kit):
            return ""
        if self.kit_hits:
            return "only toms or cymbals were heard; the full kit has them"
        if confident(self.candidates, kit="full"):
            return "the sensitivities and corrections leave no hits"
        return "no drums were heard"

    def sensitivity_of(self, drum: str) -> float:
        """That of one of `KIT`."""
        return sensitivity_of(drum, self.sensitivity)

    def with_sensitivity(self, changes: Mapping[str, float], kit: str = "full") -> "Transcription":
        """With other sensitivities for some drums of `kit`. The hi-hat of the basic kit is the open one too."""
        check_sensitivity(changes, kit)
        sensitivity = {**self.sensitivity, **changes}
        if kit == "basic" and "hihat" in changes:
            sensitivity.pop("hihat-open", None)
        return dataclasses.replace(self, sensitivity=sensitivity)

    def with_hit(self, hit: Hit) -> "Transcription":
        """With a person's hit, which takes the place of a candidate at that time."""
        return dataclasses.replace(self, added=(*self.added, dataclasses.replace(hit, confidence=1.0)))

    def without_hit(self, hit: Hit) -> "Transcription":
        """Without one of `hits` or `kit_hits`."""
        added = tuple(other for other in self.added if hit not in (other, *in_kit([other])))
        return dataclasses.replace(self, added=added, removed=(*self.removed, hit))

    def moved(self, hit: Hit, to: Hit) -> "Transcription":
        """With one of `hits` or `kit_hits` at another time or drum. Places passed on the way hide nothing."""
        without = self.without_hit(hit)
        if without.added != self.added:
            without = dataclasses.replace(without, removed=self.removed)
        if to.drum != hit.drum and to.key == hit.key:  # a tom's key must not follow it to another drum
            to = dataclasses.replace(to, key=0)
        return without.with_hit(to)

    def to_json(self) -> str:
        """As the library stores it."""
        lists = {name: [_row(hit) for hit in getattr(self, name)] for name in ("candidates", "added", "removed")}
        return json.dumps({**lists, "sensitivity": dict(self.sensitivity)})

    @classmethod
    def from_json(cls, text: str) -> "Transcription":
        """The inverse of `to_json`."""
        stored = json.loads(text)
        candidates, added, removed = (tuple(Hit(*hit) for hit in stored[n]) for n in ("candidates", "added", "removed"))
        return cls(candidates, added, removed, stored["sensitivity"])


def _instrument(hit: Hit) -> str:
    """A hi-hat cannot be open and closed at once, so a correction of either stands for both."""
    return "hihat" if hit.drum == "hihat-open" else hit.drum


def _row(hit: Hit) -> list[object]:
    row: list[object] = [float(hit.time_s), hit.drum, float(hit.velocity), float(hit.confidence)]
    return [*row, int(hit.key)] if hit.key else row
