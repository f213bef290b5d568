"""The click and the count-in. Both are added after the speed is changed, so they sound the same at any speed."""

import functools
from dataclasses import dataclass

import numpy as np

from percussion_lab.audio.voices import click
from percussion_lab.playback.overlay import Overlay
from percussion_lab.transcribe.beat_grid import BeatGrid

LONGEST_CLICK_S = 0.05

_DOWNBEAT_GAIN = 0.6
_BEAT_GAIN = 0.4
_BEAT_PITCH = 0.75  # a fourth below the downbeat's
_ON_THE_BEAT_S = 0.03


@dataclass(frozen=True)
class Metronome:
    """The beats of a song at `rate` Hz, and which of their sounds are wanted. `grid` is not empty."""

    grid: BeatGrid
    rate: int
    click: bool = True
    count_in: bool = False

    def beats_among(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which of these samples of the song are beats, by index, and the numbers of those beats."""
        beats = np.minimum(np.searchsorted(self._places, places), len(self._places) - 1)
        found = np.flatnonzero(self._places[beats] == places)
        return found, self._numbers[beats[found]]

    def counting_to(self, place: int) -> tuple[np.ndarray, np.ndarray]:
        """A bar of beats that leads into the song at a sample, in step: their samples from there, and their numbers."""
        grid = self.grid
        time_s = place / self.rate
        beat_s = grid.beat_length_s(time_s)
        index = min(int(np.searchsorted(grid.times_s, time_s - _ON_THE_BEAT_S)), len(grid) - 1)
        # Before the first beat and after the last, the grid is continued.
        beyond = int(np.ceil((time_s - _ON_THE_BEAT_S - grid.times_s[index]) / beat_s))
        steps = beyond + np.arange(-grid.metre, 0)
        offsets = np.rint((grid.times_s[index] + steps * beat_s) * self.rate).astype(int) - place
        return offsets, (grid.numbers[index] - 1 + steps) % grid.metre + 1

    def overlays(self, starts: np.ndarray, numbers: np.ndarray) -> list[Overlay]:
        """The clicks of beats with these numbers."""
        first = numbers == 1
        return [
            Overlay(starts[chosen], np.full(np.count_nonzero(chosen), gain), sound)
            for chosen, gain, sound in zip((first, ~first), (_DOWNBEAT_GAIN, _BEAT_GAIN), self._sounds, strict=True)
        ]

    @functools.cached_property
    def _sounds(self) -> tuple[np.ndarray, np.ndarray]:
        return click(self.rate), click(round(self.rate / _BEAT_PITCH))

    @functools.cached_property
    def _places(self) -> np.ndarray:
        return np.rint(np.multiply(self.grid.times_s, self.rate)).astype(int)

    @functools.cached_property
    def _numbers(self) -> np.ndarray:
        return np.array(self.grid.numbers)
