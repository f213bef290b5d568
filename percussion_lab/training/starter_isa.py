"""The starter set of ISA, whose rectified components look unlike NMF's."""

from pathlib import Path

from percussion_lab.datasets.songs import find_songs
from percussion_lab.evaluate.classifier import StemLabelled
from percussion_lab.learn.components.classifier import ModelSettings
from percussion_lab.learn.components.starter import starter_file
from percussion_lab.progress import Progress
from percussion_lab.training.starter import recorded_mixes, solved, unsolved_set

_MODEL = ModelSettings(c=2.05, sigma=1.18)
_REMIXES, _DRUM_WEIGHT = 3, 2.0


def rebuild(data: Path, output: Path, progress: Progress) -> None:
    """The recipe for starter-isa.npz."""
    songs = find_songs(data / "songs" / "train")
    labelled: list[StemLabelled] = []
    for group, stems in recorded_mixes(songs, _REMIXES):
        progress(len(labelled) / (len(songs) * (1 + _REMIXES)), group)
        labelled.append(StemLabelled.of(group, stems, "isa"))
    solved(unsolved_set(labelled, _DRUM_WEIGHT), _MODEL).save(output / starter_file("isa"))
