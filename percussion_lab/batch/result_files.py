"""The files that separating or transcribing a song writes."""

from collections.abc import Sequence
from pathlib import Path

from percussion_lab.batch.labelled_analysis import LabelledAnalysis
from percussion_lab.progress import Progress
from percussion_lab.store.stem_files import file_name, stem_paths, write_stems
from percussion_lab.transcribe.hit import Hit
from percussion_lab.transcribe.hit_files import write_hits, write_midi


def drums_and_rest(folder: Path, encoding: str, song: Path | None = None) -> list[Path]:
    """The two files that separating a song writes; with `song`, named after that file."""
    return stem_paths(folder, ("drums", "rest"), encoding, song)


def write_drums_and_rest(analysis: LabelledAnalysis, paths: Sequence[Path], encoding: str, progress: Progress) -> str:
    """Write them; returns a notice for the user, or nothing."""
    weights = (analysis.weights(drums=1, rest=0), analysis.weights(drums=0, rest=1))
    return write_stems(analysis.separation, analysis.audio, dict(zip(paths, weights, strict=True)), encoding, progress)


def hit_files(folder: Path, song: Path | None = None) -> list[Path]:
    """The two files that transcribing a song writes; with `song`, named after that file."""
    return [folder / file_name("hits", ".txt", song), folder / file_name("drums", ".mid", song)]


def write_hit_files(paths: Sequence[Path], hits: Sequence[Hit]) -> None:
    """Write them."""
    text, midi = paths
    write_hits(text, hits)
    write_midi(midi, hits)
