"""Carries an SVM's solution over to slightly different examples, by sequential minimal optimisation.

libsvm always starts from nothing. After one more label nearly every coefficient is already right, so a few steps, which
need only a few rows of the kernel matrix, reach the same optimum. Pairs are chosen by second-order information, as in
libsvm.
"""

import collections
import functools

import numpy as np

from percussion_lab.learn.svm import Svm
from percussion_lab.parallel import spans

_TOLERANCE = 0.01  # of the margin
_MOST_STEPS = 1000  # by then libsvm would have finished
_NEARLY = 0.98  # costs ease a little with each label, and a coefficient that was at its cost should follow it


def updated(before: Svm, rows: np.ndarray, classes: np.ndarray, costs: np.ndarray, sigma: float) -> Svm | None:
    """What `Svm.fit` gives, to within its tolerance; None if `before` is too far from that to be of use.

    `rows` is (examples, features); `classes` and `costs` have one value per example.
    """
    signs = np.where(classes, 1.0, -1.0)
    low = np.minimum(signs * costs, 0)
    high = np.maximum(signs * costs, 0)
    coefficients = _carried_over(before, rows, classes, costs)
    if before.sigma != sigma or not coefficients.any():
        return None
    _balance(coefficients, low, high)
    scaled = (rows - rows.mean(axis=0)) / sigma
    lengths = -0.5 * np.square(scaled).sum(axis=1)
    left = np.column_stack([scaled, lengths, np.ones(len(rows))]).astype(np.float32)
    right = np.vstack([scaled.T, np.ones(len(rows)), lengths]).astype(np.float32, order="C")

    @functools.cache
    def kernel_row(index: int) -> np.ndarray:
        return np.exp(left[index] @ right).astype(float)

    # Per example, the bias that would put it on its margin.
    biases = signs.copy()
    support = np.flatnonzero(coefficients)
    for start, stop in spans(len(support), 64):
        part = support[start:stop]
        biases -= coefficients[part].astype(np.float32) @ np.exp(left[part] @ right)
    for _ in range(_MOST_STEPS):
        can_rise = np.where(coefficients < high, biases, -np.inf)
        rising = int(can_rise.argmax())
        gaps = np.where(coefficients > low, can_rise[rising] - biases, -np.inf)
        if gaps.max() < _TOLERANCE:
            return Svm.of(rows, coefficients, float(can_rise[rising] - gaps.max() / 2), sigma)
        curvatures = np.maximum(2 - 2 * kernel_row(rising), 1e-6)
        falling = int((gaps * np.abs(gaps) / curvatures).argmax())
        room = min(high[rising] - coefficients[rising], coefficients[falling] - low[falling])
        step = min(gaps[falling] / curvatures[falling], room)
        coefficients[rising] += step
        coefficients[falling] -= step
        biases -= step * (kernel_row(rising) - kernel_row(falling))
    return None


def _carried_over(before: Svm, rows: np.ndarray, classes: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """For each example, the coefficient that it had, within its new cost; zero for one that is new."""
    known = collections.defaultdict(list)
    for row, coefficient in zip(before.support, before.coefficients.tolist(), strict=True):
        known[row.tobytes(), coefficient > 0].append(abs(coefficient))
    sizes = np.zeros(len(rows))
    for index, key in enumerate(zip(map(np.ndarray.tobytes, rows), classes.tolist(), strict=True)):
        if found := known.get(key):
            sizes[index] = found.pop()
    return np.where(classes, 1, -1) * np.where(sizes >= _NEARLY * costs, costs, sizes)


def _balance(coefficients: np.ndarray, low: np.ndarray, high: np.ndarray) -> None:
    """Make the coefficients sum to zero, by shrinking as few as possible, and first those that are below their cost."""
    excess = coefficients.sum()
    heavy = np.flatnonzero(coefficients * excess > 0)
    at_cost = (coefficients[heavy] == low[heavy]) | (coefficients[heavy] == high[heavy])
    heavy = heavy[np.argsort(at_cost, kind="stable")]
    sizes = np.abs(coefficients[heavy])
    taken = np.clip(abs(excess) - (np.cumsum(sizes) - sizes), 0, sizes)
    coefficients[heavy] -= np.sign(excess) * taken
