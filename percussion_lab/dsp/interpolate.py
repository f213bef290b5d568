"""Linear interpolation of many spectra from one frequency grid to another."""

import numpy as np


class Regrid:
    """Moves the last axis from `source_hz` to `target_hz`, holding the edge values. Weights sum to one."""

    def __init__(self, source_hz: np.ndarray, target_hz: np.ndarray) -> None:
        self._same = np.array_equal(source_hz, target_hz)
        position = np.interp(target_hz, source_hz, np.arange(len(source_hz)))
        self._below = position.astype(np.intp)
        self._above = np.minimum(self._below + 1, len(source_hz) - 1)
        self._fraction = (position - self._below).astype(np.float32)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        if self._same:
            return values
        below = values.take(self._below, axis=-1).astype(np.float32, copy=False)
        rise = values.take(self._above, axis=-1) - below
        rise *= self._fraction
        below += rise
        return below
