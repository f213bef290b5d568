"""A song's beats: what was tracked, and apart from that what a person corrected."""

import dataclasses
import functools
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from percussion_lab.errors import LabError
from percussion_lab.transcribe.beat_grid import BeatGrid

DOCUMENT = "beats"
"""Their name among a song's documents in the library."""
VERSION = 1
METRES = range(2, 13)
SLOWEST_BPM = 25
FASTEST_BPM = 450


@dataclass(frozen=True)
class BeatCorrections:
    """None leaves a thing as it was tracked. Each is stated so that it still holds after tracking again."""

    tempo_bpm: float | None = None
    """The tracked beats are halved or doubled until their tempo is nearest to this."""
    metre: int | None = None
    downbeat_s: float | None = None


@dataclass(frozen=True)
class Beats:
    """Corrections outlive tracking again, as labels outlive a new model."""

    tracked: BeatGrid = field(default_factory=BeatGrid)
    corrections: BeatCorrections = BeatCorrections()

    @functools.cached_property
    def grid(self) -> BeatGrid:
        """The beats that count. Once anything is corrected, all bars are equally long."""
        tracked = self.tracked
        corrections = self.corrections
        if not tracked.tempo_bpm or corrections == BeatCorrections():
            return tracked
        step = 2.0 ** round(np.log2(tracked.tempo_bpm / (corrections.tempo_bpm or tracked.tempo_bpm)))
        downbeat_s = corrections.downbeat_s
        if downbeat_s is None:
            downbeat_s = (tracked.downbeats_s or tracked.times_s)[0]
        # Places count tracked beats. A downbeat close to the middle of two beats moves the grid off the off-beat.
        place = float(np.interp(downbeat_s, tracked.times_s, range(len(tracked))))
        unit = min(step, 1)
        anchor = unit * (np.floor(place / unit) + 0.5 if abs(place / unit % 1 - 0.5) < 0.125 else round(place / unit))
        counts = np.arange(-int(anchor / step), int((len(tracked) - 1 - anchor) / step) + 1)
        if len(counts) < 2:
            return tracked
        times_s = np.interp(anchor + step * counts, range(len(tracked)), tracked.times_s)
        numbers = counts % (corrections.metre or tracked.metre) + 1
        return BeatGrid(tuple(times_s.tolist()), tuple(numbers.tolist()))

    def halved(self) -> "Beats":
        """At half the tempo."""
        return self._scaled(0.5)

    def doubled(self) -> "Beats":
        """At twice the tempo."""
        return self._scaled(2)

    def with_downbeat(self, time_s: float) -> "Beats":
        """With a bar starting on the beat nearest to a time."""
        return self._corrected(downbeat_s=float(time_s))

    def with_metre(self, metre: int) -> "Beats":
        """With so many beats in a bar."""
        if metre not in METRES:
            raise LabError(f"a bar has {METRES[0]} to {METRES[-1]} beats, not {metre}")
        return self._corrected(metre=int(metre))

    def to_json(self) -> dict[str, Any]:
        """As the library stores it, ready for `json.dumps`."""
        tracked = {"times_s": list(self.tracked.times_s), "numbers": list(self.tracked.numbers)}
        return {"version": VERSION, "tracked": tracked, "corrections": dataclasses.asdict(self.corrections)}

    @classmethod
    def from_json(cls, stored: Any) -> "Beats":
        """The inverse of `to_json`."""
        try:
            if stored["version"] > VERSION:
                raise LabError("this song's beats were saved by a newer Percussion Lab; please update")
            tracked = stored["tracked"]
            grid = BeatGrid(tuple(map(float, tracked["times_s"])), tuple(map(int, tracked["numbers"])))
            corrections = BeatCorrections(**stored["corrections"])
            tempo_known = corrections.tempo_bpm is None or SLOWEST_BPM <= corrections.tempo_bpm <= FASTEST_BPM
            if not (tempo_known and corrections.metre in (None, *METRES) and np.isfinite(corrections.downbeat_s or 0)):
                raise ValueError("a correction is out of range")
        except (KeyError, TypeError, ValueError, OverflowError) as error:
            raise LabError(f"this song's saved beats are damaged ({error}); track them again") from error
        return cls(grid, corrections)

    def _scaled(self, factor: float) -> "Beats":
        tempo_bpm = factor * (self.grid.tempo_bpm or 0)
        if self.tracked and not SLOWEST_BPM <= tempo_bpm <= FASTEST_BPM:
            raise LabError(f"the tempo must stay from {SLOWEST_BPM} to {FASTEST_BPM} beats a minute")
        as_tracked = abs(tempo_bpm / (self.tracked.tempo_bpm or 1) - 1) < 0.25
        return self._corrected(tempo_bpm=None if as_tracked else tempo_bpm)

    def _corrected(self, **changes: Any) -> "Beats":
        if not self.tracked:
            raise LabError("there are no beats to correct")
        return dataclasses.replace(self, corrections=dataclasses.replace(self.corrections, **changes))
