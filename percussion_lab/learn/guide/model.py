"""The guide: a small network that says how much of each band of each frame is drums."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from percussion_lab.archive import read_archive, write_archive
from percussion_lab.audio.clip import Audio
from percussion_lab.bundled import resource_path
from percussion_lab.dsp.stft import Stft
from percussion_lab.errors import LabError
from percussion_lab.learn.convnet import Network, sigmoid
from percussion_lab.learn.guide.input_features import (
    BANDS,
    CENTRES_HZ,
    FEATURE_REACH,
    HOP,
    WINDOW,
    GuideBands,
    input_features,
)
from percussion_lab.learn.guide.layers import REACH, STRIDE, GuideShape, guide_layers, guide_wiring, wiring_of
from percussion_lab.learn.guide.low_filter import LOW_BINS, filtered
from percussion_lab.parallel import spans, thread_map
from percussion_lab.progress import Progress, no_progress

GUIDE_FILE = "guide.npz"
_KIND, _VERSION = "guide", 2
_BLOCK_FRAMES = 4096
_TILE_FRAMES = 64


@dataclass(frozen=True, eq=False)
class Guidance:
    """What the guide says of a sound, on the frames of `Guide.stft`.

    `mask` (frames, bands) is the drums' share, from 0 to 1. Linear interpolation between `centres_hz`, holding the edge
    values, gives the mask of each bin. `magnitudes` (frames, bands) is the mean over channels and over each band's
    bins; bands above half the sample rate are zero there, and their mask means nothing.
    """

    mask: np.ndarray
    centres_hz: np.ndarray
    magnitudes: np.ndarray
    remainder: np.ndarray | None = None
    """The low filter's output, complex (channels, frames, LOW_BINS), if the guide has one."""


class Guide:
    """A trained network of the given shape."""

    def __init__(self, shape: GuideShape, weights: Mapping[str, np.ndarray]) -> None:
        self.shape = shape
        self.network = Network(guide_layers(shape), guide_wiring, weights)
        """It gives the mask alone."""
        self.whole_network = Network(self.network.layers, wiring_of(shape), self.network.weights)
        """It also gives the low filter's outputs, if the guide has one."""

    def with_weights(self, weights: Mapping[str, np.ndarray]) -> "Guide":
        """The same network with other weights, rounded as its file would round them."""
        return Guide(self.shape, {name: values.astype(np.float16) for name, values in weights.items()})

    @staticmethod
    def stft(rate: int) -> Stft:
        """The transform whose frames the guide speaks of, for a sound at `rate` Hz."""
        return Stft.scaled(WINDOW, HOP, rate)

    def listen(
        self,
        audio: Audio,
        progress: Progress = no_progress,
        *,
        low_filter: bool = False,
        block_frames: int = _BLOCK_FRAMES,
    ) -> Guidance:
        """The mask of a whole sound, and with `low_filter` its remainder.

        Blocks overlap by all that the network can see, so their size has no effect.
        """
        stft = self.stft(audio.rate)
        bands = GuideBands(stft)
        frames = stft.frame_count(len(audio))
        total = _whole_steps(frames)
        blocks = spans(total, _whole_steps(-(-total // -(-total // block_frames))))
        filtering = low_filter and self.shape.filter > 0 and stft.bins > LOW_BINS + 1
        mask, magnitudes = np.empty((frames, BANDS), np.float32), np.empty((frames, BANDS), np.float32)
        remainders = np.empty((audio.channels, frames, LOW_BINS), np.complex64) if filtering else None

        def hear(block: tuple[int, int]) -> None:
            start, stop = block[0], min(block[1], frames)
            first, last = max(start - REACH - FEATURE_REACH, 0), min(block[1] + REACH + FEATURE_REACH, total)
            measured, lows = [], []
            for tile_start, tile_stop in spans(last - first, _TILE_FRAMES):
                spectra = stft.spectra(audio, first + tile_start - 1, first + tile_stop)
                measured.append(bands.measure(spectra))
                lows.append(spectra[:, 1:, : LOW_BINS + 1].copy())
            measures = np.hstack(measured)
            magnitudes[start:stop] = measures[-1, start - first : stop - first]
            seen = max(start - REACH, 0)
            features = input_features(measures)[None, seen - first : block[1] + REACH - first]
            if remainders is None:
                logits = self.network(features)
            else:
                logits, filters = self.whole_network(features)
                low = np.hstack(lows)
                remainders[:, start:stop] = filtered(filters[0, start - seen : stop - seen], low, start - first, stft)
            mask[start:stop] = sigmoid(logits[0, start - seen : stop - seen])

        progress(0.0, "Listening for drums")
        for (_, stop), _ in zip(blocks, thread_map(hear, blocks), strict=True):
            progress(stop / total, "Listening for drums")
        return Guidance(mask, CENTRES_HZ, magnitudes, remainders)

    def stored(self) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        """The header and the arrays of its file, with the weights at half precision."""
        weights = {name: values.astype(np.float16) for name, values in self.network.weights.items()}
        return {"shape": self.shape.to_dict()}, weights

    @classmethod
    def from_stored(cls, header: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> "Guide":
        """The inverse of `stored`. Version 1 has no low filter, which is the shape's default."""
        try:
            return cls(GuideShape().changed(header["shape"]), arrays)
        except LabError as error:
            raise ValueError("the shape is not a guide's") from error

    def save(self, path: Path) -> None:
        """Write it as an archive."""
        write_archive(path, _KIND, _VERSION, *self.stored())


def load_guide(path: Path | None = None) -> Guide:
    """The guide stored at `path`, or the bundled one."""
    with read_archive(path or resource_path(GUIDE_FILE), _KIND, _VERSION) as (header, weights):
        return Guide.from_stored(header, weights)


def _whole_steps(frames: int) -> int:
    return -(-frames // STRIDE) * STRIDE
