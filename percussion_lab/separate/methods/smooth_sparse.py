"""Separation by NMF with smoothness and sparseness costs: Canadas-Quesada et al. (2014).

Each component is percussive or harmonic by the costs that shaped it, so it comes with a fixed class.
"""

from dataclasses import dataclass

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.dsp.nmf import Factors
from percussion_lab.dsp.smooth_sparse_nmf import ConstrainedNmfSettings, factorise, quarter_semitone_starts
from percussion_lab.dsp.stft import Stft
from percussion_lab.progress import Progress, no_progress
from percussion_lab.separate.analysis import Analysis
from percussion_lab.separate.sectioned import decompose_sections
from percussion_lab.settings import Settings, setting

PAPER_RATE = 16000


@dataclass(frozen=True)
class SmoothSparseSettings(Settings):
    """The defaults are the paper's; its excerpts last 30 s."""

    window: int = setting(1024, "STFT window in samples at 16 kHz", low=128, high=8192)
    hop: int = setting(512, "STFT hop in samples at 16 kHz", low=64, high=4096)
    section_s: float = setting(30.0, "Length of the sections that are factorised one by one", low=2.0, high=120.0)
    nmf: ConstrainedNmfSettings = ConstrainedNmfSettings()  # noqa: RUF009


def separate(audio: Audio, settings: SmoothSparseSettings, progress: Progress = no_progress) -> Analysis:
    """Decompose a song on quarter-semitone bands, with Wiener masks."""
    stft = Stft.scaled(settings.window, settings.hop, audio.rate, reference_rate=PAPER_RATE)
    starts = quarter_semitone_starts(stft.bins)
    widths = np.diff(starts, append=stft.bins).astype(np.float32)
    fixed_classes = [True] * settings.nmf.percussive + [False] * settings.nmf.harmonic

    def factorise_sums(means: np.ndarray, watch: Progress) -> tuple[Factors, list[bool]]:
        factors = factorise(means * widths, settings.nmf, watch)
        return Factors(factors.spectra / widths, factors.gains, factors.divergence), fixed_classes

    return decompose_sections(
        audio,
        stft,
        factorise_sums,
        progress,
        section_s=settings.section_s,
        mask_power=2.0,
        to_bands=lambda values: np.add.reduceat(values, starts, axis=-1) / widths,
    )
