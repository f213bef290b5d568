"""A song under some weights, with its onsets and hits made audible."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.voices import click, drum_voice
from percussion_lab.playback.overlay import Overlay
from percussion_lab.separate.separation import Separation, render
from percussion_lab.transcribe.hit import Hit

_OVERLAY_GAIN = 0.5


@dataclass(frozen=True, eq=False)
class SongSound:
    """A `Source`. Without a separation it is the mix."""

    audio: Audio
    separation: Separation | None
    weights: np.ndarray
    overlays: list[Overlay]

    def __call__(self, start: int, stop: int) -> np.ndarray:
        if self.separation is None:
            block = self.audio.block(start, stop)
        else:
            block = render(self.separation, self.audio, self.weights, start, stop)
        for overlay in self.overlays:
            overlay.add_to(block, start)
        return block


def onset_overlay(times_s: np.ndarray, rate: int) -> Overlay:
    """A tick at each time."""
    return Overlay(np.rint(times_s * rate).astype(int), np.full(len(times_s), _OVERLAY_GAIN), click(rate))


def hit_overlays(hits: Iterable[Hit], rate: int) -> list[Overlay]:
    """A synthesised stroke for each hit."""
    voices: dict[str, list[Hit]] = {}
    for hit in sorted(hits):
        voices.setdefault(hit.drum, []).append(hit)
    return [
        Overlay(
            np.array([round(hit.time_s * rate) for hit in own]),
            np.array([_OVERLAY_GAIN * hit.velocity for hit in own]),
            drum_voice(drum, rate),
        )
        for drum, own in voices.items()
    ]
