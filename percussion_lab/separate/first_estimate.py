"""A first estimate of the drums, in the form that a guided decomposition takes to pieces.

It comes from the guide, from another separator's stem, or from a separation as a person has labelled it.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.dsp.presence import presence_gains, range_of
from percussion_lab.dsp.repetition import WAVEFORM_BANDS, refined_by_repetition
from percussion_lab.dsp.sections import sections
from percussion_lab.dsp.stft import BLOCK_FRAMES, Stft
from percussion_lab.learn.guide.input_features import CENTRES_HZ, GuideBands
from percussion_lab.learn.guide.low_filter import LOW_BINS
from percussion_lab.learn.guide.model import Guide
from percussion_lab.parallel import spans, thread_map
from percussion_lab.progress import Progress, no_progress, within
from percussion_lab.separate.remainder import LowRemainder, Remainder

_REPETITION_S = 25.0
_REMAINDER_AFTER_REPETITION = np.float32(0.8)  # by least squares: repetition has found the rest of it already

Drums = Callable[[int, int], np.ndarray]
"""Gives the drums' samples from a start to a stop, which may lie outside the song: (samples, channels)."""


@dataclass(frozen=True, eq=False)
class FirstEstimate:
    """The drums are `mask` times the mix, plus the `remainder`. Frames are the guide's, and so are the bands."""

    mask: np.ndarray
    """(frames, the bands below half the sample rate), as uint8 with 255 for one."""
    magnitudes: np.ndarray
    """The mix's, likewise: the mean over channels and over each band's bins."""
    remainder: Remainder | None


def guide_estimate(
    guide: Guide, audio: Audio, *, repetition: bool = True, fading: bool = True, progress: Progress = no_progress
) -> FirstEstimate:
    """What `guide` hears. `repetition` improves it by what repeats, and `fading` turns it down where no drums play.

    A version 1 guide, which has no low filter, is never faded, so that it sounds as it always has.
    """
    guidance = guide.listen(audio, within(progress, 0, 0.8), low_filter=True)
    stft = Guide.stft(audio.rate)
    bands = _bands_heard(stft)
    mask = np.empty((len(guidance.mask), bands), np.uint8)
    low_bins = np.rint(CENTRES_HZ[:WAVEFORM_BANDS] * stft.size / stft.rate).astype(int)
    ranges = range_of(CENTRES_HZ[:bands])
    if fading and guide.shape.filter:
        gains = presence_gains(
            guidance.mask[:, :bands], guidance.magnitudes[:, :bands], CENTRES_HZ[:bands], stft.frame_rate
        )
    else:
        gains = np.ones((len(mask), ranges[-1] + 1), np.float32)

    def fill(section: tuple[int, int]) -> None:
        first, stop = section
        part, magnitudes = guidance.mask[first:stop, :bands], guidance.magnitudes[first:stop, :bands]
        if repetition:
            tiles = spans(stop - first, BLOCK_FRAMES)
            lows = np.hstack([stft.spectra(audio, first + a, first + b)[..., low_bins] for a, b in tiles])
            part = refined_by_repetition(part, magnitudes, lows, stft.frequencies_hz[low_bins])
        mask[first:stop] = np.rint(255 * part * gains[first:stop, ranges])

    parts = sections(len(mask), stft.frame_rate, _REPETITION_S, overlap_s=0)
    for done, _ in enumerate(thread_map(fill, parts), 1):
        progress(0.8 + 0.2 * done / len(parts), "Comparing strokes")
    remainder = None
    if guidance.remainder is not None:
        low_gains = gains[:, :1] * (_REMAINDER_AFTER_REPETITION if repetition else 1)
        remainder = LowRemainder.of(guidance.remainder * low_gains)
    return FirstEstimate(mask, guidance.magnitudes[:, :bands], remainder)


def stem_estimate(stem: Audio, audio: Audio, progress: Progress = no_progress) -> FirstEstimate:
    """The estimate that is exactly `stem`, which has the song's shape."""
    estimate = fitted_estimate(stem.block, audio, progress)
    return FirstEstimate(estimate.mask, estimate.magnitudes, stem)


def fitted_estimate(drums: Drums, audio: Audio, progress: Progress = no_progress) -> FirstEstimate:
    """The mask that comes nearest to `drums` by least squares, and the low band's remainder."""
    stft = Guide.stft(audio.rate)
    bands = GuideBands(stft)
    frames = stft.frame_count(len(audio))
    heard = _bands_heard(stft)
    low_bins = min(LOW_BINS, heard)
    mask, magnitudes = np.empty((frames, heard), np.uint8), np.empty((frames, heard), np.float32)
    remainder = np.empty((audio.channels, frames, low_bins), np.complex64)
    margin = -(-stft.size // stft.hop)

    def fill(span: tuple[int, int]) -> None:
        first, stop = span
        sound = Audio(drums((first - margin) * stft.hop, (stop + margin) * stft.hop), audio.rate)
        own = stft.spectra(sound, margin, margin + stop - first)[..., : bands.bins]
        mix = stft.spectra(audio, first, stop)[..., : bands.bins]
        sizes = np.abs(mix)
        shared = bands.means((own * mix.conj()).real.sum(axis=0))
        power = bands.means(np.square(sizes).sum(axis=0))
        mask[first:stop] = np.rint(255 * np.clip(shared / (power + np.float32(1e-30)), 0, 1))[:, :heard]
        magnitudes[first:stop] = bands.means(sizes.mean(axis=0))[:, :heard]
        masked = mask[first:stop, :low_bins] * np.float32(1 / 255) * mix[..., :low_bins]
        remainder[:, first:stop] = own[..., :low_bins] - masked

    blocks = spans(frames, 2 * BLOCK_FRAMES)
    for done, _ in enumerate(thread_map(fill, blocks), 1):
        progress(done / len(blocks), "Comparing the drums with the mix")
    return FirstEstimate(mask, magnitudes, LowRemainder.of(remainder))


def blended(one: FirstEstimate, other: FirstEstimate, share: float) -> FirstEstimate:
    """`share` of `one` and the rest of `other`. Neither may keep a whole stem."""
    mask = np.empty_like(one.mask)
    for span in spans(len(mask), 32 * BLOCK_FRAMES):
        rows = slice(*span)
        mask[rows] = np.rint(np.float32(share) * one.mask[rows] + np.float32(1 - share) * other.mask[rows])
    frames = np.arange(len(mask))
    parts = [
        weight * each.remainder.at(frames)
        for weight, each in ((share, one), (1 - share, other))
        if isinstance(each.remainder, LowRemainder)
    ]
    return FirstEstimate(mask, one.magnitudes, LowRemainder.of(np.sum(parts, axis=0)) if parts else None)


def _bands_heard(stft: Stft) -> int:
    return int(np.searchsorted(CENTRES_HZ, stft.rate / 2))
