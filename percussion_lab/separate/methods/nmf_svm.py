"""Battenberg's system (2009, chapter 5) up to the classifier: NMF in sections, and each component's features."""

from dataclasses import dataclass

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.dsp.nmf_routines import NmfSettings, factorise, shared_starts
from percussion_lab.dsp.onset_curve import Onsets
from percussion_lab.dsp.onsets import OnsetSettings, join_onsets, section_onsets
from percussion_lab.dsp.sections import sections
from percussion_lab.dsp.stft import Stft
from percussion_lab.parallel import thread_map
from percussion_lab.progress import Progress, no_progress, within
from percussion_lab.separate.analysis import Analysis
from percussion_lab.separate.decomposition import Component, Decomposition, Factorisation
from percussion_lab.separate.sectioned import described_section
from percussion_lab.settings import Settings, setting

_MOST_SHARED_FRAMES = 8000  # of a whole song, from which shared spectra are learned


@dataclass(frozen=True)
class NmfSvmSettings(Settings):
    """The defaults are the paper's, but for the soft mask."""

    window: int = setting(4096, "STFT window in samples at 44.1 kHz", low=256, high=16384)
    hop: int = setting(256, "STFT hop in samples at 44.1 kHz", low=64, high=4096)
    section_s: float = setting(20.0, "Length of the sections that are factorised one by one", low=2.0, high=60.0)
    nmf: NmfSettings = NmfSettings()  # noqa: RUF009
    onsets: OnsetSettings = OnsetSettings()  # noqa: RUF009
    resynthesis: str = setting(
        "mask",
        "mask: stems sum to the mix; direct: the model's magnitudes with the mix's phase (equation 5.4)",
        choices=("mask", "direct"),
    )
    mask_power: float = setting(1.0, "Masks are shares of magnitudes to this power", low=0.5, high=4.0)
    shared_components: int = setting(
        0,
        "Components whose spectra are the same in all sections; the first 12 start as drums (section 6.4)",
        low=0,
        high=100,
        title="Spectra shared by sections",
    )
    stereo: bool = setting(
        False,
        "Factorise the channels side by side, so that panning tells sounds apart (section 6.4)",
        title="Stereo NMF",
    )


def separate(audio: Audio, settings: NmfSvmSettings, progress: Progress = no_progress) -> Analysis:
    """Decompose a song. Component 14 of section 2 has the key ``2.14``; a song of one section has plain numbers."""
    stft = Stft.scaled(settings.window, settings.hop, audio.rate)
    parts = sections(stft.frame_count(len(audio)), stft.frame_rate, settings.section_s)
    stereo = settings.stereo and audio.channels > 1
    spectrogram = stft.channel_magnitudes if stereo else stft.magnitudes
    starts = None
    if settings.shared_components and len(parts) > 1:
        step = max(stft.size // stft.hop, parts[-1][1] // _MOST_SHARED_FRAMES)
        thinned = (spectrogram(audio, first, stop, step) for first, stop in parts)
        starts = shared_starts(thinned, stft, settings.nmf, settings.shared_components, within(progress, 0, 0.3))
        progress = within(progress, 0.3, 1)

    def analyse(index: int) -> tuple[Factorisation, Onsets]:
        first, stop = parts[index]
        data = spectrogram(audio, first, stop)
        magnitudes = data.mean(axis=0) if stereo else data
        onsets = section_onsets(magnitudes, stft, settings.onsets)
        peak_frames = np.rint(onsets.peak_times_s * stft.frame_rate).astype(int)
        factors = factorise(data, stft, settings.nmf, peak_frames, starts[index] if starts else None)
        components = [
            Component("", spectrum, gain, first) for spectrum, gain in zip(factors.spectra, factors.gains, strict=True)
        ]
        start_s = first / stft.frame_rate
        in_song = Onsets(onsets.times_s + start_s, onsets.peak_times_s + start_s, onsets.accent, stft.frame_rate)
        factorisation = described_section(
            parts, index, components, magnitudes, in_song, stft.frequencies_hz, stft.frame_rate, factors=factors
        )
        return factorisation, onsets

    progress(0, "Factorising")
    factorisations, found = [], []
    for factorisation, onsets in thread_map(analyse, range(len(parts))):
        factorisations.append(factorisation)
        found.append(onsets)
        progress(len(found) / len(parts), "Factorising")
    decomposition = Decomposition(
        stft,
        len(audio),
        stft.frequencies_hz,
        tuple(factorisations),
        mask_power=settings.mask_power,
        resynthesis=settings.resynthesis,
    )
    return Analysis(decomposition, join_onsets(found, parts))
