"""A first estimate of the drums, in the form that a guided decomposition takes to pieces.

It comes from the guide, from another separator's stem, or from a separation as a person has labelled it.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.dsp.peers import WAVEFORM_BANDS, peers_available
from percussion_lab.dsp.presence import presence_gains, range_of
from percussion_lab.dsp.sections import sections
from percussion_lab.dsp.stft import BLOCK_FRAMES, Stft
from percussion_lab.learn.guide.input_features import CENTRES_HZ, GuideBands
from percussion_lab.learn.guide.model import Guidance, Guide
from percussion_lab.learn.guide.peer_features import LEAST_PEERS, peer_features
from percussion_lab.learn.guide.refiner import Refiner, load_refiner
from percussion_lab.parallel import spans, thread_map
from percussion_lab.progress import Progress, no_progress, within
from percussion_lab.separate.remainder import LowRemainder, Remainder

_REPETITION_S = 25.0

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
    """What `guide` hears. `repetition` improves it by what repeats, and `fading` turns it down where no drums play."""
    guidance = guide.listen(audio, within(progress, 0, 0.5 if repetition else 1), low_filter=True)
    stft = Guide.stft(audio.rate)
    bands = _bands_heard(stft)
    frames = len(guidance.mask)
    magnitudes = guidance.magnitudes[:, :bands]
    ranges = range_of(CENTRES_HZ[:bands])
    if fading:
        gains = presence_gains(guidance.mask[:, :bands], magnitudes, CENTRES_HZ[:bands], stft.frame_rate)
    else:
        gains = np.ones((frames, ranges[-1] + 1), np.float32)
    refiner = load_refiner() if repetition and peers_available(frames) >= LEAST_PEERS else None

    def finished(section: tuple[int, int]) -> tuple[np.ndarray, LowRemainder | None]:
        rows = slice(*section)
        remainder: np.ndarray | None
        if refiner:
            mask, remainder = _refined(refiner, guidance, audio, *section)
        else:
            mask = guidance.mask[rows]
            remainder = None if guidance.remainder is None else guidance.remainder[:, rows]
        band_gains = gains[rows, ranges]
        levels = np.rint(255 * mask[:, :bands] * band_gains).astype(np.uint8)
        return levels, None if remainder is None else LowRemainder.of(remainder * band_gains[:, : remainder.shape[2]])

    parts = sections(frames, stft.frame_rate, _REPETITION_S, overlap_s=0)
    masks, remainders = [], []
    for mask, remainder in thread_map(finished, parts):
        masks.append(mask)
        if remainder is not None:
            remainders.append(remainder)
        if refiner:
            progress(0.5 + 0.5 * len(masks) / len(parts), "Comparing strokes")
    return FirstEstimate(np.vstack(masks), magnitudes, LowRemainder.joined(remainders) if remainders else None)


def _refined(
    refiner: Refiner, guidance: Guidance, audio: Audio, first: int, stop: int
) -> tuple[np.ndarray, np.ndarray]:
    """The mask and the remainder of one section."""
    stft = Guide.stft(audio.rate)
    tiles = spans(stop - first, BLOCK_FRAMES)
    lows = np.hstack([stft.spectra(audio, first + a, first + b)[..., :WAVEFORM_BANDS].copy() for a, b in tiles])
    filtered = np.zeros_like(lows) if guidance.remainder is None else guidance.remainder[:, first:stop]
    mask, magnitudes = guidance.mask[first:stop], guidance.magnitudes[first:stop]
    return refiner.refined(peer_features(mask, magnitudes, lows, filtered, stft.frequencies_hz[:WAVEFORM_BANDS]))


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
    low_bins = min(WAVEFORM_BANDS, heard)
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
    if not parts:
        return FirstEstimate(mask, one.magnitudes, None)
    total, *narrower = sorted(parts, key=lambda part: -part.shape[2])
    for part in narrower:
        total[..., : part.shape[2]] += part
    return FirstEstimate(mask, one.magnitudes, LowRemainder.of(total))


def _bands_heard(stft: Stft) -> int:
    return int(np.searchsorted(CENTRES_HZ, stft.rate / 2))
