"""Separation by independent subspace analysis (FitzGerald, Lawlor and Coyle, section I); the SVM labels the result."""

from dataclasses import dataclass

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.dsp.isa import independent_subspaces
from percussion_lab.dsp.nmf import Factors
from percussion_lab.dsp.stft import Stft
from percussion_lab.progress import Progress, no_progress
from percussion_lab.separate.analysis import Analysis
from percussion_lab.separate.sectioned import decompose_sections
from percussion_lab.settings import Settings, setting


@dataclass(frozen=True)
class IsaSettings(Settings):
    """The paper gives no numbers for ISA; these were chosen on training songs."""

    window: int = setting(4096, "STFT window in samples at 44.1 kHz", low=256, high=16384)
    hop: int = setting(512, "STFT hop in samples at 44.1 kHz", low=64, high=4096)
    section_s: float = setting(20.0, "Length of the sections that are analysed one by one", low=2.0, high=60.0)
    components: int = setting(
        20, "Principal components kept in each section", low=2, high=100, title="Components per section"
    )
    independence: str = setting(
        "time",
        "Whether the spectra (equation 6) or the gains are made independent",
        choices=("frequency", "time"),
        title="Make independent",
    )
    resynthesis: str = setting(
        "mask",
        "mask: stems sum to the mix; else the model's magnitudes, with the mix's phase (direct) or an estimated one",
        choices=("mask", "direct", "griffin-lim"),
    )
    mask_power: float = setting(1.0, "Masks are shares of magnitudes to this power", low=0.5, high=4.0)


def separate(audio: Audio, settings: IsaSettings, progress: Progress = no_progress) -> Analysis:
    """Decompose a song into independent subspaces."""
    return decompose_sections(
        audio,
        Stft.scaled(settings.window, settings.hop, audio.rate),
        lambda magnitudes, _: _subspaces(magnitudes, settings),
        progress,
        section_s=settings.section_s,
        mask_power=settings.mask_power,
        resynthesis=settings.resynthesis,
    )


def _subspaces(magnitudes: np.ndarray, settings: IsaSettings) -> tuple[Factors, list[bool | None]]:
    """A mask needs magnitudes, so each signed component gives up its negative values."""
    spectra, gains = independent_subspaces(magnitudes, settings.components, in_time=settings.independence == "time")
    if not len(spectra):  # nothing varies, so one component stands for it all
        return Factors(magnitudes.mean(axis=0, keepdims=True), np.ones((1, len(magnitudes)), np.float32)), [None]
    return Factors(np.maximum(spectra, 0), np.maximum(gains, 0)), [None] * len(spectra)
