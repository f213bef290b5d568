"""What a separator returns, and the one function that turns it into sound."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.spool import gather
from percussion_lab.dsp.stft import BLOCK_FRAMES, Stft
from percussion_lab.parallel import spans, thread_map
from percussion_lab.progress import Progress, no_progress
from percussion_lab.separate.decomposition import Decomposition
from percussion_lab.separate.marks import Mark, strength

GRIFFIN_LIM_ITERATIONS = 8
_MARK_TRANSFORM = (2048, 512)


@dataclass(frozen=True, eq=False)
class DrumTrack:
    """The result of a separator without components. It has two parts: these drums, and the mix less them."""

    drums: Audio
    """With the song's rate, channels and length."""
    notice: str = ""
    """Something that the user should be told, such as that the method needs stereo."""

    PERCUSSIVE = (True, False)


Separation = Decomposition | DrumTrack


@dataclass(frozen=True, eq=False)
class Marked:
    """A separation under a person's marks. Within one, each part on the wrong side hands its sound to an *heir*."""

    separation: Separation
    marks: tuple[Mark, ...]
    heirs: Mapping[bool, np.ndarray]
    """For marks of only drums (True) and of no drums: each part's heir, which for one on that side is itself."""

    @classmethod
    def of(cls, separation: Separation, marks: Sequence[Mark], drum_parts: np.ndarray) -> "Marked":
        """The heir is the part with the most similar spectrum among those that are wholly on the mark's side."""
        alike = np.eye(len(drum_parts), dtype=np.float32)
        if isinstance(separation, Decomposition):
            spectra = np.array(
                [component.spectrum / (component.spectrum.max() or 1) for component in separation.components]
            )
            spectra /= np.linalg.norm(spectra, axis=1, keepdims=True) + 1e-20
            alike += spectra @ spectra.T
        heirs = {}
        for drums in {mark.drums for mark in marks}:
            if len(able := np.flatnonzero(drum_parts == drums)):
                heirs[drums] = able[alike[:, able].argmax(axis=1)]
        return cls(separation, tuple(marks), heirs)


Renderable = Separation | Marked


def render(separation: Renderable, audio: Audio, weights: np.ndarray, start: int, stop: int) -> np.ndarray:
    """The song from sample `start` to `stop` with one weight per part: (samples, channels).

    The result does not depend on how a song is cut into blocks, so what is heard is what is exported. Outside
    the song it is silent.
    """
    if isinstance(separation, Marked):
        samples = _render_marked(separation, audio, np.asarray(weights, np.float32), start, stop)
    else:
        samples = _render_unmarked(separation, audio, weights, start, stop)
    # A mask spreads sound past the song's ends.
    samples[: max(-start, 0)] = 0
    samples[max(len(audio) - start, 0) :] = 0
    return samples


def render_blocks(
    separation: Renderable, audio: Audio, weights: Sequence[np.ndarray], progress: Progress = no_progress
) -> Iterator[list[np.ndarray]]:
    """The whole song, block after block, once for each set of `weights`."""
    plain = separation.separation if isinstance(separation, Marked) else separation
    masked = isinstance(plain, DrumTrack) or plain.resynthesis == "mask"
    size = 2 * BLOCK_FRAMES * plain.stft.hop if isinstance(plain, Decomposition) else 1 << 17
    # Drums and rest are the common case: the second is then a subtraction, and they sum to the mix to the last bit.
    complement = masked and len(weights) == 2 and np.all(weights[0] + weights[1] == 1)

    def block(span: tuple[int, int]) -> list[np.ndarray]:
        if complement:
            first = render(separation, audio, weights[0], *span)
            return [first, audio.block(*span) - first]
        return [render(separation, audio, each, *span) for each in weights]

    for done, blocks in enumerate(thread_map(block, spans(len(audio), size)), 1):
        progress(min(1.0, done * size / len(audio)), "Rendering")
        yield blocks


