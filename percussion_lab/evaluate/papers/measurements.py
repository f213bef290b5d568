"""Runs a method on a song as a paper would have mixed it, once."""

import dataclasses
import functools
import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from percussion_lab import methods
from percussion_lab.audio.clip import Audio
from percussion_lab.audio.resample import resample
from percussion_lab.bundled import resource_path
from percussion_lab.datasets.songs import SongFolder, TrueStems, find_songs, sound_files
from percussion_lab.errors import LabError
from percussion_lab.evaluate.papers.cache import Arrays, ResultCache
from percussion_lab.evaluate.papers.intervals import Estimate, pooled
from percussion_lab.evaluate.sdr import energy, ratio_db
from percussion_lab.evaluate.separation import Baseline, Contender, Separator
from percussion_lab.evaluate.separation_scores import BASELINES, score_drums
from percussion_lab.evaluate.transcription import match
from percussion_lab.progress import Progress, no_progress
from percussion_lab.transcribe.hit import DRUMS, Hit, confident
from percussion_lab.transcribe.hit_files import read_hits

NO_SEPARATION = "no separation"

# Bundled files that a method reads, other than those that bear its name.
_ALSO_READ = {
    "guided": ("guide.npz", "drum-spectra.npz"),
    "nmf-svm": ("drum-spectra.npz",),
    "network": ("guide.npz",),
}

Measure = Callable[[SongFolder, TrueStems], Mapping[str, ArrayLike]]


@dataclass(frozen=True)
class Mixing:
    """How a song is prepared. The default leaves it as it is."""

    length_s: float = math.inf
    """Of an excerpt from its middle."""
    mono: bool = False
    rate: int | None = None
    drums_db: tuple[float, float] | None = None
    """The drums' level against the rest is brought within this range."""
    rest_db: float = 0.0
    """The rest is then made this much louder; ``-math.inf`` mutes it."""
    drums_stop: float = 1.0
    """The drums are silent after this share of the song."""

    def __call__(self, stems: TrueStems) -> TrueStems:
        stems = stems.excerpt(min(self.length_s, stems.drums.duration_s), mono=self.mono)
        if self.rate:
            stems = TrueStems(resample(stems.drums, self.rate), resample(stems.rest, self.rate))
        change_db = 0.0
        if self.drums_db:
            level_db = ratio_db(energy(stems.drums.samples), energy(stems.rest.samples))
            change_db = float(np.clip(level_db, *self.drums_db)) - level_db
        stems = stems.remixed(drums_db=change_db, rest_db=self.rest_db)
        stems.drums.samples[round(self.drums_stop * len(stems.drums)) :] = 0
        return stems


@dataclass(frozen=True)
class Task:
    """One thing to measure on each song. `key` holds all that it depends on, other than the song and its mixing."""

    group: str
    key: object
    measure: Measure


