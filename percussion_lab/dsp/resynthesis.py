"""Turns a song's changed spectra back into sound, a block at a time."""

from collections.abc import Callable, Iterator

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.spool import gather
from percussion_lab.dsp.stft import BLOCK_FRAMES, Stft
from percussion_lab.parallel import spans, thread_map
from percussion_lab.progress import Progress


def resynthesise(
    audio: Audio, stft: Stft, spectra_of: Callable[[int, int], np.ndarray], progress: Progress, stage: str
) -> Audio:
    """A sound of the shape of `audio`, whose frames ``first`` to ``stop`` are ``spectra_of(first, stop)``.

    Those are complex (channels, frames, bins). The first and last blocks ask for frames outside the song.
    """

    def samples(span: tuple[int, int]) -> np.ndarray:
        first, stop = stft.frames_touching(*span)
        return stft.samples(spectra_of(first, stop), first, *span)

    def blocks() -> Iterator[np.ndarray]:
        places = spans(len(audio), 2 * BLOCK_FRAMES * stft.hop)
        for index, block in enumerate(thread_map(samples, places)):
            progress((index + 1) / len(places), stage)
            yield block

    return gather(blocks(), audio.rate, audio.channels)
