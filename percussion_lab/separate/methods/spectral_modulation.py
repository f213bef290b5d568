"""Spectral modulation (Barry, FitzGerald, Coyle and Lawlor, 2005), a baseline of Gillet and Richard's table IV.

A stroke raises many bins at once. The number that rise from one frame to the next is the percussive measure, and each
frame of the mix is scaled by a power of it.
"""

from dataclasses import dataclass

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.dsp.resynthesis import resynthesise
from percussion_lab.dsp.stft import BLOCK_FRAMES, Stft
from percussion_lab.parallel import spans
from percussion_lab.progress import Progress, no_progress, within
from percussion_lab.separate.analysis import Analysis
from percussion_lab.separate.separation import DrumTrack
from percussion_lab.settings import Settings, setting

_HIGHEST_HZ = 16000.0  # above this, lossy codecs switch bands on and off
_FLOOR = np.float32(1e-5)  # of a frame's strongest bin; below it lies rounding noise


@dataclass(frozen=True)
class SpectralModulationSettings(Settings):
    """Gillet and Richard give no numbers; these were chosen on training songs."""

    window: int = setting(2048, "STFT window in samples at 44.1 kHz", low=256, high=16384)
    hop: int = setting(1024, "STFT hop in samples at 44.1 kHz", low=64, high=8192)
    rise_db: float = setting(
        3.0,
        "A bin counts if it rises by this much from the frame before",
        low=0.0,
        high=40.0,
        title="Least rise of a bin",
    )
    power: float = setting(
        1.0,
        "The gain is the count to this power; more gives shorter strokes",
        low=0.1,
        high=8.0,
        title="Stroke sharpness",
    )
    rising_only: bool = setting(False, "Keep only the bins that count")


def separate(audio: Audio, settings: SpectralModulationSettings, progress: Progress = no_progress) -> Analysis:
    """The modulated mix, as the drums. The gain is one where the song's count is highest."""
    stft = Stft.scaled(settings.window, settings.hop, audio.rate)
    frames = stft.frame_count(len(audio))
    counted = stft.frequencies_hz <= _HIGHEST_HZ
    counts = np.zeros(frames, np.float32)
    for first, stop in spans(frames, 8 * BLOCK_FRAMES):
        progress(0.4 * first / frames, "Counting rising bins")
        counts[first:stop] = rising_bins(stft.magnitudes(audio, first - 1, stop), settings.rise_db)[:, counted].sum(1)
    # A clip that is cut out of a song rises in every bin at its ends, which is no measure of its strokes.
    edge = stft.size // stft.hop // 2 + 1
    highest = counts[edge:-edge].max(initial=0) or counts.max() or 1
    gains = np.minimum(counts / highest, 1) ** settings.power

    def modulated(first: int, stop: int) -> np.ndarray:
        spectra = stft.spectra(audio, first - 1, stop)
        mask = gains.take(np.arange(first, stop), mode="clip")[:, None]
        if settings.rising_only:
            mask = mask * rising_bins(np.abs(spectra).mean(axis=0), settings.rise_db)
        return spectra[:, 1:] * mask

    return Analysis(DrumTrack(resynthesise(audio, stft, modulated, within(progress, 0.4, 1), "Modulating")))


def rising_bins(magnitudes: np.ndarray, rise_db: float) -> np.ndarray:
    """Which of (frames, bins) lie more than `rise_db` above the frame before: (frames - 1, bins)."""
    before, now = magnitudes[:-1], magnitudes[1:]
    return now > np.maximum(before * np.float32(10 ** (rise_db / 20)), _FLOOR * now.max(axis=1, keepdims=True))
