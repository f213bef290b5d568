"""The files that separating or transcribing a song writes."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from percussion_lab.batch.kit import Kit
from percussion_lab.batch.labelled_analysis import LabelledAnalysis
from percussion_lab.errors import LabError
from percussion_lab.progress import Progress
from percussion_lab.separate.separation import render_blocks
from percussion_lab.store.stem_files import file_name, stem_paths, write_blocks
from percussion_lab.transcribe.beat_files import write_beats
from percussion_lab.transcribe.beat_grid import NO_PULSE, BeatGrid
from percussion_lab.transcribe.hit import Hit
from percussion_lab.transcribe.hit_files import write_hits, write_midi
from percussion_lab.transcribe.kit_stems import KIT_STEMS

DRUMS_AND_REST = ("drums", "rest")
STEM_SETS = {"drums": DRUMS_AND_REST, "kit": (*DRUMS_AND_REST, *KIT_STEMS)}
"""The stems that each choice writes."""
DEFAULT_STEMS = "drums"


def stem_files(folder: Path, stems: str, encoding: str, song: Path | None = None) -> dict[str, Path]:
    """The files of one of `STEM_SETS`, by the stem's name; with `song`, named after that file."""
    if stems not in STEM_SETS:
        raise LabError(f"there are no stems {stems!r}; the choices are: {', '.join(STEM_SETS)}")
    return dict(zip(STEM_SETS[stems], stem_paths(folder, STEM_SETS[stems], encoding, song), strict=True))


def write_stem_files(
    analysis: LabelledAnalysis, kit: Kit | None, files: Mapping[str, Path], encoding: str, progress: Progress
) -> str:
    """Write `stem_files`, of which those of the kit need `kit`. Returns a notice for the user, or nothing."""
    weights = (analysis.weights(drums=1, rest=0), analysis.weights(drums=0, rest=1))
    names = {path: name for name, path in files.items()}

    def blocks(paths: Sequence[Path], step: Progress) -> Iterator[list[np.ndarray]]:
        start = 0
        for pair in render_blocks(analysis.separation, analysis.audio, weights, step):
            stop = start + len(pair[0])
            stems = dict(zip(DRUMS_AND_REST, pair, strict=True)) | (kit.stems(start, stop) if kit else {})
            yield [stems[names[path]] for path in paths]
            start = stop

    return write_blocks(blocks, analysis.audio, list(names), encoding, progress)


def hit_files(folder: Path, song: Path | None = None) -> list[Path]:
    """The three files that transcribing a song writes; with `song`, named after that file."""
    return [folder / file_name(*name, song) for name in (("hits", ".txt"), ("beats", ".txt"), ("drums", ".mid"))]


def write_hit_files(
    paths: Sequence[Path], hits: Sequence[Hit], grid: BeatGrid, duration_s: float, quantise: int = 0
) -> str:
    """Write `hit_files`. Returns a notice for the user, or nothing."""
    text, beats, midi = paths
    write_hits(text, hits)
    write_beats(beats, grid)
    write_midi(midi, hits, grid, duration_s=duration_s, quantise=quantise)
    if grid:
        return ""
    return f"{NO_PULSE} and is not quantised" if quantise else NO_PULSE
