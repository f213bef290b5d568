"""Finds the bars in a pulse, and with them whether the pulse is on the beat or between beats."""

from dataclasses import dataclass

import numpy as np

from percussion_lab.transcribe.beat_features import BeatFeatures
from percussion_lab.transcribe.pulse import best_path

# What speaks for each place in a bar: kick, snare, hi-hat, crash, bass onset, other onset, and the change of harmony
# over one beat and over two. Rounded from a logistic regression that tells a bar from its rotations; the crash's
# weights and those of `_WEAK` are set by reasoning.
_ONE = (1.0, -0.7, 0.1, 0.8, 0.8, 0.2, 0.2, 0.9)
_BACKBEAT = (0.0, 0.8, 0.0, 0.0, 0.0, 0.35, 0.15, -0.2)
_THREE = (0.85, -0.3, 0.0, 0.0, 0.45, -0.1, 0.0, 0.1)
_WEAK = (0.0, 0.4, 0.0, 0.0, 0.0, 0.25, 0.1, -0.2)
_BETWEEN = (-0.45, -0.1, 0.0, -0.1, -0.3, -0.2, -0.1, -0.15)
_METRES = {
    4: (_ONE, _BACKBEAT, _THREE, _BACKBEAT),
    3: (_ONE, _WEAK, _WEAK),
    5: (_ONE, _WEAK, _WEAK, _WEAK, _WEAK),
    7: (_ONE, _BACKBEAT, _THREE, _BACKBEAT, _WEAK, _WEAK, _WEAK),
}
_METRE_COSTS = {4: 0.0, 3: 0.1, 5: 0.2, 7: 0.25}
_SKIP_COST = 10.0  # a bar with too few beats
_SLIP_COST = 16.0  # half a beat lost or gained
_OPENING_BONUS = 1.0
_STEPS = 12
_USUAL_REPETITION = 0.6
_DOUBT = 10.0  # about the energy of a bar
_MARGIN_S = 0.05


@dataclass(frozen=True, eq=False)
class Bars:
    """Beats, and their numbers from 1."""

    times_s: np.ndarray
    numbers: np.ndarray
    fit: float
    """The mean score per beat of what is played at its place in the bar."""
    repetition: float
    """The correlation of the song with itself, one and two bars later."""
    metre: int

    @property
    def score(self) -> float:
        """How plausible the metre is."""
        return self.fit + self.repetition - _METRE_COSTS[self.metre]


def _subdivided(times_s: np.ndarray, steps: int) -> np.ndarray:
    """The times, with each interval cut into equal steps."""
    return np.interp(np.arange(steps * (len(times_s) - 1) + 1) / steps, np.arange(len(times_s)), times_s)


def find_bars(features: BeatFeatures, pulses_s: np.ndarray) -> Bars:
    """The best of the metres, each followed through the song in half beats by a hidden Markov model."""
    halves_s = _subdivided(np.pad(pulses_s, 1, mode="reflect", reflect_type="odd"), 2)
    first_s, last_s = features.span_s
    halves_s = halves_s[(halves_s > first_s - _MARGIN_S) & (halves_s < last_s + _MARGIN_S)]
    changes = [features.harmony_change(halves_s, reach) for reach in (2, 4)]
    observed = np.column_stack([features.at(halves_s), *(change / (2 * change.std() + 0.02) for change in changes)])
    observed -= observed.mean(axis=0)
    pattern = features.at(_subdivided(pulses_s, _STEPS))
    pattern -= pattern.mean(axis=0)
    options = []
    for metre in _METRES:
        places, fit = _places(observed, metre)
        repetition = _repetition(pattern, metre * _STEPS)
        beats = places % 2 == 0
        options.append(Bars(halves_s[beats], places[beats] // 2 + 1, fit, repetition, metre))
    return max(options, key=lambda bars: bars.score)


def _places(observed: np.ndarray, metre: int) -> tuple[np.ndarray, float]:
    """Each half beat's place in its bar, and the score per beat."""
    templates = np.array([place for beat in _METRES[metre] for place in (beat, _BETWEEN)])
    scores = observed @ (templates - templates.mean(axis=0)).T
    scores[0, 0] += _OPENING_BONUS
    places = np.arange(2 * metre)
    moves = (places[:, None] - places - 1) % len(places)
    costs = np.where(moves % 2, _SLIP_COST, _SKIP_COST) * (moves > 0)
    costs[0, 1:-1:2] -= 1  # of equal skips, prefer the one that starts a bar
    path = best_path(scores, costs)
    total = scores[np.arange(len(path)), path].sum() - costs[path[1:], path[:-1]].sum()
    return path, float(2 * total / len(path))


def _repetition(pattern: np.ndarray, bar: int) -> float:
    """Both lags are pooled. Where a short song leaves little to compare, the result tends to the usual one."""
    products = norms = 0.0
    for lag in (bar, 2 * bar):
        products += float((pattern[:-lag] * pattern[lag:]).sum())
        norms += float(np.linalg.norm(pattern[:-lag]) * np.linalg.norm(pattern[lag:]))
    return (products + _DOUBT * _USUAL_REPETITION) / (norms + _DOUBT)
