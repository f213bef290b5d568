"""The complex filter of the low band, where a kick and a bass share bins and no real mask can part them.

For each frame and low bin the guide gives complex taps over the neighbouring frames and bins. Their output, the
*remainder*, is added to the masked mix.
"""

import numpy as np

from percussion_lab.dsp.stft import BLOCK_FRAMES, Stft
from percussion_lab.learn.convnet import sigmoid
from percussion_lab.parallel import spans

LOW_BINS = 24
"""Up to 500 Hz."""
TAP_FRAMES = (0, -1, 1, -2, 2, -4, 4)
TAP_BINS = (0, -1, 1)
TAPS = len(TAP_FRAMES) * len(TAP_BINS)
FILTER_REACH = max(TAP_FRAMES)
FILTER_OUTPUTS = 2 * TAPS + 1
"""For each bin: the taps' real and imaginary parts in turn, then the logit of a gain on them all."""


def neighbours(spectra: np.ndarray, stft: Stft) -> np.ndarray:
    """What each tap hears, turned so that a sinusoid at a bin's centre has one phase in all of that bin's taps.

    That is what lets one set of weights serve every bin. `spectra` is complex, (..., frames, more than `LOW_BINS`),
    with silence assumed around it; the result is (..., frames, LOW_BINS, TAPS).
    """
    frames = spectra.shape[-2]
    padding = [(0, 0)] * (spectra.ndim - 2) + [(FILTER_REACH, FILTER_REACH), (1, 0)]
    padded = np.pad(spectra[..., : LOW_BINS + 1], padding)
    turn_per_frame = -2j * np.pi * stft.hop / stft.size * np.arange(LOW_BINS)
    heard = np.empty((*spectra.shape[:-1], LOW_BINS, TAPS), np.complex64)
    for tap, (later, higher) in enumerate((frame, bin_) for frame in TAP_FRAMES for bin_ in TAP_BINS):
        turn = (np.exp(turn_per_frame * later) * (-1) ** abs(higher)).astype(np.complex64)
        shifted = padded[..., FILTER_REACH + later :, 1 + higher :]
        np.multiply(shifted[..., :frames, :LOW_BINS], turn, out=heard[..., tap])
    return heard


def filtered(outputs: np.ndarray, spectra: np.ndarray, first: int, stft: Stft) -> np.ndarray:
    """The remainder, (channels, frames, LOW_BINS), from the network's (frames, LOW_BINS, FILTER_OUTPUTS).

    `spectra` is (channels, frames, more than LOW_BINS), and its frame `first` goes with the first of `outputs`.
    """
    result = np.empty((len(spectra), len(outputs), LOW_BINS), np.complex64)
    for start, stop in spans(len(outputs), BLOCK_FRAMES):
        before = min(FILTER_REACH, first + start)
        heard = neighbours(spectra[:, first + start - before : first + stop + FILTER_REACH], stft)
        taps = np.ascontiguousarray(outputs[start:stop, :, :-1]).view(np.complex64)
        gain = sigmoid(outputs[start:stop, :, -1])
        result[:, start:stop] = np.einsum("ctkj,tkj->ctk", heard[:, before : before + stop - start], taps) * gain
    return result
