"""The gain that follows a drum's strokes: a short rise before each, and an exponential decay after it."""

import numpy as np

_MOST_TIME_CONSTANTS = 40.0  # further out, the gain would be denormal


def stroke_gains(
    times_s: np.ndarray, onsets_s: np.ndarray, height: float, decay_s: float, attack_s: float
) -> np.ndarray:
    """The largest of the strokes' envelopes: one drum's term of the gains in Gillet and Richard's section IV-A3.

    Parameters
    ----------
    times_s
        (samples,): where to evaluate it.
    onsets_s
        (strokes,), ascending.
    height, decay_s
        An envelope is ``height * exp(-t / decay_s)``.
    attack_s
        The length of a linear rise before each stroke. It is ours: an onset is known only to a few milliseconds, and a
        step would click.

    Returns
    -------
    gains
        (samples,), from 0 to 1.
    """
    fenced = np.concatenate([[-np.inf], onsets_s, [np.inf]])
    following = np.searchsorted(fenced, times_s, side="right")
    since = np.minimum((times_s - fenced[following - 1]) / decay_s, _MOST_TIME_CONSTANTS).astype(np.float32)
    rise = np.maximum(1 - (fenced[following] - times_s) / attack_s, 0).astype(np.float32)
    decay = np.where(since < _MOST_TIME_CONSTANTS, np.float32(height) * np.exp(-since), 0)
    return np.maximum(np.minimum(decay, 1), np.float32(min(height, 1)) * rise)
