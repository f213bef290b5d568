"""Trains the SVM of sub-band ICA on the pseudo-sources of stereo songs, with stem-derived labels."""

import dataclasses
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from percussion_lab.audio.resample import resample
from percussion_lab.datasets.songs import SongFolder, TrueStems, find_songs
from percussion_lab.dsp.octave_bank import RATE, split_octaves
from percussion_lab.errors import LabError
from percussion_lab.features.envelopes import NAMES
from percussion_lab.learn.components.classifier import Model, ModelSettings, TrainingSet
from percussion_lab.learn.components.starter import Scale
from percussion_lab.learn.components.validation import cross_validate, grid_search
from percussion_lab.learn.platt import Platt
from percussion_lab.learn.svm import Svm
from percussion_lab.progress import Progress, within
from percussion_lab.separate.methods.subband_ica import MODEL_FILE, pseudo_sources

HOLDS_DRUMS = 0.1
"""A pseudo-source holds drums if they make up more than this share of its energy."""

_DRUM_LEVELS_DB = (-3, 3, 9)
_EXCERPT_S = 20
_SIGMAS = (1.18, 2.36, 4.72)  # narrower kernels do no better, and call whatever is unlike the examples drums


def rebuild(data: Path, output: Path, progress: Progress) -> None:
    """The recipe."""
    examples = labelled_sources(find_songs(data / "songs" / "train"), within(progress, 0, 0.8))
    c, sigma = grid_search(examples, within(progress, 0.8, 0.95), sigmas=_SIGMAS).best
    settings = ModelSettings(c=c, sigma=sigma)
    # The threshold of a third is on a probability, so the sigmoid is fitted, to songs that the SVM has not seen.
    held_out = np.clip(cross_validate(examples, settings).confidence, 1e-6, 1 - 1e-6)
    platt = Platt.fit(np.log(held_out / (1 - held_out)), examples.percussive)
    svm = Svm.fit(examples.scaled, examples.percussive, c * examples.weights, sigma)
    shifted = dataclasses.replace(svm, bias=svm.bias + platt.offset / platt.slope)
    Model(NAMES, examples.scale, shifted, platt.slope).save(output / MODEL_FILE)


def labelled_sources(songs: Sequence[SongFolder], progress: Progress) -> TrainingSet:
    """The pseudo-sources of each stereo song at several drum levels, and of its drums over held tones."""
    found = []
    for index, song in enumerate(songs):
        progress(index / len(songs), "Unmixing songs")
        found += [
            (features, share, song.name) for features, share in _sources(song.load(), np.random.default_rng(index))
        ]
    if not found:
        raise LabError("sub-band ICA learns from stereo songs, and there are none")
    features, shares, names = map(np.array, zip(*found, strict=True))
    scale = Scale(np.array([features.min(axis=0), np.maximum(np.ptp(features, axis=0), 1e-9), features.mean(axis=0)]))
    count = len(found)
    return TrainingSet(
        NAMES, features, shares > HOLDS_DRUMS, names, np.zeros(count, bool), np.ones(count), shares, scale, 1.0
    )


def _sources(stems: TrueStems, random: np.random.Generator) -> Iterator[tuple[np.ndarray, float]]:
    if stems.drums.channels != 2:
        return
    whole = [resample(stem, RATE) for stem in (stems.drums, stems.rest)]
    length = min(len(whole[0]), _EXCERPT_S * RATE)
    starts = np.linspace(0, len(whole[0]) - length, len(_DRUM_LEVELS_DB)).astype(int)
    for level_db, start in zip(_DRUM_LEVELS_DB, starts, strict=True):
        drums, rest = (stem.block(start, start + length).T for stem in whole)
        yield from _labelled(drums * 10 ** (level_db / 20), rest)
    yield from _labelled(drums, drums.std() * _held_tones(length, random))


def _labelled(drums: np.ndarray, rest: np.ndarray) -> Iterator[tuple[np.ndarray, float]]:
    stems = split_octaves(np.stack([drums, rest]))
    for found in pseudo_sources([band.sum(axis=0) for band in stems], 0, drums.shape[1]):
        of_drums, of_rest = np.square(found.unmixing.matrix @ stems[found.band]).sum(axis=2)
        yield from zip(found.features, of_drums / (of_drums + of_rest), strict=True)


def _held_tones(length: int, random: np.random.Generator) -> np.ndarray:
    """A panned, slowly swelling tone in each of the lower bands: the organs and drones that few songs have alone."""
    angles = 2 * np.pi * np.arange(length) / RATE
    tones = sum(np.sin(angles * 86 * 2 ** (band + random.uniform(0.2, 0.8))) for band in range(6))
    swell = 1 + random.uniform(0, 0.7) ** 2 * np.sin(angles * random.uniform(0.1, 1))
    return np.outer(random.dirichlet([1, 1]), tones * swell).astype(np.float32)
