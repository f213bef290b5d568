"""Measures the component classifier against stem-derived labels (Battenberg, section 6.2)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from percussion_lab import methods
from percussion_lab.datasets.songs import TrueStems
from percussion_lab.errors import LabError
from percussion_lab.features.components import ELIMINATED
from percussion_lab.learn.components.classifier import Example, ModelSettings, default_model_settings
from percussion_lab.learn.components.validation import Validation
from percussion_lab.progress import Progress, no_progress, within
from percussion_lab.separate.decomposition import Decomposition
from percussion_lab.separate.reference import drum_shares

CLEAR_MARGIN = 0.25
"""A component is clearly one thing or the other if its drum share is further than this from a half."""


@dataclass(frozen=True, eq=False)
class StemLabelled:
    """A song's decomposition, and the share of each component that is drums."""

    song: str
    decomposition: Decomposition
    shares: np.ndarray

    @classmethod
    def of(
        cls,
        song: str,
        stems: TrueStems,
        method: str,
        settings: Mapping[str, object] | None = None,
        progress: Progress = no_progress,
    ) -> "StemLabelled":
        """Decompose the mix, and compare its components with the true drums."""
        separation = methods.analyse(stems.mix, method, settings, progress=within(progress, 0, 0.8)).separation
        if not isinstance(separation, Decomposition):
            raise LabError(f"the method {method} has no components to classify")
        return cls(song, separation, drum_shares(separation, stems.mix, stems.drums, within(progress, 0.8, 1)))

    @property
    def examples(self) -> list[Example]:
        """Every component with its stem-derived label."""
        components = self.decomposition.components
        return [Example(c.features, bool(s > 0.5), self.song) for c, s in zip(components, self.shares, strict=True)]


def rivals(method: str) -> dict[str, ModelSettings]:
    """The classifiers that are cross-validated on a folder's songs alone."""
    papers = ModelSettings(use_starter=False)
    return {
        "SVM": default_model_settings(method).changed({"use_starter": False}),
        "SVM with the paper's C and σ": papers,
        "SVM with the paper's C, σ and 18 features": papers.changed({"excluded": ",".join(ELIMINATED)}),
        "NMF classifier": papers.changed({"classifier": "nmf"}),
    }


ERROR_COLUMNS = ("components", "percussive %", "error %", "EER %", "clear components", "clear EER %")


def error_row(validation: Validation, shares: np.ndarray, threshold: float) -> Sequence[int | float]:
    """The figures of `ERROR_COLUMNS`. An EER needs both classes, and is NaN without."""
    clear = validation.rows(np.abs(shares - 0.5) > CLEAR_MARGIN)

    def eer(part: Validation) -> float:
        return 100 * part.roc().eer if len(np.unique(part.percussive)) == 2 else np.nan

    percussive, error = 100 * float(validation.percussive.mean()), 100 * validation.confusion(threshold).error
    return len(shares), percussive, error, eer(validation), len(clear.percussive), eer(clear)
