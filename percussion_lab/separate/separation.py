"""What a separator returns, and the one function that turns it into sound."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.spool import gather
from percussion_lab.dsp.stft import BLOCK_FRAMES
from percussion_lab.parallel import spans, thread_map
from percussion_lab.progress import Progress, no_progress
from percussion_lab.separate.decomposition import Decomposition

GRIFFIN_LIM_ITERATIONS = 8


@dataclass(frozen=True, eq=False)
class DrumTrack:
    """The result of a separator without components. It has two parts: these drums, and the mix less them."""

    drums: Audio
    """With the song's rate, channels and length."""
    notice: str = ""
    """Something that the user should be told, such as that the method needs stereo."""

    PERCUSSIVE = (True, False)


Separation = Decomposition | DrumTrack


def render(separation: Separation, audio: Audio, weights: np.ndarray, start: int, stop: int) -> np.ndarray:
    """The song from sample `start` to `stop` with one weight per part: (samples, channels).

    The result does not depend on how a song is cut into blocks, so what is heard is what is exported.
    """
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
        spectra *= separation.to_bins(separation.mask(weights, frames))
        return stft.samples(spectra, first, start, stop)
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


def render_blocks(
    separation: Separation, audio: Audio, weights: Sequence[np.ndarray], progress: Progress = no_progress
) -> Iterator[list[np.ndarray]]:
    """The whole song, block after block, once for each set of `weights`."""
    masked = isinstance(separation, DrumTrack) or separation.resynthesis == "mask"
    size = 2 * BLOCK_FRAMES * separation.stft.hop if isinstance(separation, Decomposition) else 1 << 17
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


def render_whole(separation: Separation, audio: Audio, weights: np.ndarray, progress: Progress = no_progress) -> Audio:
    """The whole song with one weight per part; booleans select parts."""
    blocks = render_blocks(separation, audio, [np.asarray(weights, np.float32)], progress)
    return gather((block[0] for block in blocks), audio.rate, audio.channels)
