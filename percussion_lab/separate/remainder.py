"""What a first estimate of the drums holds beyond its real mask.

With the mix X, an estimate D and a real mask m, the remainder is D - m X. The components of the drums' side share it,
and those of the other side share its negative, so all still sum to the mix.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from percussion_lab.audio.clip import Audio


@dataclass(frozen=True, eq=False)
class LowRemainder:
    """The guide's, which reaches only the lowest bins."""

    parts: np.ndarray
    """Real and imaginary parts at half precision, in units of `scale`: (channels, frames, bins, 2)."""
    scale: float

    @classmethod
    def of(cls, spectra: np.ndarray) -> "LowRemainder":
        """From complex (channels, frames, bins)."""
        scale = float(np.abs(spectra).max()) / 1024 or 1.0
        scaled = np.ascontiguousarray(spectra / np.float32(scale), np.complex64)
        return cls(scaled.view(np.float32).reshape(*spectra.shape, 2).astype(np.float16), scale)

    @classmethod
    def joined(cls, sections: Sequence["LowRemainder"]) -> "LowRemainder":
        """From consecutive sections."""
        # The scale of a silent section says nothing of the song's level.
        scales = [section.scale if section.parts.any() else 0.0 for section in sections]
        scale = max(scales) or 1.0
        parts = np.hstack([section.parts for section in sections])
        first = 0
        for section, own_scale in zip(sections, scales, strict=True):
            stop = first + section.parts.shape[1]
            parts[:, first:stop] = section.parts.astype(np.float32) * (own_scale / scale)
            first = stop
        return cls(parts, scale)

    def at(self, frames: np.ndarray) -> np.ndarray:
        """Complex (channels, frames, bins); zero in frames outside the song."""
        inside = (frames >= 0) & (frames < self.parts.shape[1])
        values = self.parts.take(frames, axis=1, mode="clip").astype(np.float32).view(np.complex64)[..., 0]
        return values * (inside * np.float32(self.scale)).astype(np.float32)[:, None]


Remainder = LowRemainder | Audio
"""For another separator's stem, the stem itself is kept, and the remainder is worked out as it is rendered."""
