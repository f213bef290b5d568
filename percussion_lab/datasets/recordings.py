"""A folder of instrument recordings, with a sub-folder for each class, as rows of features."""

import contextlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.decode import read_audio
from percussion_lab.datasets.songs import sound_files
from percussion_lab.errors import Cancelled, LabError
from percussion_lab.progress import Progress, no_progress, within

Measure = Callable[[Audio, Progress], np.ndarray]


@dataclass(frozen=True, eq=False)
class Recordings:
    """The files that could be measured. There are at least two classes, of at least two recordings each."""

    classes: tuple[str, ...]
    labels: np.ndarray
    """For each recording, an index into `classes`."""
    rows: dict[str, np.ndarray]
    """For each measure, (recordings, features); for a measure of frames, an array of each one's (frames, features)."""
    skipped: tuple[str, ...]
    """One message for each file that could not."""
    sources: np.ndarray | None = None
    """For each recording the name of its library, where there are several."""


def class_files(folder: Path) -> dict[str, list[Path]]:
    """The sound files in and below each sub-folder that has any. Hidden files and folders are left out."""
    if not folder.is_dir():
        raise LabError(f"{folder}: there is no such folder")
    found: dict[str, list[Path]] = {}
    for top in sorted(folder.glob("*/")):
        for inner in sorted({top, *top.rglob("*/")}):
            if not any(part.startswith((".", "__MACOSX")) for part in inner.relative_to(folder).parts):
                found.setdefault(top.name, []).extend(sound_files(inner))
    found = {name: paths for name, paths in found.items() if paths}
    if len(found) < 2:
        raise LabError(f"{folder}: it needs a sub-folder of sound files for each class, and at least two classes")
    return found


def measure_recordings(
    folder: Path,
    measures: Mapping[str, Measure],
    progress: Progress = no_progress,
    on_skip: Callable[[str], None] | None = None,
) -> Recordings:
    """Apply each measure to each file. One that is unreadable or silent is skipped, and `on_skip` is told at once."""
    files = [(name, path) for name, paths in class_files(folder).items() for path in paths]
    names, rows, skipped = [], [], []
    for done, (name, path) in enumerate(files):
        try:
            rows.append(_measure_file(path, measures, within(progress, done / len(files), (done + 1) / len(files))))
            names.append(name)
        except Cancelled:
            raise
        except LabError as error:
            skipped.append(str(error))
            if on_skip:
                on_skip(str(error))
    classes = tuple(dict.fromkeys(names))
    if len(classes) < 2:
        example = "" if on_skip else f" (for one, {skipped[0]})"
        raise LabError(f"{folder}: fewer than two classes have a recording that can be used{example}")
    for name in classes:
        if names.count(name) < 2:
            raise LabError(f"{folder / name}: a class needs at least two usable recordings, to show how it varies")
    labels = np.array([classes.index(name) for name in names])
    return Recordings(classes, labels, {key: stacked([row[key] for row in rows]) for key in measures}, tuple(skipped))


def stacked(measured: Sequence[np.ndarray]) -> np.ndarray:
    """Rows as a matrix; tables of frames, which differ in length, as an array of objects."""
    return np.array(measured) if measured[0].ndim == 1 else np.fromiter(measured, object, len(measured))


def _measure_file(path: Path, measures: Mapping[str, Measure], progress: Progress) -> dict[str, np.ndarray]:
    share = 1 / (len(measures) + 1)
    audio = read_audio(path, within(progress, 0, share))
    with naming(path):
        return {
            key: measure(audio, within(progress, step * share, (step + 1) * share))
            for step, (key, measure) in enumerate(measures.items(), 1)
        }


@contextlib.contextmanager
def naming(path: Path | str) -> Iterator[None]:
    """Put the file's name before a complaint about its sound."""
    try:
        yield
    except Cancelled:
        raise
    except LabError as error:
        raise LabError(f"{path}: {error}") from error
