"""Transcription by prior subspace analysis: FitzGerald, Lawlor and Coyle, section V."""

from dataclasses import dataclass

from percussion_lab.audio.clip import Audio
from percussion_lab.dsp.psa import Priors, Projection, SubspaceSettings
from percussion_lab.dsp.stft import Stft
from percussion_lab.progress import Progress, no_progress, within
from percussion_lab.settings import setting
from percussion_lab.transcribe.envelope_hits import envelope_hits
from percussion_lab.transcribe.hit import Hit


@dataclass(frozen=True)
class PsaSettings(SubspaceSettings):
    """As in the paper, kick and snare share a threshold and the hi-hat's is lower."""

    threshold: float = setting(0.55, "A kick or snare rises by this share of the greatest rise", low=0.01, high=0.99)
    hihat_threshold: float = setting(0.15, "The same for the hi-hat", low=0.01, high=0.99)


def transcribe(audio: Audio, settings: PsaSettings, progress: Progress = no_progress) -> list[Hit]:
    """All candidates, section by section."""
    priors = Priors.load(settings.model)
    stft = Stft.scaled(settings.window, settings.hop, audio.rate)
    projection = Projection.of_song(audio, stft, priors, settings, within(progress, 0, 0.3))
    return envelope_hits(
        audio,
        stft,
        projection.subspaces,
        within(progress, 0.3, 1),
        section_s=settings.section_s,
        thresholds=(settings.threshold, settings.threshold, settings.hihat_threshold),
        song_share=settings.song_share,
    )
