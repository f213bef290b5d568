"""Trains `svm-fusion`, and measures it by the nested cross-validation of Gillet and Richard's section III-G2.

The paper crosses three groups of songs with three drummers. Songs here name no drummer, so there are three groups that
share no song and, where the drums are synthesised, no kit.
"""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.datasets.annotated_songs import AnnotatedSong
from percussion_lab.datasets.songs import find_songs
from percussion_lab.errors import LabError
from percussion_lab.evaluate.transcription import Matching, match, match_times
from percussion_lab.learn.hits.stroke_detector import SearchGrid, fit_detector
from percussion_lab.progress import Progress, no_progress, within
from percussion_lab.training.hits.takes import Source, Take, loop_take, remix_take
from percussion_lab.training.synth.kits import find_instruments
from percussion_lab.training.synth.loops import LoopPlayer
from percussion_lab.transcribe.fusion_model import COLUMNS, VARIANTS, FusionModel, Scaling
from percussion_lab.transcribe.hit import DRUMS, Hit, confident, in_kit, times_of
from percussion_lab.transcribe.methods.svm_fusion import MODEL_FILES, Strokes, find_strokes

GROUPS = 3
MOST_ROWS = 8000  # the kernel matrix grows with their square
_BUNDLED_TAKES = 210
_LEAST_EXAMPLES = 4


@dataclass(frozen=True, eq=False)
class Example:
    """One annotated recording, analysed."""

    strokes: Strokes
    hits: list[Hit]
    group: int

    @property
    def classes(self) -> np.ndarray:
        """(onsets, drums): whether the onset is the one that a hit of the drum is paired with."""
        classes = np.zeros((len(self.strokes.times_s), len(DRUMS)), bool)
        for column, drum in enumerate(DRUMS):
            pairs = match_times(times_of(self.hits, drum).tolist(), self.strokes.times_s.tolist())
            classes[[onset for _, onset in pairs], column] = True
        return classes


def fit_model(
    examples: Sequence[Example], enhancement: str, grid: SearchGrid, progress: Progress = no_progress
) -> FusionModel:
    """Nine detectors: three drums on the original signal's features, the enhanced one's, and both."""
    rows = np.vstack([example.strokes.rows for example in examples])
    kept = np.sort(np.random.default_rng(0).permutation(len(rows))[:MOST_ROWS])
    classes = np.vstack([example.classes for example in examples])[kept]
    groups = np.concatenate([np.full(len(example.strokes.rows), example.group) for example in examples])[kept]
    for drum, struck in zip(DRUMS, classes.T, strict=True):
        if not _LEAST_EXAMPLES <= struck.sum() <= len(struck) - _LEAST_EXAMPLES:
            raise LabError(f"training needs at least {_LEAST_EXAMPLES} onsets with a {drum} hit, and as many without")
    if len(np.unique(groups)) < 2:
        raise LabError("training needs at least two songs with sound, and cross-validation three")
    scaling = Scaling.of(rows[kept])
    rows = scaling(rows[kept])
    tasks = list(itertools.product(COLUMNS, DRUMS))
    detectors = {
        (variant, drum): fit_detector(
            rows[:, COLUMNS[variant]],
            classes[:, DRUMS.index(drum)],
            groups,
            grid,
            within(progress, index / len(tasks), (index + 1) / len(tasks)),
        )
        for index, (variant, drum) in enumerate(tasks)
    }
    return FusionModel(enhancement, scaling, rows, detectors)


def cross_validate(
    examples: Sequence[Example], enhancement: str, grid: SearchGrid, progress: Progress = no_progress
) -> dict[str, Matching]:
    """Algorithm 1: each group is transcribed by a model whose scaling, features and parameters never saw it."""
    results = dict.fromkeys(VARIANTS, Matching())
    groups = sorted({example.group for example in examples})
    for index, group in enumerate(groups):
        others = [example for example in examples if example.group != group]
        model = fit_model(others, enhancement, grid, within(progress, index / len(groups), (index + 1) / len(groups)))
        for example, variant in itertools.product((each for each in examples if each.group == group), VARIANTS):
            found = example.strokes.hits(model.confidences(example.strokes.rows, variant))
            results[variant] += match(example.hits, confident(found))
    return results


def song_examples(songs: Sequence[AnnotatedSong], enhancement: str, progress: Progress = no_progress) -> list[Example]:
    """Annotated songs as they are mixed, dealt into groups in turn."""
    examples = []
    for index, song in enumerate(songs):
        watch = within(progress, index / len(songs), (index + 1) / len(songs))
        hits = song.hits()
        examples.append(Example(find_strokes(song.load().mix, enhancement, progress=watch), hits, index % GROUPS))
    return examples


def bundled_takes(data: Path, count: int = _BUNDLED_TAKES) -> Iterator[tuple[Take, int]]:
    """Takes and their groups: three loops for each remix of an annotated song."""
    rng = np.random.default_rng(0)
    songs = [Source.load(song) for song in find_songs(data / "songs" / "train")]
    instruments = find_instruments(data / "drum-hits")
    # Kits whose names start alike are recordings of the same drums.
    makers = [re.split("[-_]", instrument.kit)[0] for instrument in instruments]
    groups = [sorted(set(makers)).index(maker) % GROUPS for maker in makers]
    players = [
        LoopPlayer([each for each, own in zip(instruments, groups, strict=True) if own == group])
        for group in range(GROUPS)
    ]
    for index in range(count):
        group, turn = index % GROUPS, index // GROUPS
        backings = songs[group::GROUPS]
        annotated = [song for song in backings if song.hits]
        if turn % 4 == 3 and annotated:
            song = annotated[turn // 4 % len(annotated)]
            take = remix_take(rng, song, song if rng.random() < 0.5 else backings[rng.integers(len(backings))])
        else:
            take = loop_take(rng, players[group], backings[rng.integers(len(backings))])
        # Stereo doubles the time of the enhancement and changes the features little.
        mono = Audio(take.mix.samples.mean(axis=1, keepdims=True), take.mix.rate)
        yield (take if turn % 3 == 0 else Take(mono, take.hits)), group


def rebuild(data: Path, output: Path, progress: Progress) -> None:
    """The recipe of both bundled models."""
    examples: dict[str, list[Example]] = {enhancement: [] for enhancement in MODEL_FILES}
    for index, (take, group) in enumerate(bundled_takes(data)):
        progress(0.5 * index / _BUNDLED_TAKES, "Describing examples")
        for enhancement, own in examples.items():
            own.append(Example(find_strokes(take.mix, enhancement), in_kit(take.hits), group))
    for index, (enhancement, name) in enumerate(MODEL_FILES.items()):
        watch = within(progress, 0.5 + 0.25 * index, 0.75 + 0.25 * index)
        fit_model(examples[enhancement], enhancement, SearchGrid(), watch).save(output / name)
