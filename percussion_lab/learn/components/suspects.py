"""Finds the labels that the other labels contradict.

The starter set has no say: a label is worth most where it corrects the bundled model.
"""

import numpy as np

from percussion_lab.parallel import spans
from percussion_lab.progress import Progress, no_progress

_NEIGHBOURS = 5
_WIDTH = 0.5
_LEAST_AGAINST = 0.8
_LEAST_MAJORITY = 3.0


def contradiction(scaled: np.ndarray, percussive: np.ndarray, progress: Progress = no_progress) -> np.ndarray:
    """For each label, the weight of its nearest labels that disagree, if they clearly outweigh the others; else 0.

    `scaled` is (labels, features), as the classifier sees them. A neighbour's weight is a Gaussian of its distance.
    """
    result = np.zeros(len(scaled))
    count = min(_NEIGHBOURS, len(scaled) - 1)
    if count < 1:
        return result
    sizes = np.square(scaled).sum(axis=1)
    for start, stop in spans(len(scaled), 256):
        progress(start / len(scaled), "Comparing labels")
        squares = sizes[start:stop, None] + sizes - 2 * scaled[start:stop] @ scaled.T
        squares[np.arange(stop - start), np.arange(start, stop)] = np.inf
        nearest = np.argpartition(squares, count - 1, axis=1)[:, :count]
        weights = np.exp(-np.take_along_axis(squares, nearest, axis=1) / (2 * _WIDTH**2))
        against = (weights * (percussive[nearest] != percussive[start:stop, None])).sum(axis=1)
        agreeing = weights.sum(axis=1) - against
        result[start:stop] = against * (against >= np.maximum(_LEAST_AGAINST, _LEAST_MAJORITY * agreeing))
    return result
