"""Fades a drum mask out where it is never sure of anything for seconds on end.

What a mask takes from real drums, it takes mostly with values near one. What it takes from music without drums, it
takes with small values, from the starts of notes. Quiet drums and loud notes can give the same power, but not the same
values.
"""

import itertools

import numpy as np

from percussion_lab.parallel import spans

EDGES_HZ = (500.0, 4000.0)
"""The ranges between them fade apart, so that a lone hi-hat does not let the bass through."""
REACH_S = 2.5
UNSURE, SURE = 0.25, 0.55
LEAST_GAIN = 0.1
"""Not zero, which would leave no component to hear and label if there are faint drums after all."""
_BLOCK_FRAMES = 4096


def presence_gains(
    mask: np.ndarray, magnitudes: np.ndarray, frequencies_hz: np.ndarray, frame_rate: float
) -> np.ndarray:
    """A gain for each frame and range of frequencies.

    The sureness of a range is the mean of the mask m within `REACH_S`, weighted by the power that m takes:
    Σ m³ P / Σ m² P. The gain rises in a line from `UNSURE` to `SURE`.

    Parameters
    ----------
    mask, magnitudes : (frames, bands)
        The mask, from 0 to 1, and the mix's mean magnitude in each band.
    frequencies_hz : (bands,)
        The bands' centres, whose spacing is their width.
    frame_rate : float
        Frames a second.

    Returns
    -------
    (frames, ranges), float32 from `LEAST_GAIN` to 1. `range_of` gives a frequency's column.
    """
    widths = np.gradient(frequencies_hz).astype(np.float32)
    edges = [0, *np.searchsorted(frequencies_hz, EDGES_HZ), len(frequencies_hz)]
    sums = np.zeros((2, len(mask), len(edges) - 1))
    for span in spans(len(mask), _BLOCK_FRAMES):
        rows = slice(*span)
        taken = np.square(mask[rows] * magnitudes[rows], dtype=float) * widths
        for column, (low, high) in enumerate(itertools.pairwise(edges)):
            sums[0, rows, column] = taken[:, low:high].sum(axis=1)
            sums[1, rows, column] = (taken[:, low:high] * mask[rows, low:high]).sum(axis=1)
    power, weighted = np.apply_along_axis(_sum_within, 1, sums, round(REACH_S * frame_rate))
    sureness = np.divide(weighted, power, out=np.ones_like(power), where=power > 0)
    return np.clip((sureness - UNSURE) / (SURE - UNSURE), LEAST_GAIN, 1).astype(np.float32)


def range_of(frequencies_hz: np.ndarray) -> np.ndarray:
    """The column of `presence_gains` for each frequency."""
    return np.searchsorted(EDGES_HZ, frequencies_hz, side="right")


def _sum_within(values: np.ndarray, reach: int) -> np.ndarray:
    """By convolution, since a running sum would leave a loud passage's rounding in a quiet one."""
    return np.convolve(values, np.ones(2 * reach + 1))[reach : reach + len(values)]
