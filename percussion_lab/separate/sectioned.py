"""Builds a decomposition from any factorisation of a song's sections, and describes its components."""

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.dsp.nmf import Factors
from percussion_lab.dsp.onset_curve import Onsets
from percussion_lab.dsp.onsets import detect_onsets
from percussion_lab.dsp.sections import sections
from percussion_lab.dsp.stft import Stft
from percussion_lab.progress import Progress, within
from percussion_lab.separate.analysis import Analysis
from percussion_lab.separate.decomposition import Component, Decomposition, Factorisation
from percussion_lab.separate.describe import described

Factoriser = Callable[[np.ndarray, Progress], tuple[Factors, Sequence[bool | str | None]]]
"""Turns a section's (frames, frequencies) magnitudes into factors, and each component's fixed class.

A drum's name as the class makes the component percussive and names it.
"""


def decompose_sections(
    audio: Audio,
    stft: Stft,
    factorise: Factoriser,
    progress: Progress,
    *,
    section_s: float,
    mask_power: float,
    resynthesis: str = "mask",
    to_bands: Callable[[np.ndarray], np.ndarray] = np.asarray,
) -> Analysis:
    """Factorise `audio` in overlapping sections, each with its strongest component first.

    `to_bands` averages the last axis from bins into bands, for a method that works on those.
    """
    onsets = detect_onsets(audio, progress=within(progress, 0, 0.15))
    frequencies_hz = to_bands(stft.frequencies_hz)
    parts = sections(stft.frame_count(len(audio)), stft.frame_rate, section_s)

    def factorisation(index: int) -> Factorisation:
        first, stop = parts[index]
        watch = within(within(progress, 0.15, 1), index / len(parts), (index + 1) / len(parts))
        watch(0, "Factorising")
        magnitudes = to_bands(stft.magnitudes(audio, first, stop))
        factors, fixed_classes = factorise(magnitudes, within(watch, 0, 0.8))
        factors = factors.normalised()
        found = [
            Component("", spectrum, gain, first, fixed_class=True, name=fixed_class)
            if isinstance(fixed_class, str)
            else Component("", spectrum, gain, first, fixed_class=fixed_class)
            for spectrum, gain, fixed_class in zip(factors.spectra, factors.gains, fixed_classes, strict=True)
        ]
        found.sort(key=lambda each: -each.energy)
        watch(0.8, "Describing components")
        return described_section(
            parts, index, found, magnitudes, onsets, frequencies_hz, stft.frame_rate, factors=factors
        )

    factorisations = tuple(map(factorisation, range(len(parts))))
    progress(1, "Describing components")
    decomposition = Decomposition(stft, len(audio), frequencies_hz, factorisations, mask_power, resynthesis=resynthesis)
    return Analysis(decomposition, onsets)


def described_section(
    parts: Sequence[tuple[int, int]],
    index: int,
    found: Sequence[Component],
    magnitudes: np.ndarray,
    onsets: Onsets,
    frequencies_hz: np.ndarray,
    frame_rate: float,
    *,
    factors: Factors,
) -> Factorisation:
    """Section `index` of `parts`: its components keyed in order and described, fading where its neighbours overlap."""
    first, stop = parts[index]
    prefix = f"{index + 1}." if len(parts) > 1 else ""
    components = [dataclasses.replace(each, key=f"{prefix}{number}") for number, each in enumerate(found, 1)]
    return Factorisation(
        described(
            components, components, lambda frames: magnitudes[frames - first], onsets, frequencies_hz, frame_rate
        ),
        fade_in=parts[index - 1][1] - first if index else 0,
        fade_out=stop - parts[index + 1][0] if index + 1 < len(parts) else 0,
        divergence=factors.divergence,
    )
