"""Finds hits in the amplitude envelopes of a subspace analysis: FitzGerald, Lawlor and Coyle, section V."""

import itertools
from collections.abc import Callable

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.dsp.psa import Subspaces
from percussion_lab.dsp.sections import sections
from percussion_lab.dsp.stft import Stft
from percussion_lab.progress import Progress
from percussion_lab.transcribe.hit import DRUMS, Hit
from percussion_lab.transcribe.picking import calibrated, hits_of, peaks

_LEAST_GAP_S = 0.06
_RISE = 0.25  # of the window, to either side of a frame
_LEAD = 0.1  # of the window: an envelope rises fastest before the window's centre has reached the stroke


def envelope_hits(
    audio: Audio,
    stft: Stft,
    analyse: Callable[[np.ndarray], Subspaces],
    progress: Progress,
    *,
    section_s: float,
    thresholds: tuple[float, float, float],
    song_share: float = 0.0,
) -> list[Hit]:
    """All candidates, section by section. `analyse` takes a section's (frames, bins) magnitudes.

    A rise has a confidence of one half where it is its drum's threshold times the section's greatest, which counts as
    at least `song_share` of the song's greatest.
    """
    parts = sections(stft.frame_count(len(audio)), stft.frame_rate, section_s)
    # Each section answers for its frames up to the middle of its overlaps. The first starts in the silence before.
    joins = [-np.inf, *((before[1] + after[0]) / 2 for before, after in itertools.pairwise(parts)), np.inf]
    parts[0] = (stft.frames_touching(0, 1)[0], parts[0][1])
    reach = max(1, round(_RISE * stft.size / stft.hop))
    rises = []
    for index, (first, stop) in enumerate(parts):
        progress(index / len(parts), "Finding the drums' envelopes")
        subspaces = analyse(stft.magnitudes(audio, first, stop))
        padded = np.pad([subspaces.projected, subspaces.independent], [(0, 0), (0, 0), (reach, reach)], mode="edge")
        rises.append(np.maximum(padded[..., 2 * reach :] - padded[..., : -2 * reach], 0))
    least = song_share * np.max([each.max(axis=2) for each in rises], axis=0)
    rises = [each / np.maximum(each.max(axis=2), np.maximum(least, 1e-30))[..., None] for each in rises]
    hits = []
    for row, (drum, threshold) in enumerate(zip(DRUMS, thresholds, strict=True)):
        found = []
        for each, (first, _), (low, high) in zip(rises, parts, itertools.pairwise(joins), strict=True):
            candidates = _candidates(each[:, row], reach, stft.frame_rate, threshold) + np.array([[first], [0], [0]])
            found.append(candidates[:, (low <= candidates[0]) & (candidates[0] < high)])
        frames, confidences, amplitudes = np.hstack(found)
        times_s = (frames * stft.hop + _LEAD * stft.size) / stft.rate
        hits += hits_of(drum, times_s, confidences, amplitudes, audio.duration_s)
    return hits


def _candidates(rises: np.ndarray, reach: int, frame_rate: float, threshold: float) -> np.ndarray:
    """Rows of frame, confidence and amplitude. What the gate or ICA removed stays a candidate, below one half."""
    # Times come from the envelope before the gate, whose edge moves with a stroke's loudness.
    ungated, gated = rises
    frames, places = peaks(ungated, max(1, round(_LEAST_GAP_S * frame_rate)), 0.01)
    near = np.clip(frames[:, None] + np.arange(reach + 1), 0, len(ungated) - 1)
    confidences = np.maximum(calibrated(gated[near].max(axis=1), threshold), 0.49 * ungated[frames])
    return np.array([places, confidences, ungated[frames]])
