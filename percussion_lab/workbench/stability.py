"""How stable each component is over seeds: the method runs again from random starts, and looks for it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from percussion_lab import methods
from percussion_lab.audio.clip import Audio
from percussion_lab.errors import LabError
from percussion_lab.progress import Progress, no_progress, within
from percussion_lab.separate.decomposition import Decomposition
from percussion_lab.separate.likeness import found_again
from percussion_lab.settings import Value
from percussion_lab.store.analysis_spec import AnalysisSpec

SEEDS = 5


@dataclass(frozen=True)
class Stability:
    """For each fitted component's key, its likeness to its partner under each of `seeds`; 1 is the same again."""

    seeds: tuple[int, ...]
    likeness: Mapping[str, np.ndarray]


def has_seed(method: str) -> bool:
    """Whether the method can start at random."""
    return method in methods.SEPARATORS and bool(_named(AnalysisSpec(method), "seed"))


def stability(
    audio: Audio, spec: AnalysisSpec, decomposition: Decomposition, count: int = SEEDS, progress: Progress = no_progress
) -> Stability:
    """Run `spec`, which gave `decomposition`, with the next `count` seeds."""
    if not has_seed(spec.method):
        able = ", ".join(filter(has_seed, methods.SEPARATORS))
        raise LabError(f"{spec.method} has no seed, so it always finds the same components; these have one: {able}")
    ((name, own),) = _named(spec, "seed").items()
    seeds = tuple((int(own) + step) % 2**31 for step in range(1, count + 1))
    runs = []
    for done, seed in enumerate(seeds):
        changes = {**spec.changes, **dict.fromkeys(_named(spec, "start"), "random"), name: seed}
        watch = within(progress, done / count, (done + 1) / count)
        other = methods.analyse(audio, spec.method, changes, hits=spec.hits, progress=watch).separation
        assert isinstance(other, Decomposition)
        runs.append(found_again(decomposition, other))
    keys = [each.key for part in decomposition.factorisations for each in part.components]
    return Stability(seeds, {key: np.array([run.get(key, 0.0) for run in runs]) for key in keys})


def _named(spec: AnalysisSpec, name: str) -> dict[str, Value]:
    """The settings of this name, in whatever group."""
    settings = methods.SEPARATORS[spec.method].settings(spec.changes).to_dict()
    return {dotted: value for dotted, value in settings.items() if dotted.rpartition(".")[2] == name}
