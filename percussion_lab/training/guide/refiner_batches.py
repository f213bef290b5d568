"""Training examples for the refiner: the guide's estimates of remixes that are long enough to repeat."""

from dataclasses import dataclass

import numpy as np

from percussion_lab.dsp.peers import WAVEFORM_BANDS
from percussion_lab.learn.convnet import sigmoid
from percussion_lab.learn.guide.examples import GUIDE_BANDS, STFT, Batch, energy, example
from percussion_lab.learn.guide.low_filter import filtered
from percussion_lab.learn.guide.model import Guide
from percussion_lab.learn.guide.peer_features import peer_features

FRAMES = 96
"""The length of an example. Its peers come from the whole remix."""
_UNFILTERED_SHARE = 0.1  # a version 1 guide has no low filter


@dataclass(frozen=True, eq=False)
class RefinerBatch(Batch):
    """Its `features` are the `PeerFeatures.bands`; these are the others, with the examples first."""

    logits: np.ndarray
    bins: np.ndarray
    corrections: np.ndarray


def refiner_examples(guide: Guide, drums: np.ndarray, rest: np.ndarray, rng: np.random.Generator) -> list[RefinerBatch]:
    """Batches of one, from the spectra of a remix's stems. Stretches with silence in them are left out."""
    whole = example(drums, rest, WAVEFORM_BANDS)
    logits, filters = guide.whole_network(whole.features)
    lows = whole.low_mix[0, ..., :WAVEFORM_BANDS]
    remainder = filtered(filters[0], lows, 0, STFT) * np.float32(rng.random() > _UNFILTERED_SHARE)
    magnitudes = GUIDE_BANDS.means(np.abs(drums[:, 1:] + rest[:, 1:]).mean(axis=0))
    heard = peer_features(sigmoid(logits[0]), magnitudes, lows, remainder, STFT.frequencies_hz[:WAVEFORM_BANDS])

    def stretch(rows: slice) -> RefinerBatch:
        return RefinerBatch(
            features=heard.bands[None, rows].astype(np.float16),
            mix=whole.mix[:, rows].copy(),
            shared=whole.shared[:, rows].copy(),
            drums=energy(drums[:, 1:][:, rows]),
            low_mix=whole.low_mix[:, :, rows].copy(),
            low_drums=whole.low_drums[:, :, rows].copy(),
            logits=heard.logits[None, rows].astype(np.float16),
            bins=heard.bins[None, rows].astype(np.float16),
            corrections=heard.corrections[None, :, :, rows].copy(),
        )

    stretches = [slice(first, first + FRAMES) for first in range(0, len(magnitudes) - FRAMES + 1, FRAMES)]
    return [stretch(rows) for rows in stretches if magnitudes[rows].any(axis=1).all()]
