"""The files that separating or transcribing a song writes."""

from collections.abc import Sequence
from pathlib import Path

from percussion_lab.batch.labelled_analysis import LabelledAnalysis
from percussion_lab.progress import Progress
from percussion_lab.store.stem_files import stem_paths, write_stems
from percussion_lab.transcribe.hit import Hit
from percussion_lab.transcribe.hit_files import write_hits, write_midi


def drums_and_rest(folder: Path, encoding: str) -> list[Path]:
    """The two files that separating a song writes."""
    return stem_paths(folder, ("drums", "rest"), encoding)


def write_drums_and_rest(analysis: LabelledAnalysis, folder: Path, encoding: str, progress: Progress) -> str:
    """Write them; returns a notice for the user, or nothing."""
    weights = (analysis.weights(drums=1, rest=0), analysis.weights(drums=0, rest=1))
    stems = dict(zip(drums_and_rest(folder, encoding), weights, strict=True))
    return write_stems(analysis.separation, analysis.audio, stems, encoding, progress)


def hit_files(folder: Path) -> list[Path]:
    """The two files that transcribing a song writes."""
    return [folder / "hits.txt", folder / "drums.mid"]


def write_hit_files(folder: Path, hits: Sequence[Hit]) -> None:
    """Write them."""
    text, midi = hit_files(folder)
    write_hits(text, hits)
    write_midi(midi, hits)
