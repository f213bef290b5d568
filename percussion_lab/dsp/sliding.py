"""A running maximum in NumPy alone.

Every separation needs it. SciPy's `maximum_filter1d` would add the import of scipy.ndimage to each start, and takes
several times as long on rows of components.
"""

import numpy as np


def sliding_max(values: np.ndarray, reach: int) -> np.ndarray:
    """The largest value within `reach` places on either side, along the last axis."""
    result = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(reach, reach)], mode="edge")
    covered = 1
    while covered <= 2 * reach:
        step = min(covered, 2 * reach + 1 - covered)
        result = np.maximum(result[..., step:], result[..., :-step])
        covered += step
    return result
