"""Trains the default transcriber: the bundled one by its recipe, or a person's own from the bundled one."""

import dataclasses
import functools
import math
import tempfile
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from percussion_lab.datasets.songs import SongFolder
from percussion_lab.errors import LabError
from percussion_lab.learn.guide.model import load_guide
from percussion_lab.learn.hits.network import HitNetwork
from percussion_lab.progress import Progress, no_progress, within
from percussion_lab.training.hits.examples import HitExample, load_examples, make_examples, save_examples
from percussion_lab.training.hits.sources import TakeSources
from percussion_lab.training.hits.takes import Source, remix_take
from percussion_lab.training.synth.kits import RATE
from percussion_lab.training.synth.songs import Studio, render_songs
from percussion_lab.training.torch_check import require_torch
from percussion_lab.transcribe.methods.network import MODEL_FILE

FINE_TUNING_STEPS = 300
_FINE_TUNING_RATE = 1e-4
_TAKES_PER_S = 0.7
_RENDERED_SONGS, _FEWEST_RENDERED_SONGS = 1000, 20
_TAKES_PER_FILE = 50


@dataclass(frozen=True)
class TrainingRound:
    """A run of steps whose rate falls to zero."""

    takes: Mapping[str, tuple[int, float]]
    """For each kind of `TakeSources.draw`: how many takes, earlier rounds' among them, and their share of a batch."""
    steps: int
    rate: float
    kept: float = 1.0
    """The share of its change to the weights that stays. Halfway lies a network that errs less than either end."""

    def cut_to(self, share: float) -> "TrainingRound":
        """With that share of its takes and steps."""
        takes = {kind: (math.ceil(share * count), part) for kind, (count, part) in self.takes.items()}
        return dataclasses.replace(self, takes=takes, steps=math.ceil(share * self.steps))


# Without weights to start from, this round comes before the others.
_FROM_NOTHING = TrainingRound({"loop": (1200, 0.78), "rendered": (350, 0.22)}, 3000, 3e-3)
# The annotated songs come late, so that the rounds before can be judged on them.
ROUNDS = (
    TrainingRound(
        {"loop": (1200, 0.7), "rendered": (350, 0.19), "solo": (300, 0.06), "drumless": (200, 0.05)}, 2500, 1e-3
    ),
    TrainingRound(
        {
            "loop": (2000, 0.62),
            "rendered": (450, 0.12),
            "solo": (400, 0.04),
            "drumless": (250, 0.04),
            "model": (400, 0.18),
        },
        4000,
        1e-3,
    ),
    TrainingRound(
        {
            "loop": (2800, 0.57),
            "rendered": (550, 0.1),
            "solo": (500, 0.04),
            "drumless": (300, 0.03),
            "model": (600, 0.17),
            "annotated": (200, 0.09),
        },
        9000,
        1e-3,
    ),
    TrainingRound(
        {
            "loop": (700, 0.5),
            "rendered": (200, 0.1),
            "solo": (250, 0.05),
            "stroke": (500, 0.04),
            "drumless": (100, 0.04),
            "model": (300, 0.17),
            "annotated": (150, 0.1),
        },
        1800,
        5e-4,
        kept=0.5,
    ),
)


def fine_tune(
    songs: Sequence[SongFolder], start: HitNetwork, steps: int = FINE_TUNING_STEPS, progress: Progress = no_progress
) -> HitNetwork:
    """`start`, trained further on remixes of annotated songs.

    Of drums that a song's annotation never names, such as toms, it goes on hearing what `start` hears.
    """
    require_torch()
    from percussion_lab.training.hits.trainer import HitTrainer

    rng = np.random.default_rng(0)
    guide = load_guide()
    examples = []
    for index, folder in enumerate(songs):  # one at a time, as a collection may not fit in memory
        song = Source.load(folder, "full")
        count = math.ceil(min(_TAKES_PER_S * len(song.drums) / RATE, 2 * steps / len(songs)))
        watch = within(progress, 0.4 * index / len(songs), 0.4 * (index + 1) / len(songs))
        examples += make_examples(functools.partial(remix_take, rng, song, song), count, guide, watch, teacher=start)
    return HitTrainer(0, start).learn(rng, [(1, examples)], steps, _FINE_TUNING_RATE, within(progress, 0.4, 1))


