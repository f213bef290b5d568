"""Sound in memory."""

import mmap
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Audio:
    """`samples` is float32 of shape (samples, channels), full scale at 1; `rate` is in Hz."""

    samples: np.ndarray
    rate: int

    def __post_init__(self) -> None:
        if self.samples.ndim != 2:
            raise ValueError(f"samples must have the shape (samples, channels), not {self.samples.shape}")
        if self.samples.dtype != np.float32:
            object.__setattr__(self, "samples", self.samples.astype(np.float32))

    def __len__(self) -> int:
        return len(self.samples)

    @property
    def channels(self) -> int:
        """How many channels there are."""
        return self.samples.shape[1]

    @property
    def duration_s(self) -> float:
        """The length in seconds."""
        return len(self) / self.rate

    def block(self, start: int, stop: int) -> np.ndarray:
        """A copy of the samples from `start` to `stop`, with silence where these lie outside the sound.

        A long song is mapped from a temporary file; read through here, it never has to fit in memory.
        """
        block = np.zeros((stop - start, self.channels), np.float32)
        low, high = max(start, 0), min(stop, len(self))
        if high > low:
            block[low - start : high - start] = self.samples[low:high]
        mapping = self.samples.base
        if isinstance(mapping, mmap.mmap) and hasattr(mmap, "MADV_DONTNEED"):
            mapping.madvise(mmap.MADV_DONTNEED)
        return block