def render_whole(separation: Renderable, audio: Audio, weights: np.ndarray, progress: Progress = no_progress) -> Audio:
    """The whole song with one weight per part; booleans select parts."""
    blocks = render_blocks(separation, audio, [np.asarray(weights, np.float32)], progress)
    return gather((block[0] for block in blocks), audio.rate, audio.channels)


def _render_unmarked(separation: Separation, audio: Audio, weights: np.ndarray, start: int, stop: int) -> np.ndarray:
    if isinstance(separation, DrumTrack):
        drums, rest = np.asarray(weights, np.float32)
        return rest * audio.block(start, stop) + (drums - rest) * separation.drums.block(start, stop)
    if not np.any(weights) or (separation.resynthesis == "mask" and np.all(weights == weights[0])):
        return np.float32(weights[0]) * audio.block(start, stop)
    stft = separation.stft
    iterations = GRIFFIN_LIM_ITERATIONS if separation.resynthesis == "griffin-lim" else 0
    # An iteration carries a block's edge one window inwards, so this margin keeps it out of the result.
    margin = iterations * stft.size
    low, high = start - margin, stop + margin
    first, last = stft.frames_touching(low, high)
    spectra = stft.spectra(audio, first, last)
    frames = np.arange(first, last)
    if separation.resynthesis == "mask":
        return stft.samples(_masked(separation, spectra, weights, frames), first, start, stop)
    # Equation 5.4, with the mix's balance between the channels kept.
    spectra /= np.abs(spectra).mean(axis=0) + np.float32(1e-20)
    spectra *= separation.to_bins(separation.model(weights, frames))
    magnitudes = np.abs(spectra)
    origin = low // stft.hop
    for _ in range(iterations):
        estimate = Audio(stft.samples(spectra, first, origin * stft.hop, high), audio.rate)
        spectra = stft.spectra(estimate, first - origin, last - origin)
        spectra *= magnitudes / (np.abs(spectra) + np.float32(1e-20))
    return stft.samples(spectra, first, start, stop)


def _masked(decomposition: Decomposition, spectra: np.ndarray, weights: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """The weighted components' spectra, in the place of the mix's."""
    mask, share = decomposition.mask_and_remainder(weights, frames)
    remainder = decomposition.remainder
    to_bins = decomposition.to_bins
    if isinstance(remainder, Audio):
        assert decomposition.guide is not None
        share = to_bins(share)
        guide = to_bins(decomposition.guide.take(frames, axis=0, mode="clip") * np.float32(1 / 255))
        spectra *= to_bins(mask) - share * guide
        spectra += share * decomposition.stft.spectra(remainder, frames[0], frames[-1] + 1)
        return spectra
    spectra *= to_bins(mask)
    if remainder is not None:
        low = remainder.at(frames)
        bins = low.shape[2]
        spectra[:, :, :bins] += share[:, :bins] * low  # the lowest bands are single bins
    return spectra


def _render_marked(marked: Marked, audio: Audio, weights: np.ndarray, start: int, stop: int) -> np.ndarray:
    sound = _render_unmarked(marked.separation, audio, weights, start, stop)
    stft = Stft.scaled(*_MARK_TRANSFORM, audio.rate)
    first, last = stft.frames_touching(start, stop)
    times_s = np.arange(first, last) / stft.frame_rate
    origin = (first * stft.hop - stft.size // 2) // stft.hop
    for drums, heirs in marked.heirs.items():
        held = strength(marked.marks, drums, times_s, stft.frequencies_hz, audio.duration_s)
        if held.any():
            span = (origin * stft.hop, last * stft.hop + stft.size // 2)
            change = Audio(_render_unmarked(marked.separation, audio, weights[heirs] - weights, *span), audio.rate)
            sound += stft.samples(stft.spectra(change, first - origin, last - origin) * held, first, start, stop)
    return sound
