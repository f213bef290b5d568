"""Transcription by prior subspace analysis: FitzGerald, Lawlor and Coyle, section V."""

import itertools
from dataclasses import dataclass

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.dsp.psa import Priors, Subspaces, SubspaceSettings, prior_subspaces
from percussion_lab.dsp.sections import sections
from percussion_lab.dsp.stft import Stft
from percussion_lab.progress import Progress, no_progress
from percussion_lab.settings import setting
from percussion_lab.transcribe.hit import DRUMS, Hit
from percussion_lab.transcribe.picking import calibrated, hits_of, peaks

_LEAST_GAP_S = 0.06
_RISE = 0.25  # of the window, to either side of a frame
_LEAD = 0.1  # of the window: an envelope rises fastest before the window's centre has reached the stroke


@dataclass(frozen=True)
class PsaSettings(SubspaceSettings):
    """As in the paper, kick and snare share a threshold and the hi-hat's is lower."""

    threshold: float = setting(0.45, "A kick or snare rises by this share of the greatest rise", low=0.01, high=0.99)
    hihat_threshold: float = setting(0.15, "The same for the hi-hat", low=0.01, high=0.99)


def transcribe(audio: Audio, settings: PsaSettings, progress: Progress = no_progress) -> list[Hit]:
    """All candidates, section by section."""
    priors = Priors.load(settings.model)
    stft = Stft.scaled(settings.window, settings.hop, audio.rate)
    parts = sections(stft.frame_count(len(audio)), stft.frame_rate, settings.section_s)
    # Each section answers for its frames up to the middle of its overlaps. The first starts in the silence before.
    joins = [-np.inf, *((before[1] + after[0]) / 2 for before, after in itertools.pairwise(parts)), np.inf]
    parts[0] = (stft.frames_touching(0, 1)[0], parts[0][1])
    found: list[list[np.ndarray]] = [[] for _ in DRUMS]
    for index, (first, stop) in enumerate(parts):
        progress(index / len(parts), "Projecting on the priors")
        subspaces = prior_subspaces(stft.magnitudes(audio, first, stop), stft.frequencies_hz, priors, settings)
        for row, rows in enumerate(found):
            candidates = _candidates(subspaces, row, stft, settings) + np.array([[first], [0], [0]])
            rows.append(candidates[:, (joins[index] <= candidates[0]) & (candidates[0] < joins[index + 1])])
    hits = []
    for drum, rows in zip(DRUMS, found, strict=True):
        frames, confidences, amplitudes = np.hstack(rows)
        times_s = (frames * stft.hop + _LEAD * stft.size) / stft.rate
        hits += hits_of(drum, times_s, confidences, amplitudes, audio.duration_s)
    return hits


def _candidates(subspaces: Subspaces, row: int, stft: Stft, settings: PsaSettings) -> np.ndarray:
    """Rows of frame, confidence and amplitude. What the gate or ICA removed stays a candidate, below one half."""
    reach, gap = max(1, round(_RISE * stft.size / stft.hop)), max(1, round(_LEAST_GAP_S * stft.frame_rate))
    threshold = settings.hihat_threshold if DRUMS[row] == "hihat" else settings.threshold

    def rise(envelope: np.ndarray) -> np.ndarray:
        padded = np.pad(envelope, reach, mode="edge")
        rises = np.maximum(padded[2 * reach :] - padded[: -2 * reach], 0)
        return rises / (rises.max() or 1)

    # Times come from the envelope before the gate, whose edge moves with a stroke's loudness.
    ungated = rise(subspaces.projected[row])
    frames, places = peaks(ungated, gap, 0.01)
    near = np.clip(frames[:, None] + np.arange(reach + 1), 0, len(ungated) - 1)
    scores = rise(subspaces.independent[row])[near].max(axis=1)
    confidences = np.maximum(calibrated(scores, threshold), 0.49 * ungated[frames])
    return np.array([places, confidences, ungated[frames]])
