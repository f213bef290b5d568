"""Learns the Wiener filter's spectral templates from true stems: Gillet and Richard, sections IV-B2 and IV-B3."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.resample import resample
from percussion_lab.datasets.songs import SongFolder, find_songs
from percussion_lab.dsp.switched_stft import SwitchedStft, block_count
from percussion_lab.progress import Progress, within
from percussion_lab.separate.methods.wiener import (
    LONG,
    RATE,
    SHORT,
    TEMPLATE_COUNTS,
    TEMPLATES_FILE,
    Templates,
    power_shapes,
    write_templates,
)

_FRAMES_PER_SONG = 400
_CLUSTER_ITERATIONS, _NMF_ITERATIONS = 25, 60
_SPARSITY = 10.0

Frames = dict[tuple[str, int], np.ndarray]
"""Power spectra that each sum to one, by stem and window size."""


def rebuild(data: Path, output: Path, progress: Progress) -> None:
    """The recipe."""
    frames = training_frames(find_songs(data / "songs" / "train"), within(progress, 0, 0.7))
    progress(0.7, "Learning templates")
    write_templates(output / TEMPLATES_FILE, learn_templates(frames))


def training_frames(songs: Sequence[SongFolder], progress: Progress) -> Frames:
    """As many frames from each stem of each song."""
    random = np.random.default_rng(0)
    found: dict[tuple[str, int], list[np.ndarray]] = {}
    for index, song in enumerate(songs):
        progress(index / len(songs), "Reading songs")
        stems = song.load()
        for name, stem in (("drums", stems.drums), ("music", stems.rest)):
            for size, frames in _frames(resample(stem, RATE), random).items():
                found.setdefault((name, size), []).append(frames)
    return {key: np.concatenate(frames) for key, frames in found.items()}


def learn_templates(frames: Frames) -> Templates:
    """All three sets, for both window sizes."""
    templates = {}
    for size in (LONG, SHORT):
        drums = frames["drums", size]
        templates["music", size] = cluster(frames["music", size], TEMPLATE_COUNTS["music"])
        templates["clustered_drums", size] = cluster(drums, TEMPLATE_COUNTS["clustered_drums"])
        start = cluster(drums, TEMPLATE_COUNTS["nmf_drums"])
        templates["nmf_drums", size] = sparse_nmf(drums, start)
    return templates


def cluster(frames: np.ndarray, count: int) -> np.ndarray:
    """Correlation-based clustering: k-means in which a frame joins the centre that it is most like in magnitude."""
    directions = np.sqrt(frames)
    centres = frames[np.random.default_rng(0).choice(len(frames), count, replace=len(frames) < count)]
    for _ in range(_CLUSTER_ITERATIONS):
        nearest = (directions @ np.sqrt(centres).T).argmax(axis=1)
        for index in np.unique(nearest):
            centres[index] = frames[nearest == index].mean(axis=0)
    return centres


def sparse_nmf(frames: np.ndarray, start: np.ndarray, sparsity: float = _SPARSITY) -> np.ndarray:
    """The spectra of a Kullback-Leibler NMF with a cost on the gains of unit-length spectra, scaled to a sum of one.

    Without that cost, the frames of many kits come apart into narrow bands, which explain any music as well.
    """
    spectra = start / np.linalg.norm(start, axis=1, keepdims=True)
    gains = np.ones((len(frames), len(spectra)), np.float32)
    for _ in range(_NMF_ITERATIONS):
        gains *= (frames / (gains @ spectra)) @ spectra.T / (spectra.sum(axis=1) + sparsity)
        np.maximum(gains, 1e-9, out=gains)
        falling = gains.T @ (frames / (gains @ spectra))
        rising = gains.sum(axis=0)[:, None]
        # The second terms are the gradient of the normalisation.
        spectra *= (falling + spectra * np.sum(rising * spectra, axis=1, keepdims=True)) / (
            rising + spectra * np.sum(falling * spectra, axis=1, keepdims=True)
        )
        spectra = np.maximum(spectra / np.linalg.norm(spectra, axis=1, keepdims=True), 1e-12)
    return spectra / spectra.sum(axis=1, keepdims=True)


def _frames(stem: Audio, random: np.random.Generator) -> dict[int, np.ndarray]:
    """Frames drawn in proportion to their energy, so that strokes count for more than the gaps between them."""
    count = block_count(len(stem), LONG)
    signals = stem.samples.T
    long = SwitchedStft(np.zeros(count, bool), LONG, SHORT).spectra(signals)[0]
    short = SwitchedStft(np.ones(count, bool), LONG, SHORT).spectra(signals)[1]
    drawn = {}
    for size, spectra in ((LONG, long), (SHORT, short)):
        energies = np.square(np.abs(spectra)).sum(axis=(0, 2), dtype=float) + 1e-30
        drawn[size] = power_shapes(
            spectra[:, random.choice(len(energies), _FRAMES_PER_SONG, p=energies / energies.sum())]
        )
    return drawn
