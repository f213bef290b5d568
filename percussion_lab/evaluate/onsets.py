"""Measures onset detection: a detection within 50 ms of an annotated onset is a hit, and each counts once."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from percussion_lab.datasets.songs import sound_files
from percussion_lab.errors import LabError
from percussion_lab.evaluate.onset_annotations import SUFFIXES
from percussion_lab.evaluate.transcription import match_times


@dataclass(frozen=True, eq=False)
class OnsetScore:
    """`errors_s` is how late each hit is."""

    annotated: int
    detected: int
    errors_s: np.ndarray

    COLUMNS = ("onsets", "precision", "recall", "F", "bias ms")

    @classmethod
    def of(cls, reference_s: np.ndarray, estimate_s: np.ndarray) -> "OnsetScore":
        """Compare two ascending lists of times."""
        pairs = match_times(reference_s.tolist(), estimate_s.tolist())
        return cls(len(reference_s), len(estimate_s), np.array([estimate_s[j] - reference_s[i] for i, j in pairs]))

    @classmethod
    def pooled(cls, scores: Sequence["OnsetScore"]) -> "OnsetScore":
        """As if the clips were one."""
        errors_s = np.concatenate([score.errors_s for score in scores])
        return cls(sum(score.annotated for score in scores), sum(score.detected for score in scores), errors_s)

    @property
    def f_measure(self) -> float:
        """The harmonic mean of precision and recall."""
        return 2 * len(self.errors_s) / max(1, self.annotated + self.detected)

    def row(self) -> list[int | float]:
        """The figures of `COLUMNS`; the bias is the median error."""
        hits = len(self.errors_s)
        bias_ms = 1000 * float(np.median(self.errors_s)) if hits else np.nan
        return [self.annotated, hits / max(1, self.detected), hits / max(1, self.annotated), self.f_measure, bias_ms]


def annotated_clips(folder: Path) -> dict[Path, Path | None]:
    """Each sound file in `folder`, and the file of onset times that has its name, if there is one."""
    if not folder.is_dir():
        raise LabError(f"{folder}: there is no such folder")
    clips = {path: next(filter(Path.is_file, map(path.with_suffix, SUFFIXES)), None) for path in sound_files(folder)}
    if not any(clips.values()):
        raise LabError(
            f"{folder}: no clips here; each sound file needs a .txt or .csv of the same name, with a time per line"
        )
    return clips
