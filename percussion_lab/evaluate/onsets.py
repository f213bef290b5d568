"""Measures onset detection: a detection within 50 ms of an annotated onset is a hit, and each counts once."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from percussion_lab.datasets.songs import sound_files
from percussion_lab.errors import LabError
from percussion_lab.evaluate.transcription import match_times
from percussion_lab.text import read_text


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


def annotated_clips(folder: Path) -> list[tuple[Path, np.ndarray]]:
    """Each sound file that has a .txt of the same name, and the times in that: the first word of each line."""
    if not folder.is_dir():
        raise LabError(f"{folder}: there is no such folder")
    clips = [path for path in sound_files(folder) if path.with_suffix(".txt").is_file()]
    if not clips:
        raise LabError(f"{folder}: no clips here; each sound file needs a .txt of the same name, with a time per line")
    return [(path, _read_times(path.with_suffix(".txt"))) for path in clips]


def _read_times(path: Path) -> np.ndarray:
    times_s = []
    for number, line in enumerate(read_text(path).splitlines(), 1):
        if words := line.partition("#")[0].split():
            try:
                times_s.append(float(words[0]))
            except ValueError:
                times_s.append(np.nan)
            if not np.isfinite(times_s[-1]):
                raise LabError(f"{path}: line {number} does not start with a time in seconds")
    return np.sort(times_s)