class Measurements:
    """The recordings of docs/data.md, and what has been measured on them."""

    def __init__(self, data: Path, cache: ResultCache, progress: Progress = no_progress) -> None:
        self.data = data
        self.cache = cache
        self.progress = progress

    def songs(self, *folders: str, annotated: bool = False) -> list[SongFolder]:
        """Those of some of the collection's folders; if `annotated`, only those that have hits."""
        found = [song for folder in folders for song in find_songs(self.data / folder)]
        found = [song for song in found if song.hits_path or not annotated]
        if not found:
            raise LabError(f"{self.data / folders[0]}: no song here has a hits.txt")
        return found

    def run(
        self, tasks: Mapping[str, Task], songs: Sequence[SongFolder], mixings: Sequence[Mixing]
    ) -> list[dict[str, list[Arrays]]]:
        """For each mixing and each task, every song's result. A song is read only if a result is missing."""
        results: list[dict[str, list[Arrays]]] = [{name: [] for name in tasks} for _ in mixings]
        for index, song in enumerate(songs):
            self.progress(index / len(songs), song.name)
            for found, own in zip(results, self._of_song(song, tasks, mixings), strict=True):
                for name, arrays in own.items():
                    found[name].append(arrays)
        return results

    def method_key(self, table: Mapping[str, methods.Method], name: str, changes: Mapping[str, object]) -> object:
        """A method with all its settings, and the bundled files that it reads."""
        settings = methods.look_up(table, name).settings(changes).to_dict()
        files = [*resource_path().glob(f"*{name}*.npz"), *map(resource_path, _ALSO_READ.get(name, ()))]
        if changes.get("enhancement") == "guide":
            files.append(resource_path("guide.npz"))
        return [name, settings, self.cache.contents(files)]

    def separation(self, row: str | Contender, score: Callable[[TrueStems, Audio], Arrays] | None = None) -> Task:
        """A row as ``evaluate separation`` names it, scored by `score` or else by the fields of `Scores`."""
        contender = _contender(row) if isinstance(row, str) else row
        group = "others"
        key: object = contender.name
        if isinstance(contender, Separator):
            group = contender.method
            key = [self.method_key(methods.SEPARATORS, group, contender.settings), contender.score_informed]

        def measure(song: SongFolder, stems: TrueStems) -> Mapping[str, ArrayLike]:
            started_s = time.process_time()
            drums = contender.drums(song, stems, 0.0, no_progress)
            cpu_ratio = (time.process_time() - started_s) / stems.drums.duration_s
            if drums is None:
                raise LabError(f"{song.path}: {contender.name} needs a hits.txt")
            scores = score(stems, drums) if score else dataclasses.asdict(score_drums(stems, drums))
            return {**scores, "cpu_ratio": cpu_ratio}

        return Task(group, [key, score and score.__name__], measure)

    def transcription(self, method: str, changes: Mapping[str, object] | None = None) -> Task:
        """A transcriber's ``counts``, as `hit_counts` gives them, and the ``places`` of its hits from 0 to 1."""

        def measure(song: SongFolder, stems: TrueStems) -> Mapping[str, ArrayLike]:
            started_s = time.process_time()
            hits = confident(methods.transcribe(stems.mix, method, changes))
            cpu_ratio = (time.process_time() - started_s) / stems.mix.duration_s
            places = [hit.time_s / stems.mix.duration_s for hit in hits]
            return {"counts": hit_counts(song, hits), "places": places, "cpu_ratio": cpu_ratio}

        return Task(f"{method}-hits", self.method_key(methods.TRANSCRIBERS, method, changes or {}), measure)

    def _of_song(
        self, song: SongFolder, tasks: Mapping[str, Task], mixings: Sequence[Mixing]
    ) -> Iterator[dict[str, Arrays]]:
        contents = self.cache.contents([*sound_files(song.path), *filter(None, [song.hits_path])])
        load = functools.cache(song.load)
        mixed = functools.lru_cache(1)(lambda mixing: mixing(load()))

        def result(task: Task, mixing: Mixing) -> Arrays:
            key = [task.key, contents, dataclasses.asdict(mixing)]
            return self.cache.get(task.group, key, lambda: task.measure(song, mixed(mixing)))

        for mixing in mixings:
            yield {name: result(task, mixing) for name, task in tasks.items()}


def _contender(row: str) -> Contender:
    return Baseline(row) if row in BASELINES else Separator.parse(row)


def column(results: Sequence[Arrays], name: str) -> np.ndarray:
    """One value of each song's result, as an array whose first axis is the songs."""
    return np.array([result[name] for result in results], float)


def hit_counts(song: SongFolder, hits: Sequence[Hit]) -> np.ndarray:
    """For kick, snare and hi-hat, how many annotated hits were found and missed, and how many are extra: (3, 3)."""
    matching = match(read_hits(song.path / "hits.txt"), hits)
    return np.array([[len(part.pairs), len(part.misses), len(part.extras)] for part in map(matching.of, DRUMS)])


def f_measures(counts: np.ndarray) -> np.ndarray:
    """Each drum's F in percent, from the pooled (songs, drums, 3) of `hit_counts`."""
    found, missed, extra = counts.sum(axis=0).T
    return 200 * found / np.maximum(2 * found + missed + extra, 1)


def mean_f(counts: np.ndarray, less: np.ndarray | None = None) -> Estimate:
    """The mean of `f_measures`, or its lead over that of the counts `less` on the same songs."""

    def statistic(songs: np.ndarray) -> float:
        return f_measures(counts[songs]).mean() - (0 if less is None else f_measures(less[songs]).mean())

    return pooled(statistic, len(counts))


def success_rate(counts: np.ndarray) -> float:
    """FitzGerald's measure in percent, from all the counts of (..., 3): hits less misses and extras, over hits."""
    found, missed, extra = counts.reshape(-1, 3).sum(axis=0)
    return float(100 * (found - extra) / max(found + missed, 1))
