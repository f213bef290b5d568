"""Short sounds laid over a song: clicks and synthesised drums."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Overlay:
    """The mono `sound`, at each of the ascending samples `starts` with its gain."""

    starts: np.ndarray
    gains: np.ndarray
    sound: np.ndarray

    def add_to(self, block: np.ndarray, start: int) -> None:
        """Add to the (samples, channels) that begin at sample `start`."""
        first, last = np.searchsorted(self.starts, [start - len(self.sound) + 1, start + len(block)])
        for begin, gain in zip(self.starts[first:last] - start, self.gains[first:last], strict=True):
            piece = self.sound[max(0, -begin) : len(block) - begin]
            block[max(0, begin) : max(0, begin) + len(piece)] += gain * piece[:, None]
