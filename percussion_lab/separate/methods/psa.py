"""Separation by prior subspace analysis: a kick, a snare and a hi-hat, and a few components for all that is left."""

from dataclasses import dataclass

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.dsp.nmf import Factors, Fit
from percussion_lab.dsp.nmf_start import cosine_shapes
from percussion_lab.dsp.psa import Priors, Projection, SubspaceSettings, improved_spectra
from percussion_lab.dsp.stft import Stft
from percussion_lab.progress import Progress, no_progress, within
from percussion_lab.separate.analysis import Analysis
from percussion_lab.separate.sectioned import decompose_sections
from percussion_lab.settings import setting

_NAMES = ("kick", "snare", "hihat")
_ITERATIONS = 15


@dataclass(frozen=True)
class PsaSeparationSettings(SubspaceSettings):
    """The paper models the drums only. Masks need a model of everything, so NMF fits the remainder."""

    hop: int = setting(512, "STFT hop in samples at 44.1 kHz", low=64, high=2048)
    other_components: int = setting(6, "Components for what the three drums leave", low=1, high=60)
    mask_power: float = setting(1.0, "Masks are shares of magnitudes to this power", low=0.5, high=4.0)


def separate(audio: Audio, settings: PsaSeparationSettings, progress: Progress = no_progress) -> Analysis:
    """Decompose a song into the three drums' subspaces (equations 2 and 11) and the rest."""
    priors = Priors.load(settings.model)
    stft = Stft.scaled(settings.window, settings.hop, audio.rate)
    projection = Projection.of_song(audio, stft, priors, settings, within(progress, 0, 0.1))

    def factorise(magnitudes: np.ndarray, _: Progress) -> tuple[Factors, list[bool | str | None]]:
        gains = projection.subspaces(magnitudes).independent
        spectra = improved_spectra(magnitudes, gains)
        left = np.maximum(magnitudes - gains.T @ spectra, 0)
        others = Fit(left, cosine_shapes(settings.other_components, stft.bins)).update(_ITERATIONS).factors()
        factors = Factors(np.vstack([spectra, others.spectra]), np.vstack([gains, others.gains]))
        return factors, [*_NAMES, *[False] * settings.other_components]

    return decompose_sections(
        audio, stft, factorise, within(progress, 0.1, 1), section_s=settings.section_s, mask_power=settings.mask_power
    )
