"""The refiner: a second, smaller network that corrects the guide by what repeats in the song.

The guide hears a moment at a time. But a drum sounds much the same at every stroke, over backing that changes, and a
note comes back over other drums. The refiner hears how each frame differs from its peers. It moves the mask, and in the
low band it says how much of each of the peers' waveforms to add.
"""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from percussion_lab.archive import read_archive, write_archive
from percussion_lab.bundled import resource_path
from percussion_lab.dsp.peers import WAVEFORM_BANDS
from percussion_lab.learn.convnet import Apply, Layer, Network, Values, fold, sigmoid
from percussion_lab.learn.guide.input_features import BANDS
from percussion_lab.learn.guide.peer_features import BAND_FEATURES, BIN_FEATURES, CORRECTIONS, PeerFeatures

REFINER_FILE = "refiner.npz"
_KIND, _VERSION = "refiner", 1
_PATCH = 4
_WIDTH, _FRAME_WIDTH = 24, 32

LAYERS = {
    "bands_in": Layer(_PATCH * BAND_FEATURES, _WIDTH, places=BANDS // _PATCH),
    "bins_in": Layer(BIN_FEATURES, _WIDTH, places=WAVEFORM_BANDS),
    "bins_from_bands": Layer(BAND_FEATURES, _WIDTH),
    "frames_from_bands": Layer(_WIDTH, _FRAME_WIDTH, 3),
    "frames_from_bins": Layer(_WIDTH, _FRAME_WIDTH, 3),
    "frames_1": Layer(_FRAME_WIDTH, _FRAME_WIDTH, 3, dilation=3),
    "frames_2": Layer(_FRAME_WIDTH, _FRAME_WIDTH, 3, dilation=9),
    "frames_to_bands": Layer(_FRAME_WIDTH, _WIDTH),
    "frames_to_bins": Layer(_FRAME_WIDTH, _WIDTH),
    "bands_1": Layer(_WIDTH, _WIDTH, 3, dilation=2),
    "bands_2": Layer(_WIDTH, _WIDTH, 1, 3),
    "bands_out": Layer(_WIDTH, _PATCH, linear=True),
    "bins_1": Layer(_WIDTH, _WIDTH, 3, 3, dilation=2),
    "bins_2": Layer(_WIDTH, _WIDTH, 3),
    "bins_out": Layer(_WIDTH, 1 + CORRECTIONS, linear=True),
}


def refiner_wiring(apply: Apply, inputs: tuple[Values, Values, Values]) -> tuple[Values, Values]:
    """From `logits`, `bands` and `bins` of a batch of `PeerFeatures` to better logits, and the corrections' gains."""
    logits, band_features, bin_features = inputs
    bands = apply("bands_in", fold(band_features, 1, _PATCH))
    bands = bands + apply("bands_1", bands)
    bins = apply("bins_in", bin_features) + apply("bins_from_bands", band_features[:, :, :WAVEFORM_BANDS])
    bins = bins + apply("bins_1", bins)

    frames = apply("frames_from_bands", bands.mean(2)[:, :, None]) + apply("frames_from_bins", bins.mean(2)[:, :, None])
    frames = frames + apply("frames_1", frames)
    frames = frames + apply("frames_2", frames)

    bands = apply("bands_out", apply("bands_2", bands + apply("frames_to_bands", frames)))
    bins = apply("bins_out", apply("bins_2", bins + apply("frames_to_bins", frames)))
    changes = bands.reshape(logits.shape)
    changes[:, :, :WAVEFORM_BANDS] = bins[..., 0]
    return logits + changes, bins[..., 1:]


class Refiner:
    """A trained one."""

    def __init__(self, weights: Mapping[str, np.ndarray]) -> None:
        self.network = Network(LAYERS, refiner_wiring, weights)

    def refined(self, features: PeerFeatures) -> tuple[np.ndarray, np.ndarray]:
        """The mask (frames, BANDS), and the complex remainder (channels, frames, WAVEFORM_BANDS)."""
        logits, gains = self.network((features.logits[None], features.bands[None], features.bins[None]))
        return sigmoid(logits[0]), (features.corrections * gains.transpose(3, 0, 1, 2)).sum(axis=0)

    def save(self, path: Path) -> None:
        """Write it as an archive."""
        write_archive(path, _KIND, _VERSION, {}, self.network.weights)


def load_refiner(path: Path | None = None) -> Refiner:
    """The refiner stored at `path`, or the bundled one."""
    with read_archive(path or resource_path(REFINER_FILE), _KIND, _VERSION) as (_, weights):
        return Refiner(weights)
