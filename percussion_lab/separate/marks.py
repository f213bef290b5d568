"""Marks: a person's word that a stretch of a song, or a box in time and frequency, has no drums or only drums."""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from percussion_lab.errors import LabError

WORDS = {True: "only drums", False: "no drums"}
HIGHEST_HZ = 1e6
_EDGE_S = 0.024
_EDGE_OCTAVES = 1 / 6
_LEEWAY_S = 0.05  # people round a song's length


@dataclass(frozen=True, order=True)
class Mark:
    """With `drums`, all the sound here is drums; without, none of it is."""

    start_s: float
    stop_s: float
    drums: bool
    low_hz: float = 0.0
    high_hz: float = HIGHEST_HZ

    def __str__(self) -> str:
        band = f", {self.low_hz:.0f} to {self.high_hz:.0f} Hz" if self.is_box else ""
        return f"{WORDS[self.drums]} from {self.start_s:g} to {self.stop_s:g} s{band}"

    @property
    def is_box(self) -> bool:
        """Whether it leaves out some frequencies."""
        return self.low_hz > 0 or self.high_hz < HIGHEST_HZ

    def overlaps(self, other: "Mark") -> bool:
        """Whether they have more than an edge in common."""
        in_time = self.start_s < other.stop_s and other.start_s < self.stop_s
        return in_time and self.low_hz < other.high_hz and other.low_hz < self.high_hz


def check_marks(marks: Sequence[Mark], duration_s: float) -> None:
    """Refuse marks that are empty, lie outside a song of this length, or contradict each other."""
    for mark in marks:
        if not (mark.start_s < mark.stop_s and 0 <= mark.low_hz < mark.high_hz):
            raise LabError(f"the mark '{mark}' is empty: its end must come after its start")
        if not (0 <= mark.start_s < duration_s and mark.stop_s <= duration_s + _LEEWAY_S):
            raise LabError(f"the mark '{mark}' lies outside the song, which lasts {duration_s:.2f} s")
    for one, other in itertools.combinations(marks, 2):
        if one.drums != other.drums and one.overlaps(other):
            raise LabError(f"the marks '{one}' and '{other}' contradict each other")


def strength(
    marks: Iterable[Mark], drums: bool, times_s: np.ndarray, frequencies_hz: np.ndarray, duration_s: float
) -> np.ndarray:
    """How far the marks of one kind hold, 0 to 1: (times, frequencies). Times ascend.

    Edges are linear ramps centred on the mark's, so marks that touch add up to one. The song's own ends have none.
    """
    total = np.zeros((len(times_s), len(frequencies_hz)), np.float32)
    octaves = np.log2(np.maximum(frequencies_hz, 1e-3))
    for mark in marks:
        start_s = mark.start_s if mark.start_s > 0 else -math.inf
        stop_s = mark.stop_s if mark.stop_s < duration_s - _EDGE_S else math.inf
        if mark.drums == drums and start_s - _EDGE_S < times_s[-1] and times_s[0] < stop_s + _EDGE_S:
            low = math.log2(mark.low_hz) if mark.low_hz else -math.inf
            band = _plateau(octaves, low, math.log2(mark.high_hz), _EDGE_OCTAVES)
            total += np.outer(_plateau(times_s, start_s, stop_s, _EDGE_S), band)
    return np.minimum(total, 1)


def marks_to_json(marks: Iterable[Mark]) -> list[list[float | bool]]:
    """As the library and a profile's file store them."""
    return [[mark.start_s, mark.stop_s, mark.drums, mark.low_hz, mark.high_hz] for mark in marks]


def marks_from_json(stored: Any) -> tuple[Mark, ...]:
    """The inverse of `marks_to_json`; None is no marks. What is not a mark raises ValueError or TypeError."""
    marks = tuple(
        Mark(float(start), float(stop), bool(drums), float(low), float(high))
        for start, stop, drums, low, high in stored or ()
    )
    if not all(0 <= mark.start_s < mark.stop_s < math.inf and 0 <= mark.low_hz < mark.high_hz for mark in marks):
        raise ValueError("not a mark")
    return marks


def _plateau(values: np.ndarray, start: float, stop: float, edge: float) -> np.ndarray:
    return np.clip((values - start) / edge + 0.5, 0, 1) - np.clip((values - stop) / edge + 0.5, 0, 1)
