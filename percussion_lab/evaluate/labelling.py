"""What labels alone gain, on their own song and on the next, by a simulated labeller who follows the review order."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from percussion_lab.datasets.songs import SongFolder
from percussion_lab.evaluate.labeller import Labeller, Work
from percussion_lab.learn.components.classifier import Example
from percussion_lab.progress import Progress, no_progress
from percussion_lab.separate.decomposition import Decomposition
from percussion_lab.separate.methods.guided import bare_mask

LABEL_COUNTS = (0, 1, 3, 5, 10)
EARLIER_SONG_COUNTS = (0, 1, 2, 4, 8)


@dataclass(frozen=True)
class SongResult:
    """Drum SDRs and the classifier's error on one song."""

    song: str
    bare_mask_db: float
    """NaN for a method without a guide."""
    labelled_db: tuple[float, ...]
    """After each of `LABEL_COUNTS` labels."""
    all_labels_db: float
    later_db: tuple[float, ...] = ()
    """With no labels of its own, after ten labels on each of `EARLIER_SONG_COUNTS` other songs, as far as there are."""
    later_errors: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class _Labelled:
    """What is kept of a song between the two passes; not its sound."""

    result: SongResult
    decomposition: Decomposition
    truth: np.ndarray
    examples: tuple[Example, ...]


def simulate(
    songs: Sequence[SongFolder],
    method: str,
    changes: Mapping[str, object] | None = None,
    progress: Progress = no_progress,
) -> list[SongResult]:
    """Label each song alone; then meet each as the next song, after those before it in the list, taken as a ring."""
    labelled = []
    for index, folder in enumerate(songs):
        progress(0.7 * index / len(songs), folder.name)
        labelled.append(_label(folder.name, Work.begun(folder.load(), method, changes)))
    results = []
    for index, (folder, own) in enumerate(zip(songs, labelled, strict=True)):
        progress(0.7 + 0.3 * index / len(songs), folder.name)
        stems = folder.load()
        later = []
        for count in (count for count in EARLIER_SONG_COUNTS if count < len(songs)):
            elsewhere = tuple(example for back in range(count) for example in labelled[index - 1 - back].examples)
            later.append(Work(stems, own.decomposition, method, elsewhere=elsewhere))
        errors = tuple(float(((work.confidence > work.threshold) != own.truth).mean()) for work in later)
        scores = tuple(work.sdr_db() for work in later)
        results.append(dataclasses.replace(own.result, later_db=scores, later_errors=errors))
    return results


def _label(song: str, work: Work) -> _Labelled:
    decomposition = work.decomposition
    labeller = Labeller(work.stems, decomposition)
    bare_db = np.nan if decomposition.guide is None else work.sdr_db(bare_mask(decomposition))
    scores = []
    for count in LABEL_COUNTS:
        work = labeller.label(work, "order", count - len(work.labels))
        scores.append(work.sdr_db())
    result = SongResult(song, bare_db, tuple(scores), work.sdr_db(labeller.truth.astype(np.float32)))
    return _Labelled(result, decomposition, labeller.truth, work.examples)
