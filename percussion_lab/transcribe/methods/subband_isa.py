"""Transcription by sub-band ISA (FitzGerald, Coyle and Lawlor, 2002), the baseline of the paper on PSA.

It needs no priors. Two independent subspaces of the low band are taken for kick and snare, and two of the high band for
snare and hi-hat. So it assumes that all three drums play, and that little else does.
"""

from dataclasses import dataclass

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.dsp.isa import independent_subspaces
from percussion_lab.dsp.psa import TOP_HZ, Subspaces, normalised
from percussion_lab.dsp.stft import Stft
from percussion_lab.progress import Progress, no_progress
from percussion_lab.settings import Settings, setting
from percussion_lab.transcribe.envelope_hits import envelope_hits
from percussion_lab.transcribe.hit import Hit


@dataclass(frozen=True)
class SubbandIsaSettings(Settings):
    """The paper on PSA gives no numbers for its baseline; these were chosen on training songs."""

    window: int = setting(4096, "STFT window in samples at 44.1 kHz", low=256, high=16384)
    hop: int = setting(256, "STFT hop in samples at 44.1 kHz", low=64, high=2048)
    section_s: float = setting(10.0, "Length of the sections that are analysed one by one", low=2.0, high=60.0)
    low_band_hz: float = setting(1000.0, "Kick and snare are sought below this", low=200.0, high=4000.0)
    high_band_hz: float = setting(2000.0, "The hi-hat is sought above this", low=500.0, high=12000.0)
    threshold: float = setting(0.6, "A kick or snare rises by this share of the greatest rise", low=0.01, high=0.99)
    hihat_threshold: float = setting(0.25, "The same for the hi-hat", low=0.01, high=0.99)


def transcribe(audio: Audio, settings: SubbandIsaSettings, progress: Progress = no_progress) -> list[Hit]:
    """All candidates, section by section."""
    stft = Stft.scaled(settings.window, settings.hop, audio.rate)
    return envelope_hits(
        audio,
        stft,
        lambda magnitudes: subband_subspaces(magnitudes, stft.frequencies_hz, settings),
        progress,
        section_s=settings.section_s,
        thresholds=(settings.threshold, settings.threshold, settings.hihat_threshold),
    )


def subband_subspaces(magnitudes: np.ndarray, frequencies_hz: np.ndarray, settings: SubbandIsaSettings) -> Subspaces:
    """The envelopes of kick, snare and hi-hat in (frames, bins). The centroid tells a band's two apart."""

    def by_centroid(inside: np.ndarray) -> np.ndarray:
        if inside.sum() < 2:
            return np.zeros((0, len(magnitudes)), np.float32)
        spectra, gains = independent_subspaces(magnitudes[:, inside], 2, in_time=True)
        weights = np.maximum(spectra, 0).astype(float)
        return gains[np.argsort(weights @ frequencies_hz[inside] / (weights.sum(axis=1) + 1e-300))]

    low = by_centroid(frequencies_hz < settings.low_band_hz)
    high = by_centroid((frequencies_hz > settings.high_band_hz) & (frequencies_hz <= TOP_HZ))
    envelopes = np.zeros((3, len(magnitudes)), np.float32)
    envelopes[: len(low)] = low
    if len(high):
        envelopes[2] = high[-1]
    envelopes = normalised(envelopes)
    return Subspaces(envelopes, envelopes)
