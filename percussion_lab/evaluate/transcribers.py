"""Runs transcribers on annotated songs, at chosen levels of the backing, and tabulates their scores."""

import itertools
import math
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from percussion_lab import methods
from percussion_lab.audio.clip import Audio
from percussion_lab.datasets.annotated_songs import AnnotatedSong
from percussion_lab.errors import Cancelled, LabError
from percussion_lab.evaluate.tables import Cell
from percussion_lab.evaluate.transcription import Matching, match
from percussion_lab.progress import Progress, no_progress, within
from percussion_lab.transcribe.hit import DEFAULT_KIT, DRUMS, FAMILIES, Hit, confident


@dataclass(frozen=True)
class Result:
    """One row on one song at one level of the backing, which is ``-math.inf`` when absent."""

    row: str
    song: str
    backing_db: float
    matching: Matching
    cpu_s: float
    duration_s: float


def compare(
    songs: Sequence[AnnotatedSong],
    names: Sequence[str],
    levels_db: Sequence[float] = (0.0,),
    settings: Mapping[str, object] | None = None,
    *,
    kit: str = DEFAULT_KIT,
    variants: bool = False,
    progress: Progress = no_progress,
) -> Iterator[Result | LabError]:
    """A result for each song, level and transcriber; a song that cannot be used gives its error instead.

    With `variants`, `svm-fusion` has a row for each variant and each operator of late fusion.
    """
    for name in names:
        methods.look_up(methods.TRANSCRIBERS, name).settings(settings)  # refuses a mistake now; imports go untimed
    runs = list(itertools.product(levels_db, names))
    for index, song in enumerate(songs):
        try:
            if any(levels_db) and not song.has_stems:
                raise LabError(f"{song.path}: its backing cannot be changed, as it has no drums.* stem")
            reference = song.hits(kit)
            stems = song.load()
            for run, (level_db, name) in enumerate(runs, index * len(runs)):
                watch = within(progress, run / (len(runs) * len(songs)), (run + 1) / (len(runs) * len(songs)))
                mix = stems.remixed(rest_db=level_db).mix
                started_s = time.process_time()
                if variants and name == "svm-fusion":
                    rows = _fusion_variants(mix, settings, watch)
                else:
                    rows = {name: methods.transcribe(mix, name, settings, progress=watch)}
                cpu_s = time.process_time() - started_s
                for row, hits in rows.items():
                    matching = match(reference, confident(hits, kit=kit))
                    yield Result(row, song.name, level_db, matching, cpu_s, mix.duration_s)
        except Cancelled:
            raise
        except LabError as error:
            yield error


def score_header(kit: str = DEFAULT_KIT) -> list[str]:
    """The names of `score_cells`. For the whole kit, the mean over five classes comes with that over three."""
    scores = [f"{drum} {score}" for drum in _classes(kit) for score in "PRF"]
    means = ["mean F", "mean F of 3"] if kit == "full" else ["mean F"]
    return [*scores, *means, "success", "bias ms"]


def score_cells(matching: Matching, kit: str = DEFAULT_KIT) -> list[Cell]:
    """The values under `score_header`; a drum that neither side has is left blank."""
    cells: list[Cell] = []
    for part in map(matching.of, _classes(kit)):
        cells += [None] * 3 if part == Matching() else [part.precision, part.recall, part.f_measure]
    means = [matching.mean_f, matching.of(*DRUMS).mean_f] if kit == "full" else [matching.mean_f]
    return [*cells, *means, matching.success_rate, round(1000 * matching.bias_s, 1)]


def table(
    results: Iterable[Result], *, kit: str = DEFAULT_KIT, by_song: bool = False
) -> tuple[list[str], list[list[Cell]]]:
    """A header and a line for each row and level, with the songs' hits pooled or, `by_song`, kept apart."""
    pools: dict[str, dict[tuple[float, str], list[Result]]] = {}
    for result in results:
        pools.setdefault(result.row, {}).setdefault((result.backing_db, result.song * by_song), []).append(result)
    lines: list[list[Cell]] = []
    for row, own in pools.items():
        for (level_db, song), pool in sorted(own.items()):
            lines.append(
                [
                    row,
                    *[song] * by_song,
                    "absent" if level_db == -math.inf else f"{level_db:g} dB",
                    *score_cells(sum((result.matching for result in pool), Matching()), kit),
                    sum(result.cpu_s for result in pool) / sum(result.duration_s for result in pool),
                ]
            )
    return ["method", *["song"] * by_song, "backing", *score_header(kit), "CPU s/s"], lines


def _classes(kit: str) -> Sequence[str]:
    return FAMILIES if kit == "full" else DRUMS


def _fusion_variants(mix: Audio, changes: Mapping[str, object] | None, progress: Progress) -> dict[str, list[Hit]]:
    """They share the enhancement and the features, which are nearly all of the work."""
    from percussion_lab.transcribe.fusion_model import COLUMNS, OPERATORS
    from percussion_lab.transcribe.methods.svm_fusion import SvmFusionSettings, find_strokes

    settings = SvmFusionSettings().changed(changes or {})
    model = settings.load_model()
    strokes = find_strokes(mix, model.enhancement, settings.onsets, progress)
    rows = {variant: model.confidences(strokes.rows, variant) for variant in COLUMNS}
    for name, operator in OPERATORS.items():
        rows[f"late {name}"] = operator(rows["original"], rows["enhanced"], settings.weight)
    return {f"svm-fusion {row}": strokes.hits(confidences) for row, confidences in rows.items()}
