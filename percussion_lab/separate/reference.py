"""Labels components from a reference: a true drum stem, or one from another separator."""

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.dsp.bands import bands_around
from percussion_lab.dsp.stft import BLOCK_FRAMES
from percussion_lab.errors import LabError
from percussion_lab.parallel import spans, thread_map
from percussion_lab.progress import Progress, no_progress
from percussion_lab.separate.decomposition import Decomposition


def drum_shares(
    decomposition: Decomposition, audio: Audio, drums: Audio, progress: Progress = no_progress
) -> np.ndarray:
    """For each component, the share of its energy that is drums; 0 for a silent one.

    A component's sound is its mask on the mix, so it is the sum of that mask on the drums and on the rest.
    """
    of_drums, of_rest = stem_energies(decomposition, audio, drums, progress)
    return of_drums / np.maximum(of_drums + of_rest, 1e-300)


def stem_energies(
    decomposition: Decomposition, audio: Audio, drums: Audio, progress: Progress = no_progress
) -> np.ndarray:
    """The energy that each component takes from the drums and from the rest: (2, components)."""
    if drums.rate != audio.rate:
        raise LabError(f"the reference is at {drums.rate} Hz and the song at {audio.rate} Hz; they must be alike")
    stft = decomposition.stft
    on_bins = np.array_equal(decomposition.frequencies_hz, stft.frequencies_hz)
    bands = None if on_bins else bands_around(stft.frequencies_hz, decomposition.frequencies_hz)
    step = max(1, stft.size // stft.hop // 4)  # squared Hann windows a quarter apart already sum to a constant

    def energies(span: tuple[int, int]) -> np.ndarray:
        mix, reference = stft.spectra(audio, *span, step), stft.spectra(drums, *span, step)
        if len(reference) != len(mix):
            mix = mix.mean(axis=0, keepdims=True)
            reference = reference.mean(axis=0, keepdims=True)
        powers = np.array([np.square(np.abs(each)).sum(axis=0) for each in (reference, mix - reference)])
        return decomposition.masked_energies(powers if bands is None else bands(powers), np.arange(*span, step))

    blocks = spans(decomposition.frame_count, BLOCK_FRAMES * step)
    total = np.zeros((2, len(decomposition.components)))
    for done, part in enumerate(thread_map(energies, blocks), 1):
        total += part
        progress(done / len(blocks), "Comparing with the reference")
    return total
