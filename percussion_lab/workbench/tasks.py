"""Work for other processes. Each function takes a song as a path or as sound, and ends with `progress`."""

import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TypeVar

import numpy as np

from percussion_lab import methods
from percussion_lab.audio.clip import Audio
from percussion_lab.audio.decode import read_audio
from percussion_lab.errors import LabError
from percussion_lab.progress import Progress, within
from percussion_lab.separate.analysis import Analysis
from percussion_lab.separate.decomposition import Decomposition
from percussion_lab.store.analysis_file import analysis_id
from percussion_lab.store.recipe import Recipe, Record
from percussion_lab.store.shelf import Shelf
from percussion_lab.transcribe.hit import Hit

T = TypeVar("T")


def warm_up(progress: Progress) -> None:
    """Load all that the first analysis needs while the person is still choosing a song."""
    Recipe().run(Audio(np.zeros((1000, 1)), 44100), progress)


def analyse(audio: Audio, song_id: str, recipe: Recipe, progress: Progress) -> tuple[Record, Analysis]:
    """Run a separator and name the result."""
    began = time.perf_counter()
    analysis = recipe.run(audio, progress)
    seconds = time.perf_counter() - began
    count = len(analysis.separation.components) if isinstance(analysis.separation, Decomposition) else 0
    return Record(song_id, analysis_id(recipe.method, analysis), recipe, count, seconds), analysis


def analyse_to_cache(
    source: Path | Audio, song_id: str, recipe: Recipe, shelf: Shelf, progress: Progress
) -> tuple[Record, Analysis | None]:
    """Analyse into the cache. The analysis itself comes back only if the cache cannot be written."""
    record, analysis = with_audio(source, lambda audio, step: analyse(audio, song_id, recipe, step), progress)
    try:
        shelf.put(record, analysis)
    except LabError:
        return record, analysis
    return record, None


def transcribe(source: Path | Audio, method: str, settings: Mapping[str, object], progress: Progress) -> list[Hit]:
    """Run a transcriber."""
    return with_audio(source, lambda audio, step: methods.transcribe(audio, method, settings, progress=step), progress)


def with_audio(source: Path | Audio, work: Callable[[Audio, Progress], T], progress: Progress) -> T:
    """Decode `source` if it is a path, and work on it."""
    audio = source if isinstance(source, Audio) else read_audio(source, within(progress, 0, 0.05))
    return work(audio, within(progress, 0.05, 1))