def rebuild(data: Path, output: Path, progress: Progress, steps: int | None = None) -> None:
    """The recipe of the bundled network, from nothing; with `steps`, cut down to about so many."""
    share = min(1, steps / sum(each.steps for each in (_FROM_NOTHING, *ROUNDS))) if steps else 1
    with tempfile.TemporaryDirectory() as cache:
        run_recipe(data, Path(cache), progress=progress, share=share).save(output / MODEL_FILE)


def run_recipe(
    data: Path,
    cache: Path,
    start: HitNetwork | None = None,
    rounds: Sequence[TrainingRound] = ROUNDS,
    progress: Progress = no_progress,
    share: float = 1.0,
) -> HitNetwork:
    """Train on the recordings in `data`, from nothing or from `start`.

    `cache` keeps the rendered songs, the takes with the guide's output, and the weights after each round. A run that
    finds them there goes on from them. Only `share` of the songs, takes and steps are made.
    """
    require_torch()
    from percussion_lab.training.hits.trainer import HitTrainer

    if not (data / "songs" / "train").is_dir():
        raise LabError(f"{data}: there is no songs/train here; docs/data.md says what the recipe needs")
    rendered = max(_FEWEST_RENDERED_SONGS, round(share * _RENDERED_SONGS))
    if not (cache / "rendered" / f"rendered-{rendered - 1:04d}").is_dir():
        render_songs(Studio(data), cache / "rendered", range(rendered), progress=within(progress, 0, 0.15))
    sources = TakeSources(data, cache)
    network = start
    rounds = [each.cut_to(share) for each in (rounds if start else (_FROM_NOTHING, *rounds))]
    for index, each in enumerate(rounds):
        watch = within(within(progress, 0.15, 1), index / len(rounds), (index + 1) / len(rounds))
        round_id = _round_id(network, each)
        weights = cache / f"round-{round_id}.npz"
        if not weights.exists():
            if network is not None and "model" in each.takes:
                sources.label(network)
            groups = []
            for place, (kind, (count, part)) in enumerate(each.takes.items()):
                making = within(watch, 0.4 * place / len(each.takes), 0.4 * (place + 1) / len(each.takes))
                # Each round's network labels the recorded songs afresh.
                name = f"{kind}-{round_id}" if kind == "model" else kind
                groups.append((part, _cached_examples(sources, kind, count, cache / "takes" / name, making)))
            rng = np.random.default_rng(int(round_id, 16))
            trained = HitTrainer(index, network).learn(rng, groups, each.steps, each.rate, within(watch, 0.4, 1))
            (_between(network.widened(), trained, each.kept) if network else trained).save(weights)
        network = HitNetwork.load(weights)
    assert network is not None
    return network


def _between(start: HitNetwork, end: HitNetwork, share: float) -> HitNetwork:
    ends = end.network.weights
    return HitNetwork({name: (1 - share) * each + share * ends[name] for name, each in start.network.weights.items()})


def _round_id(start: HitNetwork | None, training_round: TrainingRound) -> str:
    """Changes with a round's plan and its starting weights, so that no other round's result is taken for its own."""
    checksum = zlib.crc32(repr(training_round).encode())
    for values in start.network.weights.values() if start else ():
        checksum = zlib.crc32(values.tobytes(), checksum)
    return f"{checksum:08x}"


def _cached_examples(sources: TakeSources, kind: str, count: int, folder: Path, progress: Progress) -> list[HitExample]:
    guide = load_guide()
    examples = []
    for first in range(0, count, _TAKES_PER_FILE):
        path = folder / f"{first:05d}.npz"
        if not path.exists():
            rng = np.random.default_rng([first, zlib.crc32(folder.name.encode())])
            size = min(_TAKES_PER_FILE, count - first)
            watch = within(progress, first / count, (first + size) / count)
            save_examples(path, make_examples(functools.partial(sources.draw, kind, rng), size, guide, watch))
        examples += load_examples(path)
    return examples
