"""Measures beat tracking as mir_eval's F-measure does: a beat within 70 ms of an annotated one is right, once."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from percussion_lab import methods
from percussion_lab.datasets.annotated_songs import AnnotatedSong
from percussion_lab.datasets.songs import sound_files
from percussion_lab.errors import LabError
from percussion_lab.evaluate.transcription import match_times
from percussion_lab.progress import Progress, no_progress, within
from percussion_lab.transcribe.beat_files import read_beats
from percussion_lab.transcribe.beat_grid import BeatGrid
from percussion_lab.transcribe.beat_tracking import track_beats
from percussion_lab.transcribe.hit import confident

TOLERANCE_S = 0.07
TEMPO_TOLERANCE = 0.04

_NAMED_TEMPO = re.compile(r"[-_ ]([4-9][0-9]|[12][0-9][0-9]) ?(?:bpm)?$", flags=re.IGNORECASE)


@dataclass(frozen=True)
class BeatScore:
    """One song's result. The F-measures are None where only the tempo is known."""

    true_bpm: float | None
    found: BeatGrid
    beat_f: float | None = None
    downbeat_f: float | None = None

    @classmethod
    def of(cls, truth: BeatGrid, found: BeatGrid) -> "BeatScore":
        """Compare two grids, over the whole song."""
        beat_f = f_measure(truth.times_s, found.times_s)
        return cls(truth.tempo_bpm, found, beat_f, f_measure(truth.downbeats_s, found.downbeats_s))

    @property
    def tempo_right(self) -> bool:
        """Whether the tempo is within 4%, or was rightly not found. Half and double are wrong."""
        if self.true_bpm is None or self.found.tempo_bpm is None:
            return self.true_bpm == self.found.tempo_bpm
        return abs(self.found.tempo_bpm / self.true_bpm - 1) <= TEMPO_TOLERANCE


def f_measure(reference_s: Sequence[float], estimate_s: Sequence[float]) -> float:
    """Of two ascending lists of times; 0 if either is empty."""
    return 2 * len(match_times(reference_s, estimate_s, TOLERANCE_S)) / max(1, len(reference_s) + len(estimate_s))


def songs_with_beats(folder: Path) -> list[AnnotatedSong]:
    """The songs in or below `folder` that have a ``beats.txt``, or whose name ends in their tempo, as ``rock-113``."""
    if not folder.is_dir():
        raise LabError(f"{folder}: there is no such folder")
    # The glob for one level follows links; the recursive one does not.
    songs = [AnnotatedSong(place) for place in sorted({folder, *folder.glob("*/"), *folder.rglob("*/")})]
    songs = [song for song in songs if (song.path / "beats.txt").is_file() or _NAMED_TEMPO.search(song.name)]
    songs = [song for song in songs if sound_files(song.path)]
    if not songs:
        raise LabError(f"{folder}: no songs here with a beats.txt, or with their tempo at the end of the folder's name")
    return songs


def score_song(song: AnnotatedSong, progress: Progress = no_progress) -> BeatScore:
    """Transcribe the mix of one of `songs_with_beats` by the default method, track its beats, and compare."""
    truth = read_beats(song.path / "beats.txt") if (song.path / "beats.txt").is_file() else None
    mix = song.load().mix
    hits = confident(methods.transcribe(mix, progress=within(progress, 0, 0.8)), kit="full")
    found = track_beats(mix, hits, within(progress, 0.8, 1))
    if truth is not None:
        return BeatScore.of(truth, found)
    return BeatScore(float(_NAMED_TEMPO.findall(song.name)[0]), found)
