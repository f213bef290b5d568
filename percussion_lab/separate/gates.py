"""How a guide's drum mask divides the spectrogram among factorisations. The gates of a decomposition sum to one.

Stored analyses name their gates, so a name keeps its meaning for good.
"""

from collections.abc import Callable

import numpy as np

GATES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "all": np.ones_like,
    "drums": lambda mask: mask,
    "rest": lambda mask: 1 - mask,
    # The chances that two independent guesses both say drums, differ, or both say not. The first and half of the
    # second add up to the mask itself.
    "sure-drums": lambda mask: mask * mask,
    "doubtful": lambda mask: 2 * mask * (1 - mask),
    "sure-rest": lambda mask: (1 - mask) * (1 - mask),
}
