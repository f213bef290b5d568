"""The temporal features by which sub-band ICA tells drums from harmonic sources: Gillet and Richard, section II-A."""

import numpy as np
import scipy.fft

from percussion_lab.dsp.octave_bank import DECIMATIONS, RATE
from percussion_lab.features.components import gain_features

HOP = 256
FRAME_RATE = RATE / HOP
_SMOOTHING_S = 0.1
_PEAK_LEVEL = 0.8
_SHARED = ("percussiveness", "periodicity", "max_gain_ratio", "presence", "impulsiveness")
NAMES = ("band", "crest_factor", "kurtosis", "skewness", "variation", "peak_time", "peak_fluctuation", *_SHARED)


def amplitude_envelopes(signals: np.ndarray, band: int) -> np.ndarray:
    """The paper's note 2 for (signals, samples) of an octave band: the analytic magnitude under a half Hann window.

    The result has a value for each `HOP` samples of the full-band signal.
    """
    analytic = scipy.fft.ifft(2 * scipy.fft.rfft(signals), signals.shape[1])
    levels = np.abs(analytic).reshape(len(signals), -1, HOP // DECIMATIONS[band]).mean(axis=2)
    window = np.cos(np.linspace(0, np.pi / 2, round(_SMOOTHING_S * FRAME_RATE), endpoint=False)) ** 2
    return np.array([np.convolve(level, window / window.sum())[: len(level)] for level in levels], np.float32)


def envelope_features(envelopes: np.ndarray, band: int) -> np.ndarray:
    """(signals, `NAMES`): the band, Helén and Virtanen's moments and peak lengths, and five of Battenberg's features.

    Those with long tails are logarithms, or a few sources would take up the whole of the scaled range.
    """
    envelopes = envelopes / np.maximum(envelopes.max(axis=1, keepdims=True), 1e-30)
    mean, deviation = envelopes.mean(axis=1) + 1e-6, envelopes.std(axis=1) + 1e-6
    standard = (envelopes - mean[:, None]) / deviation[:, None]
    squares = np.square(standard)
    edges = np.diff(envelopes >= _PEAK_LEVEL * envelopes.max(axis=1, keepdims=True), prepend=False, append=False)
    peak_lengths = [np.diff(np.flatnonzero(row))[::2] for row in edges]
    columns = gain_features(envelopes, FRAME_RATE, np.zeros(0, int), np.zeros(0, int)) | {
        "band": np.full(len(envelopes), band),
        "crest_factor": -np.log(np.hypot(mean, deviation)),
        "kurtosis": np.log1p(np.square(squares).mean(axis=1)),
        "skewness": np.arcsinh((squares * standard).mean(axis=1)),
        "variation": np.log1p(deviation / mean),
        "peak_time": np.log([lengths.mean() for lengths in peak_lengths]),
        "peak_fluctuation": np.log1p([lengths.std() for lengths in peak_lengths]),
    }
    return np.column_stack([columns[name] for name in NAMES])
