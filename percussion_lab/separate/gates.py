"""How a guide's drum mask divides the spectrogram among factorisations. The gates of a decomposition sum to one.

Stored analyses name their gates, so a name keeps its meaning for good.
"""

from collections.abc import Callable

import numpy as np

GATES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "all": np.ones_like,
    "drums": lambda mask: mask,
    "rest": lambda mask: 1 - mask,
    # The doubt is greatest where the mask is a half. Half of it and the sure drums add up to the mask itself.
    "doubtful": lambda mask: np.minimum(mask, 1 - mask),
    "sure-drums": lambda mask: mask - np.minimum(mask, 1 - mask) / 2,
    "sure-rest": lambda mask: 1 - mask - np.minimum(mask, 1 - mask) / 2,
}
