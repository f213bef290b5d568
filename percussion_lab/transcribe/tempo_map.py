"""MIDI's time: ticks, whose length the tempo events set."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

DRUM_CHANNEL = 9
"""General MIDI's channel 10, counted from zero."""
PLAIN_TEMPO_US = 500_000
"""120 beats a minute, which holds where a file states no tempo."""


class TempoMap:
    """`tempos_us` gives the microseconds per quarter note from each tick on, and includes tick 0."""

    def __init__(self, tempos_us: Mapping[int, int], ticks_per_beat: int) -> None:
        self.tempos_us = dict(sorted(tempos_us.items()))
        self._ticks = np.array(list(self.tempos_us), float)
        self._tick_s = np.array(list(self.tempos_us.values())) / (1e6 * ticks_per_beat)
        self._starts_s = np.concatenate([[0], np.cumsum(np.diff(self._ticks) * self._tick_s[:-1])])

    def seconds(self, ticks: ArrayLike) -> np.ndarray:
        """When these ticks are played."""
        ticks = np.asarray(ticks)
        span = np.searchsorted(self._ticks, ticks, side="right") - 1
        return self._starts_s[span] + (ticks - self._ticks[span]) * self._tick_s[span]

    def ticks(self, times_s: ArrayLike) -> np.ndarray:
        """The nearest tick to each time; 0 for a time before the start."""
        times_s = np.maximum(times_s, 0)
        span = np.searchsorted(self._starts_s, times_s, side="right") - 1
        return np.rint(self._ticks[span] + (times_s - self._starts_s[span]) / self._tick_s[span]).astype(int)
