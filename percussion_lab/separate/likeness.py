"""How alike components are: to one another, and to those that the same method finds from other seeds."""

from collections.abc import Sequence

import numpy as np

from percussion_lab.separate.decomposition import Component, Decomposition

MEASURES = {"both": "Spectrum and gain", "spectrum": "Spectrum alone", "gain": "Gain alone"}


def likeness(these: Sequence[Component], those: Sequence[Component], measure: str = "both") -> np.ndarray:
    """Cosines from 0 to 1, (these, those), by one of `MEASURES`. Spectra must be on the same frequencies.

    ``both`` is the product of the other two, which is the cosine of the two components' model spectrograms.
    A gain is zero outside its section.
    """
    components = [*these, *those]
    result = np.ones((len(these), len(those)))
    if measure != "gain":
        result *= _cosines(np.array([each.spectrum for each in components], float), len(these))
    if measure != "spectrum":
        first = min(each.first_frame for each in components)
        gains = np.zeros((len(components), max(each.stop_frame for each in components) - first))
        for row, each in zip(gains, components, strict=True):
            row[each.first_frame - first : each.stop_frame - first] = each.gain
        result *= _cosines(gains, len(these))
    return result


def found_again(decomposition: Decomposition, other: Decomposition) -> dict[str, float]:
    """By key, each fitted component's `likeness` to its partner in another run with the same sections.

    Within each factorisation, partners are paired one to one so that the sum of their likeness is greatest.
    """
    from scipy.optimize import linear_sum_assignment

    found = {}
    for own, others in zip(decomposition.factorisations, other.factorisations, strict=True):
        alike = likeness(own.components, others.components)
        for row, column in zip(*linear_sum_assignment(alike, maximize=True), strict=True):
            found[own.components[row].key] = float(alike[row, column])
    return found


def _cosines(rows: np.ndarray, count: int) -> np.ndarray:
    """Of the first `count` rows with the others; zero for an empty row."""
    rows /= np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300)
    return np.clip(rows[:count] @ rows[count:].T, 0, 1)
