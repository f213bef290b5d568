"""Independent component analysis: symmetric FastICA with the log cosh contrast, from a deterministic start."""

from dataclasses import dataclass

import numpy as np

_WEAKEST = 1e-7  # of the strongest principal component's variance; below it lies rounding noise


@dataclass(frozen=True, eq=False)
class Unmixing:
    """``sources = matrix @ signals``, and ``mixing @ sources`` gives the signals back, less what PCA dropped."""

    matrix: np.ndarray
    """(sources, signals), float32."""
    mixing: np.ndarray
    """(signals, sources), float32."""


def independent_components(
    signals: np.ndarray, count: int | None = None, *, iterations: int = 200, tolerance: float = 1e-5
) -> Unmixing:
    """Find W in ``sources = W @ signals``: the ICA of FitzGerald, Lawlor and Coyle's equations 6 and 10.

    Parameters
    ----------
    signals
        (signals, observations).
    count
        The most sources. There are fewer if the signals are linearly dependent, and none if they are constant.
    iterations
        The most fixed-point steps.
    tolerance
        Stop when a step leaves every direction within this of a cosine of one.

    Returns
    -------
    Unmixing
        Sources have unit variance and positive skew, so envelopes come out upright, and the one that explains most
        variance is first.
    """
    centred = signals - signals.mean(axis=1, keepdims=True, dtype=np.float64)
    observations = centred.shape[1]
    variances, axes = np.linalg.eigh(centred @ centred.T / observations)
    kept = np.flatnonzero(variances > _WEAKEST * variances[-1])[::-1][:count]
    axes = axes[:, kept]
    deviations = np.sqrt(variances[kept])
    white = ((axes / deviations).T @ centred).astype(np.float32)
    rotation = np.eye(len(kept))
    for _ in range(iterations if len(kept) > 1 else 0):
        score = np.tanh(rotation.astype(np.float32) @ white)
        slope = observations - np.einsum("ij,ij->i", score, score)
        left, _, right = np.linalg.svd(score @ white.T - slope[:, None] * rotation)
        previous = rotation
        rotation = left @ right
        if np.abs(np.sum(rotation * previous, axis=1)).min() > 1 - tolerance:
            break
    sources = rotation.astype(np.float32) @ white
    rotation *= np.where(np.sum(sources * sources * sources, axis=1, keepdims=True) < 0, -1, 1)
    mixing = (axes * deviations) @ rotation.T
    order = np.argsort(-np.sum(mixing**2, axis=0), kind="stable")
    return Unmixing((rotation @ (axes / deviations).T)[order].astype(np.float32), mixing[:, order].astype(np.float32))
