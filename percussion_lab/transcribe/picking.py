"""What the transcribers share in turning their evidence into hits: peaks, confidence and velocity."""

import numpy as np

from percussion_lab.dsp.sliding import sliding_max
from percussion_lab.transcribe.hit import LEAST_CONFIDENCE, Hit

_SOFTEST_DB = -30.0


def peaks(curve: np.ndarray, reach: int, least: float) -> tuple[np.ndarray, np.ndarray]:
    """The frames that exceed `least` and all within `reach`; and the same refined, by a parabola, to fractions."""
    padded = np.pad(curve, 1)
    frames = np.flatnonzero((curve == sliding_max(curve, reach)) & (curve > padded[:-2]) & (curve > least))
    before, at, after = padded[frames], padded[frames + 1], padded[frames + 2]
    return frames, frames + 0.5 * (after - before) / (2 * at - before - after)


def calibrated(scores: np.ndarray, operating_point: float) -> np.ndarray:
    """Scores from 0 to 1 with their odds scaled so that `operating_point` becomes 0.5."""
    scores = np.clip(scores, 0, 1)
    return scores * (1 - operating_point) / (scores * (1 - operating_point) + (1 - scores) * operating_point)


def hits_of(
    drum: str, times_s: np.ndarray, confidences: np.ndarray, amplitudes: np.ndarray, duration_s: float
) -> list[Hit]:
    """The candidates that reach `LEAST_CONFIDENCE`.

    Velocity follows the root of amplitude, as General MIDI synthesisers expect, and is 0.9 for the drum's loud strokes.
    """
    kept = confidences >= LEAST_CONFIDENCE
    if not kept.any():
        return []
    sure = confidences >= min(0.5, confidences.max())
    ratios = np.maximum(amplitudes / (np.percentile(amplitudes[sure], 90) or 1), 10 ** (_SOFTEST_DB / 20))
    rows = np.column_stack([np.clip(times_s, 0, duration_s), np.minimum(0.9 * np.sqrt(ratios), 1), confidences])
    return [Hit(time_s, drum, velocity, confidence) for time_s, velocity, confidence in rows[kept].tolist()]
