"""The guide: a small network that says how much of each band of each frame is drums."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from percussion_lab.archive import read_archive, write_archive
from percussion_lab.audio.clip import Audio
from percussion_lab.bundled import resource_path
from percussion_lab.dsp.stft import Stft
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
from percussion_lab.learn.guide.layers import REACH, STRIDE, GuideShape, guide_layers, guide_wiring
from percussion_lab.parallel import spans, thread_map
from percussion_lab.progress import Progress, no_progress

GUIDE_FILE = "guide.npz"
_KIND, _VERSION = "guide", 1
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


class Guide:
    """A trained network of the given shape."""

    def __init__(self, shape: GuideShape, weights: Mapping[str, np.ndarray]) -> None:
        self.shape = shape
        self.network = Network(guide_layers(shape), guide_wiring, weights)

    @staticmethod
    def stft(rate: int) -> Stft:
        """The transform whose frames the guide speaks of, for a sound at `rate` Hz."""
        return Stft.scaled(WINDOW, HOP, rate)

    def listen(self, audio: Audio, progress: Progress = no_progress, *, block_frames: int = _BLOCK_FRAMES) -> Guidance:
        """The mask of a whole sound. Blocks overlap by all that the network can see, so their size has no effect."""
        stft = self.stft(audio.rate)
        bands = GuideBands(stft)
        frames = stft.frame_count(len(audio))
        total = _whole_steps(frames)
        blocks = spans(total, _whole_steps(-(-total // -(-total // block_frames))))

        def hear(block: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
            start, stop = block[0], min(block[1], frames)
            first, last = max(start - REACH - FEATURE_REACH, 0), min(block[1] + REACH + FEATURE_REACH, total)
            tiles = spans(last - first, _TILE_FRAMES)
            measures = np.hstack([bands.measure(stft.spectra(audio, first + a - 1, first + b)) for a, b in tiles])
            seen = max(start - REACH, 0)
            logits = self.network(input_features(measures)[None, seen - first : block[1] + REACH - first])[0]
            return sigmoid(logits[start - seen : stop - seen]), measures[-1, start - first : stop - first].copy()

        mask, magnitudes = np.empty((frames, BANDS), np.float32), np.empty((frames, BANDS), np.float32)
        progress(0.0, "Listening for drums")
        for (start, stop), heard in zip(blocks, thread_map(hear, blocks), strict=True):
            mask[start:stop], magnitudes[start:stop] = heard
            progress(stop / total, "Listening for drums")
        return Guidance(mask, CENTRES_HZ, magnitudes)

    def save(self, path: Path) -> None:
        """Write the weights, at half precision."""
        weights = {name: values.astype(np.float16) for name, values in self.network.weights.items()}
        write_archive(path, _KIND, _VERSION, {"shape": self.shape.to_dict()}, weights)


def load_guide(path: Path | None = None) -> Guide:
    """The guide stored at `path`, or the bundled one."""
    with read_archive(path or resource_path(GUIDE_FILE), _KIND, _VERSION) as (header, weights):
        return Guide(GuideShape().changed(header["shape"]), weights)


def _whole_steps(frames: int) -> int:
    return -(-frames // STRIDE) * STRIDE
