"""Names a decomposition's percussive components after the drum at whose hits they sound."""

import itertools
from collections.abc import Sequence

import numpy as np

from percussion_lab.separate.decomposition import Component, Decomposition
from percussion_lab.transcribe.hit import DRUMS, Hit, in_kit, times_of

_STEP_S = 0.02
_LEAST_EXPLAINED = 0.25  # of the variance of a component's attacks; toms and cymbals stay below it
# Where the median frequency of a drum's component may lie. Timing alone cannot part drums that always play together.
_RANGES_HZ = np.array([(0, 250), (130, 7000), (3500, np.inf)])
_OUT_OF_RANGE = 0.4


def name_components(
    decomposition: Decomposition, percussive: Sequence[bool] | np.ndarray, hits: Sequence[Hit]
) -> list[str]:
    """``kick``, ``snare``, ``hihat`` or an empty string for each component. Only percussive ones are named.

    The attacks of a component's gain are fitted by a non-negative sum of the three drums' hits, so a hi-hat that
    merely plays along with every kick takes no credit. A name that the separator gave is kept.
    """
    hits = in_kit(hits)
    frames_per_step = max(1, round(_STEP_S * decomposition.stft.frame_rate))
    steps = decomposition.frame_count // frames_per_step + 1
    trains = np.zeros((len(DRUMS), steps))
    for train, drum in zip(trains, DRUMS, strict=True):
        places = np.rint(times_of(hits, drum) * decomposition.stft.frame_rate / frames_per_step).astype(int)
        train[places[(places >= 0) & (places < steps)]] = 1
        train[:] = _blurred(train)
    return [
        (component.name or _name(component, trains, frames_per_step, decomposition.frequencies_hz)) if is_drum else ""
        for component, is_drum in zip(decomposition.components, percussive, strict=True)
    ]


def _name(component: Component, trains: np.ndarray, frames_per_step: int, frequencies_hz: np.ndarray) -> str:
    first = -(-component.first_frame // frames_per_step)
    gain = component.gain[first * frames_per_step - component.first_frame :: frames_per_step].astype(float)
    if len(gain) < 2:
        return ""
    attacks = _blurred(np.maximum(np.diff(gain, prepend=0 if first == 0 else gain[0]), 0))
    attacks -= attacks.mean()
    trains = trains[:, first : first + len(gain)]
    trains = trains - trains.mean(axis=1, keepdims=True)
    explained = _explained(trains @ trains.T, trains @ attacks) / (attacks @ attacks + 1e-30)
    cumulative = np.cumsum(component.spectrum.astype(float) ** 2 * np.gradient(frequencies_hz))
    median_hz = frequencies_hz[np.searchsorted(cumulative, cumulative[-1] / 2)]
    in_range = (_RANGES_HZ[:, 0] <= median_hz) & (median_hz <= _RANGES_HZ[:, 1])
    alone = np.maximum(trains @ attacks, 0) ** 2 / ((trains**2).sum(axis=1) * (attacks @ attacks) + 1e-30)
    # Half of the credit is for what a drum explains alone, or the first of two that never part would take it all.
    scores = (explained + alone) / 2 * np.where(in_range, 1, _OUT_OF_RANGE)
    return DRUMS[int(scores.argmax())] if scores.max() >= _LEAST_EXPLAINED else ""


def _explained(gram: np.ndarray, products: np.ndarray) -> np.ndarray:
    """Each drum's part of the variance that non-negative least squares explains; three drums allow trying all sets."""
    best = np.zeros(len(products))
    for chosen in itertools.product((0, 1), repeat=len(products)):
        ridge = np.diag(1e-3 * np.diag(gram) + 1e-12)
        weights = np.linalg.solve(gram * np.outer(chosen, chosen) + ridge, products * chosen)
        if (weights >= 0).all() and weights @ products > best.sum():
            best = weights * products
    return best


def _blurred(values: np.ndarray) -> np.ndarray:
    return np.convolve(values, [1, 2, 3, 2, 1])[2:-2]
