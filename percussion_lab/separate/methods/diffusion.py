"""Complementary diffusion (Ono et al., 2008), which Canadas-Quesada et al. compare with under the name HPSS.

The compressed spectrogram is divided into a part that is smooth along time and one that is smooth along frequency.
"""

from dataclasses import dataclass

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.dsp.resynthesis import resynthesise
from percussion_lab.dsp.stft import Stft
from percussion_lab.progress import Progress, no_progress
from percussion_lab.separate.analysis import Analysis
from percussion_lab.separate.separation import DrumTrack
from percussion_lab.settings import Settings, setting


@dataclass(frozen=True)
class DiffusionSettings(Settings):
    """Chosen on training songs. Ono et al. have a balance and a compression of 0.3, and a binary mask."""

    window: int = setting(8192, "STFT window in samples at 44.1 kHz", low=256, high=16384)
    hop: int = setting(1024, "STFT hop in samples at 44.1 kHz", low=64, high=8192)
    balance: float = setting(
        0.5,
        "α: the weight of smoothness along time; more gives more drums",
        low=0.01,
        high=0.99,
        title="Lean towards drums",
    )
    compression: float = setting(
        0.5, "γ: the power spectrogram is raised to this", low=0.05, high=1.0, title="Level compression"
    )
    iterations: int = setting(50, "Steps of diffusion", low=1, high=500)
    binary: bool = setting(
        False, "Each bin goes whole to the larger part; off gives a Wiener mask", title="All-or-nothing mask"
    )


def separate(audio: Audio, settings: DiffusionSettings, progress: Progress = no_progress) -> Analysis:
    """The percussive part, as the drums."""
    stft = Stft.scaled(settings.window, settings.hop, audio.rate)
    reach = settings.iterations  # a step carries a value one frame, so blocks join exactly

    def masked(first: int, stop: int) -> np.ndarray:
        spectra = stft.spectra(audio, first - reach, stop + reach)
        compressed = np.abs(spectra).mean(axis=0) ** np.float32(2 * settings.compression)
        share = diffuse(compressed, settings.balance, settings.iterations) / np.maximum(compressed, np.float32(1e-36))
        share = share[reach:-reach]
        if settings.binary:
            return spectra[:, reach:-reach] * (share > 0.5)
        percussive, harmonic = (part ** np.float32(1 / settings.compression) for part in (share, 1 - share))
        return spectra[:, reach:-reach] * (percussive / (percussive + harmonic))

    progress(0, "Diffusing")
    return Analysis(DrumTrack(resynthesise(audio, stft, masked, progress, "Diffusing")))


def diffuse(spectrogram: np.ndarray, balance: float, iterations: int) -> np.ndarray:
    """The percussive part P of a non-negative (frames, bins) W; the harmonic part is H = W - P.

    From equal halves, each step adds to H a quarter of α times its second difference along time, less 1 - α times
    that of P along frequency, and holds it between 0 and W. The steps descend on α Σ(ΔH)² + (1 - α) Σ(ΔP)².
    """
    harmonic = spectrogram / 2
    for _ in range(iterations):
        along_time = np.diff(harmonic, axis=0) * np.float32(balance / 4)
        along_frequency = np.diff(spectrogram - harmonic, axis=1) * np.float32((1 - balance) / 4)
        harmonic[:-1] += along_time
        harmonic[1:] -= along_time
        harmonic[:, :-1] -= along_frequency
        harmonic[:, 1:] += along_frequency
        np.clip(harmonic, 0, spectrogram, out=harmonic)
    return spectrogram - harmonic
