"""Cancels harmonic sources from a stereo mix: Gillet and Richard, section II-A.

In each octave band, ICA unmixes the channels into as many pseudo-sources. An SVM judges each by its amplitude envelope,
and those without drums are left out of the synthesis.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.bundled import resource_path
from percussion_lab.dsp.blockwise import filter_blocks, keep_at_rate
from percussion_lab.dsp.ica import Unmixing, independent_components
from percussion_lab.dsp.octave_bank import RATE, RINGING, join_octaves, split_octaves
from percussion_lab.features.envelopes import HOP, amplitude_envelopes, envelope_features
from percussion_lab.learn.components.classifier import Model
from percussion_lab.parallel import spans
from percussion_lab.progress import Progress, no_progress
from percussion_lab.separate.analysis import Analysis
from percussion_lab.separate.separation import DrumTrack
from percussion_lab.settings import Settings, setting

MODEL_FILE = "subband-ica.npz"
NEEDS_STEREO = "Sub-band ICA needs stereo. This sound is mono, so it is left as it is."

_MOST_OBSERVATIONS = 20_000  # plenty for an angle or a few
_LEAST_WIDTH = 1e-7


@dataclass(frozen=True)
class SubbandIcaSettings(Settings):
    """The paper counts losing drums as twice as bad as keeping another instrument, hence its threshold."""

    threshold: float = setting(
        1 / 3,
        "Pseudo-sources less likely than this to hold drums are removed",
        low=0,
        high=1,
        title="Least likelihood of drums",
    )
    section_s: float = setting(30.0, "Longest section that is unmixed as one", low=2.0, high=120.0)


@dataclass(frozen=True, eq=False)
class PseudoSources:
    """What ICA finds in one band."""

    band: int
    unmixing: Unmixing
    signals: np.ndarray
    """(sources, samples)."""
    features: np.ndarray
    """(sources, `features.envelopes.NAMES`)."""


def separate(audio: Audio, settings: SubbandIcaSettings, progress: Progress = no_progress) -> Analysis:
    """The mix without its harmonic pseudo-sources, as the drums."""
    drums = without_harmonic_sources(audio, settings, progress)
    return Analysis(DrumTrack(drums, NEEDS_STEREO if drums is audio else ""))


def without_harmonic_sources(audio: Audio, settings: SubbandIcaSettings, progress: Progress = no_progress) -> Audio:
    """`audio` itself if it is mono, in however many channels."""
    if _is_mono(audio):
        progress(1, "Unmixing")
        return audio
    model = _bundled_model()
    length = round(audio.duration_s * RATE)

    def cancel(block: np.ndarray, start: int) -> np.ndarray:
        bands = split_octaves(block)
        harmonic = [np.zeros_like(band) for band in bands]
        for found in pseudo_sources(bands, RINGING, min(block.shape[1] - RINGING, length - start)):
            dropped = model.confidence_of_rows(found.features) <= settings.threshold
            harmonic[found.band] = found.unmixing.mixing[:, dropped] @ found.signals[dropped]
        return block - join_octaves(harmonic, block.shape[1])

    def whole(source: Audio) -> Audio:
        size = round(settings.section_s * RATE)
        return filter_blocks(source, cancel, size=size, margin=RINGING, progress=progress, stage="Unmixing")

    return keep_at_rate(audio, RATE, whole, keep_above=True)


def pseudo_sources(bands: Sequence[np.ndarray], start: int, stop: int) -> list[PseudoSources]:
    """Those of each octave band, (channels, samples), that has two or more.

    Features are of the full-band samples from `start` to `stop`: the silence around a song is no part of its envelopes.
    """
    found = []
    for index, band in enumerate(bands):
        unmixing = independent_components(band[:, :: max(1, band.shape[1] // _MOST_OBSERVATIONS)], iterations=50)
        if len(unmixing.matrix) > 1:
            signals = unmixing.matrix @ band
            envelopes = amplitude_envelopes(signals, index)[:, start // HOP : stop // HOP + 1]
            found.append(PseudoSources(index, unmixing, signals, envelope_features(envelopes, index)))
    return found


def _is_mono(audio: Audio) -> bool:
    if audio.channels == 1:
        return True
    covariance = np.zeros((audio.channels, audio.channels))
    for span in spans(len(audio), 1 << 18):
        block = audio.block(*span).astype(float)
        covariance += block.T @ block
    *_, second, first = np.linalg.eigvalsh(covariance)
    return bool(second <= _LEAST_WIDTH * first)


@functools.cache
def _bundled_model() -> Model:
    return Model.load(resource_path(MODEL_FILE))
