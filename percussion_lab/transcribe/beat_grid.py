"""A song's beats and bars."""

import collections
import functools
import itertools
from dataclasses import dataclass

import numpy as np

NO_PULSE = "no steady pulse was found, so there are no beats and the MIDI file has a plain 120 beats a minute"


@dataclass(frozen=True)
class BeatGrid:
    """The beats' times, ascending, and each one's number in its bar, from 1. It is empty where there is no pulse."""

    times_s: tuple[float, ...] = ()
    numbers: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        if len(self.times_s) != len(self.numbers) or len(self.times_s) == 1:
            raise ValueError("a grid has no beats or at least two, each with a number")
        if not all(0 <= before < after < np.inf for before, after in itertools.pairwise(self.times_s)):
            raise ValueError("the beats' times must ascend from 0 or later")
        if min(self.numbers, default=1) < 1:
            raise ValueError("beats are numbered from 1")

    def __len__(self) -> int:
        return len(self.times_s)

    @functools.cached_property
    def downbeats_s(self) -> tuple[float, ...]:
        """When the bars start."""
        return tuple(time_s for time_s, number in zip(self.times_s, self.numbers, strict=True) if number == 1)

    @functools.cached_property
    def metre(self) -> int:
        """The beats in most bars."""
        lengths = collections.Counter(last for last, following in itertools.pairwise(self.numbers) if following == 1)
        return lengths.most_common(1)[0][0] if lengths else max((4, *self.numbers))

    @functools.cached_property
    def tempo_bpm(self) -> float | None:
        """The median tempo, taken over four beats at a time; None without a pulse."""
        if not self:
            return None
        times_s = np.array(self.times_s)
        span = min(4, len(self) - 1)
        return 60 * span / float(np.median(times_s[span:] - times_s[:-span]))

    def nearest(self, time_s: float) -> int:
        """The index of the nearest beat."""
        return int(np.abs(np.subtract(self.times_s, time_s)).argmin())

    def beat_length_s(self, time_s: float) -> float:
        """The mean length of the four beats from a time on, or of the last four."""
        stop = min(self.nearest(time_s) + 4, len(self) - 1)
        start = max(stop - 4, 0)
        return (self.times_s[stop] - self.times_s[start]) / (stop - start)

    def whole_bars(self, start_s: float, stop_s: float, duration_s: float) -> tuple[float, float]:
        """A region with its ends on the nearest bar lines, at least a bar long. The song's ends count as bar lines."""
        if not self.downbeats_s:
            return start_s, stop_s
        half_beat_s = self.beat_length_s(start_s) / 2
        lines = [time_s for time_s in self.downbeats_s if time_s < duration_s - half_beat_s]
        lines = [*([] if lines and lines[0] < half_beat_s else [0.0]), *lines, duration_s]
        first, last = (int(np.abs(np.subtract(lines, time_s)).argmin()) for time_s in (start_s, stop_s))
        if first == last:
            first = int(np.clip(np.searchsorted(lines, (start_s + stop_s) / 2) - 1, 0, len(lines) - 2))
            last = first + 1
        return lines[first], lines[last]
