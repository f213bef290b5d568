"""The deterministic start of Battenberg's section 5.3: typical drum spectra, and cosines for all other timbres."""

import functools
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from percussion_lab.archive import read_archive, write_archive
from percussion_lab.bundled import resource_path
from percussion_lab.dsp.interpolate import Regrid

DRUM_SPECTRA_FILE = "drum-spectra.npz"
_KIND, _VERSION = "drum spectra", 1


@dataclass(frozen=True, eq=False)
class DrumSpectra:
    """Median magnitude spectra of single strokes, (drums, frequencies), the commonest drums first."""

    names: tuple[str, ...]
    frequencies_hz: np.ndarray
    spectra: np.ndarray

    def at(self, frequencies_hz: np.ndarray) -> np.ndarray:
        """The spectra at other frequencies."""
        return Regrid(self.frequencies_hz, frequencies_hz)(self.spectra)

    def save(self, path: Path) -> None:
        """Write them as an archive."""
        arrays = {"frequencies_hz": self.frequencies_hz, "spectra": self.spectra}
        write_archive(path, _KIND, _VERSION, {"names": self.names}, arrays)

    @classmethod
    def load(cls, path: Path) -> "DrumSpectra":
        """Read what `save` wrote."""
        with read_archive(path, _KIND, _VERSION) as (header, arrays):
            return cls(tuple(header["names"]), arrays["frequencies_hz"], arrays["spectra"])


@functools.cache
def drum_spectra() -> DrumSpectra:
    """The twelve bundled spectra."""
    return DrumSpectra.load(resource_path(DRUM_SPECTRA_FILE))


def cosine_shapes(count: int, length: int) -> np.ndarray:
    """DCT basis functions 2, 3, ..., each followed by its flipped version, raised to be positive: (count, length)."""
    index = np.arange(count)[:, None]
    cosines = np.cos(np.pi * (index // 2 + 1) * (np.arange(length) + 0.5) / length)
    return (1.05 + (1 - 2 * (index % 2)) * cosines).astype(np.float32)


def starting_spectra(drums: np.ndarray, count: int) -> np.ndarray:
    """`count` spectra of equal sum: `drums`, in at most the paper's share of 12 in 30, and then cosine shapes."""
    drums = drums[: round(count * 12 / 30)]
    spectra = np.concatenate([drums, cosine_shapes(count - len(drums), drums.shape[1])])
    return spectra / spectra.sum(axis=1, keepdims=True)
