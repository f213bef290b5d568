"""Sound in memory."""

import mmap
from dataclasses import dataclass, field

import numpy as np

from percussion_lab.audio.metadata import Metadata


@dataclass(frozen=True, eq=False)
class Audio:
    """A sound. `samples` is float32 of shape (samples, channels), full scale at 1; `rate` is in Hz."""

    samples: np.ndarray
    rate: int
    notice: str = field(default="", kw_only=True)
    """What was irregular about the file that it was read from, for the user; usually empty."""
    metadata: Metadata = field(default_factory=Metadata, kw_only=True, repr=False)
    """That file's tags, cover, channel layout and time reference, for its stems. Not part of the public interface."""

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
