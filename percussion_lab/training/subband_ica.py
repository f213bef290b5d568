"""Trains the SVM of sub-band ICA on the pseudo-sources of stereo songs, with stem-derived labels."""

import dataclasses
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from percussion_lab.audio.resample import resample
from percussion_lab.dsp.octave_bank import RATE, split_octaves
from percussion_lab.errors import LabError
from percussion_lab.evaluate.songs import SongFolder, TrueStems, find_songs
from percussion_lab.features.envelopes import NAMES
from percussion_lab.learn.classifier import ModelSettings, TrainingSet, fit_model
from percussion_lab.learn.network import sigmoid
from percussion_lab.learn.starter import Scale
from percussion_lab.learn.validation import cross_validate, grid_search
from percussion_lab.progress import Progress, within
from percussion_lab.separate.subband_ica import MODEL_FILE, pseudo_sources

HOLDS_DRUMS = 0.1
"""A pseudo-source holds drums if they make up more than this share of its energy."""

_DRUM_LEVELS_DB = (-3, 3, 9)
_EXCERPT_S = 20
_SLOPES = np.geomspace(0.25, 8, 51)


def rebuild(data: Path, output: Path, progress: Progress) -> None:
    """The recipe."""
    examples = labelled_sources(find_songs(data / "songs" / "train"), within(progress, 0, 0.8))
    c, sigma = grid_search(examples, within(progress, 0.8, 0.95)).best
    settings = ModelSettings(c=c, sigma=sigma)
    # The threshold of a third is on a probability, so the sigmoid is fitted, to songs that the SVM has not seen.
    held_out = np.clip(cross_validate(examples, settings).confidence, 1e-6, 1 - 1e-6)
    margins = np.log(held_out / (1 - held_out)) * np.where(examples.percussive, 1, -1)
    slope = max(_SLOPES, key=lambda slope: np.log(sigmoid(slope * margins) + 1e-12).sum())
    fit_model(dataclasses.replace(examples, slope=float(slope)), settings).save(output / MODEL_FILE)


def labelled_sources(songs: Sequence[SongFolder], progress: Progress) -> TrainingSet:
    """The pseudo-sources of each stereo song at several drum levels."""
    found = []
    for index, song in enumerate(songs):
        progress(index / len(songs), "Unmixing songs")
        found += [(features, share, song.name) for features, share in _sources(song.load())]
    if not found:
        raise LabError("sub-band ICA learns from stereo songs, and there are none")
    features, shares, names = map(np.array, zip(*found, strict=True))
    scale = Scale(np.array([features.min(axis=0), np.maximum(np.ptp(features, axis=0), 1e-9), features.mean(axis=0)]))
    count = len(found)
    return TrainingSet(
        NAMES, features, shares > HOLDS_DRUMS, names, np.zeros(count, bool), np.ones(count), shares, scale, 1.0
    )


def _sources(stems: TrueStems) -> Iterator[tuple[np.ndarray, float]]:
    if stems.drums.channels == 1:
        return
    whole = [resample(stem, RATE) for stem in (stems.drums, stems.rest)]
    length = min(len(whole[0]), _EXCERPT_S * RATE)
    starts = np.linspace(0, len(whole[0]) - length, len(_DRUM_LEVELS_DB)).astype(int)
    for level_db, start in zip(_DRUM_LEVELS_DB, starts, strict=True):
        drums, rest = (split_octaves(stem.block(start, start + length).T) for stem in whole)
        drums = [band * 10 ** (level_db / 20) for band in drums]
        for found in pseudo_sources([one + other for one, other in zip(drums, rest, strict=True)]):
            of_drums, of_rest = (
                np.square(found.unmixing.matrix @ stem[found.band]).sum(axis=1) for stem in (drums, rest)
            )
            yield from zip(found.features, of_drums / (of_drums + of_rest), strict=True)
