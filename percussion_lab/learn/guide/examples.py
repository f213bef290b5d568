"""Remixes of drums and backing as the guide learns from them, in training and in the app alike.

Spectra here are (channels, 1 + frames, `BINS`) on the guide's transform at 44.1 kHz, and start one frame early.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from percussion_lab.dsp.stft import REFERENCE_RATE, Stft
from percussion_lab.learn.guide.input_features import HOP, WINDOW, GuideBands, input_features
from percussion_lab.learn.guide.low_filter import LOW_BINS

GOOD_ENOUGH = 5e-4
"""An error this far below the mix, -33 dB, is as good as none; else clips without drums would take all the effort."""
ENTROPY_WEIGHT = 2.0
LONE_STEM_WEIGHT = 0.3
"""A clip of one stem alone can gain 30 dB where a song gains 6, and would teach the guide to doubt quiet drums."""

STFT = Stft(WINDOW, HOP, REFERENCE_RATE)
GUIDE_BANDS = GuideBands(STFT)
BINS = GUIDE_BANDS.bins + 1
_OCTAVES = np.log2(np.maximum(np.arange(BINS), 1) * REFERENCE_RATE / WINDOW / 1000).astype(np.float32)


@dataclass(frozen=True, eq=False)
class MaskBatch:
    """Examples. With X the mix and D the drums, the error of a real mask m is m² `mix` - 2 m `shared` + `drums`."""

    features: np.ndarray
    """(examples, frames, bands, input features)."""
    mix: np.ndarray
    """|X|², as the channels' mean: (examples, frames, bands)."""
    shared: np.ndarray
    """Re(D X*), likewise."""
    drums: np.ndarray
    """The whole of |D|²: (examples,)."""

    @classmethod
    def joined(cls, batches: Sequence["MaskBatch"]) -> Self:
        """All their examples."""
        return cls(*(np.concatenate([getattr(batch, field.name) for batch in batches]) for field in fields(cls)))

    def __len__(self) -> int:
        return len(self.drums)

    def taken(self, chosen: np.ndarray | slice) -> Self:
        """Some of the examples."""
        return type(self)(*(getattr(self, field.name)[chosen] for field in fields(self)))


@dataclass(frozen=True, eq=False)
class Batch(MaskBatch):
    """With the complex spectra that the low filter learns from."""

    low_mix: np.ndarray
    """X itself in the low band, and one bin above: (examples, 2 channels, frames, low bins + 1)."""
    low_drums: np.ndarray
    """D itself in the low band: (examples, 2 channels, frames, low bins)."""


def example(drums: np.ndarray, rest: np.ndarray, low_bins: int = LOW_BINS) -> Batch:
    """A batch of one, from the spectra of its two stems, which have one channel or two."""
    mix = drums + rest
    measures = GUIDE_BANDS.measure(mix)
    products = np.einsum("ctk,ctk->tk", drums[:, 1:].view(np.float32), mix[:, 1:].view(np.float32))
    shared = GUIDE_BANDS.means(products[:, 0::2] + products[:, 1::2]) / len(mix)
    pair = [0, len(mix) - 1]
    return Batch(
        features=input_features(measures)[None],
        mix=(measures[0] * GUIDE_BANDS.widths)[None],
        shared=(shared * GUIDE_BANDS.widths)[None],
        drums=energy(drums[:, 1:]),
        low_mix=mix[None, pair, 1:, : low_bins + 1],
        low_drums=drums[None, pair, 1:, :low_bins],
    )


def energy(spectra: np.ndarray) -> np.ndarray:
    """The whole of |spectra|², as the channels' mean and as a batch of one."""
    return np.array([sum(np.vdot(channel, channel).real for channel in spectra) / len(spectra)], np.float32)


def random_equaliser_db(rng: np.random.Generator) -> np.ndarray:
    """A tilt and three bells, for each of `BINS`."""
    centres, widths = rng.uniform([-4.5, -3, 0], [-2, 1, 4]), rng.uniform(0.4, 1.5, 3)
    bells = rng.normal(0, 3.5, 3) @ np.exp(-0.5 * ((_OCTAVES - centres[:, None]) / widths[:, None]) ** 2)
    return bells + rng.normal(0, 0.6) * (_OCTAVES + 2)
