"""A song with its onsets and hits made audible."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from percussion_lab.audio.voices import click, drum_voice
from percussion_lab.playback.overlay import Overlay
from percussion_lab.playback.source import Source
from percussion_lab.transcribe.hit import Hit

_OVERLAY_GAIN = 0.5


@dataclass(frozen=True, eq=False)
class SongSound:
    """A `Source`: the `plain` one with overlays."""

    plain: Source
    overlays: list[Overlay]

    def __call__(self, start: int, stop: int) -> np.ndarray:
        block = self.plain(start, stop)
        for overlay in self.overlays:
            overlay.add_to(block, start)
        return block


def onset_overlay(times_s: np.ndarray, rate: int) -> Overlay:
    """A tick at each time."""
    return Overlay(np.rint(times_s * rate).astype(int), np.full(len(times_s), _OVERLAY_GAIN), click(rate))


def hit_overlays(hits: Iterable[Hit], rate: int) -> list[Overlay]:
    """A synthesised stroke for each hit."""
    voices: dict[tuple[str, int], list[Hit]] = {}
    for hit in sorted(hits):
        voices.setdefault((hit.drum, hit.key), []).append(hit)
    return [
        Overlay(
            np.array([round(hit.time_s * rate) for hit in own]),
            np.array([_OVERLAY_GAIN * hit.velocity for hit in own]),
            drum_voice(drum, rate, key=key),
        )
        for (drum, key), own in voices.items()
    ]
