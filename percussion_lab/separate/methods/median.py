"""Median-filter separation (FitzGerald, 2010), the baseline of Canadas-Quesada et al.

A median across frequency removes partials, and one across time removes strokes. The two results give a Wiener mask.
Each channel is filtered on its own, and the defaults are librosa's, so the result is ``librosa.effects.hpss``'s.
"""

from dataclasses import dataclass

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.dsp.resynthesis import resynthesise
from percussion_lab.dsp.running_median import running_median
from percussion_lab.dsp.stft import Stft
from percussion_lab.errors import LabError
from percussion_lab.progress import Progress, no_progress
from percussion_lab.separate.analysis import Analysis
from percussion_lab.separate.separation import DrumTrack
from percussion_lab.settings import Settings, setting


@dataclass(frozen=True)
class MedianSettings(Settings):
    """The defaults are librosa's."""

    window: int = setting(2048, "STFT window in samples at 44.1 kHz", low=256, high=16384)
    hop: int = setting(512, "STFT hop in samples at 44.1 kHz", low=64, high=8192)
    harmonic_frames: int = setting(
        31, "Length of the median across time; odd", low=3, high=301, title="Median across time"
    )
    percussive_bins: int = setting(
        31, "Length of the median across frequency; odd", low=3, high=301, title="Median across frequency"
    )
    mask_power: float = setting(2.0, "The mask is a share of magnitudes to this power", low=0.5, high=8.0)
    margin: float = setting(
        1.0, "Drums must exceed the harmonic level by this factor", low=1.0, high=10.0, title="Margin over held notes"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (self.harmonic_frames % 2 and self.percussive_bins % 2):
            raise LabError("settings harmonic_frames and percussive_bins must be odd")


def separate(audio: Audio, settings: MedianSettings, progress: Progress = no_progress) -> Analysis:
    """The percussive part, as the drums."""
    stft = Stft.scaled(settings.window, settings.hop, audio.rate)
    count = stft.frame_count(len(audio))
    reach = settings.harmonic_frames // 2

    def masked(first: int, stop: int) -> np.ndarray:
        spectra = stft.spectra(audio, first - reach, stop + reach)
        # Beyond the song's ends the frames are mirrored, as librosa's are.
        wrapped = np.arange(first - reach, stop + reach) % (2 * count)
        rows = np.clip(np.minimum(wrapped, 2 * count - 1 - wrapped) - (first - reach), 0, len(wrapped) - 1)
        for channel in spectra:
            channel[reach:-reach] *= _mask(np.abs(channel)[rows], settings)
        return spectra[:, reach:-reach]

    return Analysis(DrumTrack(resynthesise(audio, stft, masked, progress, "Median filtering")))


def _mask(magnitudes: np.ndarray, settings: MedianSettings) -> np.ndarray:
    """The percussive mask of (frames, bins), less the frames at either end that the median across time uses up."""
    frames, bins = settings.harmonic_frames // 2, settings.percussive_bins // 2
    harmonic = running_median(np.ascontiguousarray(magnitudes.T), frames).T * np.float32(settings.margin)
    percussive = running_median(np.pad(magnitudes[frames:-frames], [(0, 0), (bins, bins)], "symmetric"), bins)
    larger = np.maximum(percussive, harmonic) + np.float32(1e-36)
    percussive, harmonic = ((level / larger) ** settings.mask_power for level in (percussive, harmonic))
    return percussive / np.maximum(percussive + harmonic, 1)
