"""Separation by partial co-factorisation (NMPCF), the supervised baseline of Canadas-Quesada et al.

The components that the song shares with bundled spectra of drums alone are the percussive ones.
"""

import functools
from dataclasses import dataclass

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.bundled import resource_path
from percussion_lab.dsp.bands import Bands, integer_mel_bands
from percussion_lab.dsp.cofactorisation import CofactorisationSettings, cofactorise
from percussion_lab.dsp.nmf_start import DrumSpectra
from percussion_lab.dsp.stft import Stft
from percussion_lab.progress import Progress, no_progress
from percussion_lab.separate.analysis import Analysis
from percussion_lab.separate.sectioned import decompose_sections
from percussion_lab.settings import Settings, setting

SOLO_FILE = "nmpcf-drums.npz"
_WINDOW, _HOP, _BANDS = 2048, 512, 256


@dataclass(frozen=True)
class NmpcfSettings(Settings):
    """The window is that of the bundled spectra, so it is no setting."""

    section_s: float = setting(10.0, "Length of the sections that are factorised one by one", low=2.0, high=120.0)
    nmf: CofactorisationSettings = CofactorisationSettings()  # noqa: RUF009
    mask_power: float = setting(1.0, "Masks are shares of magnitudes to this power", low=0.5, high=4.0)


def transform(rate: int) -> tuple[Stft, Bands]:
    """The STFT, and the mel bands whose means are factorised."""
    stft = Stft.scaled(_WINDOW, _HOP, rate)
    return stft, integer_mel_bands(stft.frequencies_hz, _BANDS)


def separate(
    audio: Audio, settings: NmpcfSettings, progress: Progress = no_progress, *, solo: DrumSpectra | None = None
) -> Analysis:
    """Decompose a song beside the `solo` drums, by default the bundled ones."""
    stft, bands = transform(audio.rate)
    drums = (solo or _bundled_solo()).at(bands.centres_hz)
    fixed_classes = [True] * settings.nmf.percussive + [False] * settings.nmf.harmonic
    return decompose_sections(
        audio,
        stft,
        lambda means, watch: (cofactorise(means, drums, settings.nmf, watch), fixed_classes),
        progress,
        section_s=settings.section_s,
        mask_power=settings.mask_power,
        to_bands=bands.mean,
    )


@functools.cache
def _bundled_solo() -> DrumSpectra:
    stored = DrumSpectra.load(resource_path(SOLO_FILE))
    return DrumSpectra(stored.names, stored.frequencies_hz, stored.spectra.astype(np.float32))
