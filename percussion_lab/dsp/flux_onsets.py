"""Onsets from the spectral energy flux: Gillet and Richard, section III-B, after Alonso, Richard and David.

The paper gives the stages but few numbers. Here a 23 ms window (512 channels at 44.1 kHz) moves by 5.8 ms, the low-pass
filter is a 29 ms Hann window, compression is logarithmic from 60 dB below the song's loud passages, and the
differentiator is the maximally flat one of order 6. All filters are symmetric, so nothing is delayed.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import correlate1d, maximum_filter1d, median_filter

from percussion_lab.audio.clip import Audio
from percussion_lab.dsp.onset_curve import Onsets
from percussion_lab.dsp.stft import Stft
from percussion_lab.parallel import spans
from percussion_lab.progress import Progress, no_progress, within
from percussion_lab.settings import Settings, setting

LOW_PASS = np.array([1, 3, 4, 3, 1], np.float32) / 12
DIFFERENTIATOR = np.array([-1, 9, -45, 0, 45, -9, 1], np.float32) / 60
KNEE = 1e-3
_CHANNELS = 512
_LEAST_THRESHOLD = 1e-3  # nepers per frame and channel; the median is zero between the strokes of a dry recording
_LEAD_S = 0.008  # the logarithm rises fastest while a stroke is still in the window's leading half


@dataclass(frozen=True)
class FluxOnsetSettings(Settings):
    """The defaults favour recall, as the paper's do: a classifier drops the onsets of other instruments."""

    alpha: float = setting(
        1.25, "An onset exceeds the running median by this factor", low=1, high=20, title="Onset threshold"
    )
    median_s: float = setting(0.25, "Length of the median filter", low=0.02, high=5)
    least_gap_s: float = setting(0.035, "Of two peaks closer than this, only the higher is an onset", low=0.006, high=1)


def flux_onsets(
    signals: Audio | Sequence[Audio], settings: FluxOnsetSettings | None = None, progress: Progress = no_progress
) -> Onsets:
    """Section III-B: the peaks of d(m) that exceed α τ(m), where τ is its running median.

    Parameters
    ----------
    signals
        A song, or several versions of it, alike in rate and length, whose detection functions are summed.
    settings
        α, the median's length, and the least gap between onsets.
    progress
        Called after each block.

    Returns
    -------
    Onsets
        Times in seconds, which also stand for the onset-peaks. The curve is d(m), with its largest value at one.
    """
    settings = settings or FluxOnsetSettings()
    signals = [signals] if isinstance(signals, Audio) else signals
    flux = np.mean(
        [
            spectral_energy_flux(signal, within(progress, index / len(signals), (index + 1) / len(signals)))
            for index, signal in enumerate(signals)
        ],
        axis=0,
    )
    frame_rate = _stft(signals[0].rate).frame_rate
    threshold = median_filter(flux, 2 * round(settings.median_s * frame_rate / 2) + 1, mode="reflect")
    highest = maximum_filter1d(flux, 2 * round(settings.least_gap_s * frame_rate) + 1, mode="constant")
    rising = np.diff(flux, prepend=0) > 0
    frames = np.flatnonzero(
        (flux == highest) & rising & (flux > settings.alpha * np.maximum(threshold, _LEAST_THRESHOLD))
    )
    times_s = frames / frame_rate + _LEAD_S
    times_s = times_s[times_s < signals[0].duration_s]
    return Onsets(times_s, times_s, flux / (flux.max() or 1), frame_rate)


def spectral_energy_flux(audio: Audio, progress: Progress = no_progress) -> np.ndarray:
    """The detection function d(m): the mean over frequency channels of the rise in compressed level.

    Returns
    -------
    flux
        (frames,), 5.8 ms apart, in nepers per frame. It does not depend on the level of `audio`.
    """
    stft = _stft(audio.rate)
    count = stft.frame_count(len(audio))
    loudest = max(
        float(np.square(audio.block(*span), dtype=float).mean()) for span in spans(len(audio) + 1, audio.rate)
    )
    flux = np.zeros(count, np.float32)
    if loudest == 0:
        return flux
    knee = np.float32(KNEE * np.sqrt(loudest * np.square(stft.window).sum()))
    margin = len(LOW_PASS) // 2 + len(DIFFERENTIATOR) // 2
    for first, stop in spans(count, 1024):
        progress(first / count, "Finding onsets")
        magnitudes = stft.magnitudes(audio, first - margin, stop + margin)[:, 1 : _CHANNELS + 1]
        level = np.log1p(correlate1d(magnitudes, LOW_PASS, axis=0) / knee)
        flux[first:stop] = np.maximum(correlate1d(level, DIFFERENTIATOR, axis=0)[margin:-margin], 0).mean(axis=1)
    return flux


def _stft(rate: int) -> Stft:
    return Stft.scaled(2 * _CHANNELS, 256, rate)
