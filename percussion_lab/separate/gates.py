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

REMAINDER_SIGNS = {"sure-drums": 1.0, "sure-rest": -1.0}
"""The gates whose components share a remainder, and with which sign."""

SIDES = {"sure-drums": 1.0, "doubtful": 0.5, "sure-rest": 0.0}
"""The gates of a guided decomposition, and the weights with which they give its first estimate."""
