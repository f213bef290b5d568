"""Onsets as a detector reports them."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Onsets:
    """The onsets of a whole song."""

    times_s: np.ndarray
    peak_times_s: np.ndarray
    """For each onset, where the event that caused it is strongest."""
    accent: np.ndarray
    """The curve whose peaks are the onsets, about 1 at the strongest; value ``t`` belongs to ``t / frame_rate`` s."""
    frame_rate: float
