"""Builds the starter sets: decompose songs with true stems, and label each component by its share of drums."""

import dataclasses
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.resample import resample
from percussion_lab.datasets.songs import SongFolder, TrueStems, find_songs
from percussion_lab.evaluate.classifier import StemLabelled
from percussion_lab.learn.components.classifier import ModelSettings, feature_matrix, gather_examples
from percussion_lab.learn.components.starter import Solution, StarterSet, starter_file
from percussion_lab.learn.components.validation import cross_validate
from percussion_lab.learn.platt import Platt
from percussion_lab.learn.svm import kernel, solve
from percussion_lab.progress import Progress
from percussion_lab.separate.predictions import stakes
from percussion_lab.training.synth.kits import RATE

_EXCERPT_S, _REMIX_S = 20.0, 15.0


@dataclass(frozen=True)
class Plan:
    """What a method's starter set is made of, and how its SVM is set."""

    method: str
    model: ModelSettings
    remixes: int
    """Of each song."""
    drum_weight: float = 1.0
    """What a percussive example counts, against another. They are the fewer, and the dearer to miss."""


NMF_SVM = Plan("nmf-svm", ModelSettings(c=2.05, sigma=0.59), remixes=3, drum_weight=3.0)
GUIDED = Plan("guided", ModelSettings(c=0.51, sigma=1.18), remixes=3)


def rebuild_nmf_svm(data: Path, output: Path, progress: Progress) -> None:
    """The recipe for starter-nmf-svm.npz."""
    _rebuild(NMF_SVM, data, output, progress)


def rebuild_guided(data: Path, output: Path, progress: Progress) -> None:
    """The recipe for starter-guided.npz."""
    _rebuild(GUIDED, data, output, progress)


def recorded_mixes(songs: Sequence[SongFolder], remixes: int) -> Iterator[tuple[str, TrueStems]]:
    """An excerpt of each song, and remixes at other speeds and levels; each with its group for cross-validation.

    Songs go in pairs. A remix may take its backing from the partner, so a pair is one group. Each pair also gives
    one stem alone, drums and backing in turn.
    """
    random = np.random.default_rng(0)
    half = math.ceil(len(songs) / 2)
    for first in range(half):
        pair = songs[first::half]
        group = " + ".join(song.name for song in pair)
        loaded = [song.load() for song in pair]
        for own, other in zip(loaded, loaded[::-1], strict=True):
            yield group, TrueStems(_excerpt(own.drums, 0.5, _EXCERPT_S), _excerpt(own.rest, 0.5, _EXCERPT_S))
            for number in range(remixes):
                yield group, _remix(own, other if number % 2 else own, random)
        yield group, _remix(loaded[0], loaded[0], random).remixed(**{"drums_db" if first % 2 else "rest_db": -math.inf})


def unsolved_set(labelled: Iterable[StemLabelled], drum_weight: float) -> StarterSet:
    """The examples. One counts for more, the more clearly it is one thing and the more of the sound it holds."""
    features, shares, weights, songs = [], [], [], []
    for song in labelled:
        stake = stakes(song.decomposition)
        features += [component.features for component in song.decomposition.components]
        shares.append(song.shares)
        weights.append((np.abs(2 * song.shares - 1) + 0.05) * (stake / (stake.sum() or 1) + 1e-3) ** 0.5)
        songs += [song.song] * len(stake)
    names = tuple(features[0])
    share = np.concatenate(shares).astype(np.float32)
    weight = np.concatenate(weights) * np.where(share > 0.5, drum_weight, 1)
    nothing = Solution(1.0, 1.0, (), np.zeros(len(share)), 0.0, 1.0)
    matrix = feature_matrix(features, names).astype(np.float32)
    return StarterSet(names, matrix, share, (weight / weight.mean()).astype(np.float32), np.array(songs), nothing)


def solved(examples: StarterSet, settings: ModelSettings) -> StarterSet:
    """The set with its SVM, whose confidence is calibrated on held-out songs."""
    data = dataclasses.replace(gather_examples(examples, [], settings), slope=1.0)
    held_out = cross_validate(data, settings).confidence.astype(float)
    slope = Platt.fit(np.log(held_out / (1 - held_out)), data.percussive).slope
    gram = kernel(data.scaled, data.scaled, settings.sigma)
    coefficients, bias = solve(gram, data.percussive, settings.c * data.weights)
    solution = Solution(settings.c, settings.sigma, settings.excluded_names, coefficients, bias, slope)
    return dataclasses.replace(examples, solution=solution)


def _rebuild(plan: Plan, data: Path, output: Path, progress: Progress) -> None:
    songs = find_songs(data / "songs" / "train")
    total = len(songs) * (1 + plan.remixes) + math.ceil(len(songs) / 2)

    def labelled() -> Iterator[StemLabelled]:
        for index, (group, stems) in enumerate(recorded_mixes(songs, plan.remixes)):
            progress(index / total, group)
            yield StemLabelled.of(group, stems, plan.method)

    solved(unsolved_set(labelled(), plan.drum_weight), plan.model).save(output / starter_file(plan.method))


def _excerpt(stem: Audio, place: float, length_s: float, speed: float = 1.0) -> Audio:
    """Stereo at `RATE`. `place` runs from 0 at the song's start to 1 at its end; a short song is repeated."""
    length = round(length_s * stem.rate * speed)
    start = round(place * max(0, len(stem) - length))
    samples = stem.samples.take(np.arange(start, start + length), axis=0, mode="wrap")[
        :, [0, min(1, stem.channels - 1)]
    ]
    return resample(Audio(samples, round(stem.rate * speed)), RATE, length=round(length_s * RATE))


def _remix(song: TrueStems, backing: TrueStems, random: np.random.Generator) -> TrueStems:
    place = random.random()
    speed = 2 ** random.uniform(-0.25, 0.25)
    drums, rest = (_excerpt(stem, place, _REMIX_S, speed) for stem in (song.drums, backing.rest))
    balance_db = 20 * math.log10((rest.samples.std() + 1e-9) / (drums.samples.std() + 1e-9))
    return TrueStems(drums, rest).remixed(drums_db=balance_db + random.uniform(-9, 2))
