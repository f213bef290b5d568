"""Where an NMF starts. Battenberg's section 5.3 takes typical drum spectra, and cosines for all other timbres."""

import functools
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from percussion_lab.archive import read_archive, write_archive
from percussion_lab.bundled import resource_path
from percussion_lab.dsp.interpolate import Regrid
from percussion_lab.dsp.nmf import BETAS
from percussion_lab.settings import Settings, setting

DRUM_SPECTRA_FILE = "drum-spectra.npz"
_KIND, _VERSION = "drum spectra", 1
_MOST_SVD_FRAMES = 1000


@dataclass(frozen=True)
class FitSettings(Settings):
    """What any NMF starts from, and what it minimises. The defaults are Battenberg's."""

    start: str = setting(
        "templates",
        "templates: drum spectra and cosines; random: drawn with the seed; svd: from the singular vectors (NNDSVD)",
        choices=("templates", "random", "svd"),
        title="Starting spectra",
    )
    seed: int = setting(0, "Seed of the random start; the other starts have none", low=0, high=2**31, title="Seed")
    divergence: str = setting(
        "kl",
        "What the fit minimises, on magnitudes: Kullback-Leibler, squared Euclidean distance or Itakura-Saito",
        choices=tuple(BETAS),
        title="Divergence",
    )

    def starting(self, magnitudes: np.ndarray, templates: np.ndarray) -> np.ndarray:
        """The spectra with which to start on (frames, bins) `magnitudes`, in the shape of `templates`."""
        if self.start == "templates":
            return templates
        if self.start == "random":
            spectra = np.abs(np.random.default_rng(self.seed).standard_normal(templates.shape))
        else:
            spectra = svd_spectra(magnitudes[:: len(magnitudes) // _MOST_SVD_FRAMES + 1], len(templates))
            # A zero could never grow, and spectra beyond the rank must differ from one another.
            spectra = spectra + 0.01 * (spectra.mean() or 1) * cosine_shapes(*templates.shape)
        return (spectra / spectra.sum(axis=1, keepdims=True)).astype(np.float32)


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
    """Section 5.3's starting spectra: drums, in at most the paper's share of 12 in 30, and then cosine shapes.

    Parameters
    ----------
    drums
        (drums, bands), linear, the commonest first.
    count
        The number of components.

    Returns
    -------
    spectra
        (count, bands), each with a sum of one.
    """
    drums = drums[: round(count * 12 / 30)]
    spectra = np.concatenate([drums, cosine_shapes(count - len(drums), drums.shape[1])])
    return spectra / spectra.sum(axis=1, keepdims=True)


def svd_spectra(magnitudes: np.ndarray, count: int) -> np.ndarray:
    """NNDSVD: of each pair of singular vectors, the positive or the negative parts, whichever hold more.

    `magnitudes` is (frames, bins). The result is (count, bins), each of length one, or zero beyond the rank.
    """
    gains, _, spectra = np.linalg.svd(magnitudes.astype(float), full_matrices=False)
    result = np.zeros((count, magnitudes.shape[1]))
    for row, gain, spectrum in zip(result, gains.T, spectra, strict=False):
        halves = [(np.maximum(sign * gain, 0), np.maximum(sign * spectrum, 0)) for sign in (1, -1)]
        _, chosen = max(halves, key=lambda half: np.linalg.norm(half[0]) * np.linalg.norm(half[1]))
        row[:] = chosen / (np.linalg.norm(chosen) or 1)
    return result
