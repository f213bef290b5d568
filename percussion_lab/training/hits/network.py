"""Trains the default transcriber: the bundled one from nothing, or a person's own from the bundled one."""

import dataclasses
import functools
import math
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.bundled import resource_path
from percussion_lab.datasets.songs import SongFolder, find_songs
from percussion_lab.errors import LabError
from percussion_lab.learn.guide.model import Guide, load_guide
from percussion_lab.learn.hits.network import HitNetwork
from percussion_lab.progress import Progress, no_progress, within
from percussion_lab.training.hits.examples import HitExample
from percussion_lab.training.hits.takes import Source, Take, loop_take, remix_take
from percussion_lab.training.synth.effects import Rng
from percussion_lab.training.synth.kits import RATE, find_instruments
from percussion_lab.training.synth.loops import LoopPlayer
from percussion_lab.training.torch_check import require_torch
from percussion_lab.transcribe.methods.network import MODEL_FILE, pick_hits

FINE_TUNING_STEPS = 300
_FINE_TUNING_RATE = 1e-4
_TAKES_PER_S = 0.7
_LABELLING_SHIFTS = (0.86, 0.93, 1.0, 1.07, 1.15)
_RENDERED_SONGS = 1000


@dataclass(frozen=True)
class TrainingRound:
    """One round of the bundled network's training. Earlier rounds' examples stay in use."""

    new_takes: Mapping[str, int]
    shares: Mapping[str, float]
    steps: int
    rate: float


# The annotated songs come last, so that the rounds before can be judged on them.
ROUNDS = (
    TrainingRound({"loop": 700, "rendered": 300}, {"loop": 0.72, "rendered": 0.28}, 900, 3e-3),
    TrainingRound(
        {"loop": 1000, "rendered": 300, "model": 500}, {"loop": 0.62, "rendered": 0.18, "model": 0.2}, 2200, 3e-3
    ),
    TrainingRound(
        {"loop": 300, "model": 200, "annotated": 200},
        {"loop": 0.55, "rendered": 0.13, "model": 0.2, "annotated": 0.12},
        1000,
        1.2e-3,
    ),
)


class TakeSources:
    """What the bundled network's takes are made of: recorded songs, rendered songs and sampled drums."""

    def __init__(self, data: Path, rendered: Sequence[SongFolder]) -> None:
        songs = find_songs(data / "songs" / "train")
        self.recorded = [Source.load(song) for song in songs]
        self.annotated = [source for source, song in zip(self.recorded, songs, strict=True) if song.hits_path]
        self.model_labelled: list[Source] = []
        self._rendered = rendered
        self._player = LoopPlayer(find_instruments(data / "drum-hits"))

    def label(self, network: HitNetwork) -> None:
        """Have `network` label the songs without an annotation, and keep those that it is mostly sure of."""
        guide = load_guide()
        labelled = [model_labelled(song, network, guide) for song in self.recorded if song not in self.annotated]
        self.model_labelled = [
            song for song in labelled if sum(hit.confidence > 0.8 for hit in song.hits) > 2 / 3 * len(song.hits)
        ]

    def loop(self, rng: Rng) -> Take:
        """A new loop over a recorded or a rendered backing."""
        return loop_take(rng, self._player, self._backing(rng))

    def rendered(self, rng: Rng) -> Take:
        """A rendered song's drums, mostly over their own backing."""
        song = Source.load(self._rendered[int(rng.integers(len(self._rendered)))])
        return remix_take(rng, song, song if rng.random() < 0.7 else self._recorded(rng))

    def remix(self, rng: Rng, songs: Sequence[Source]) -> Take:
        """The drums of one of `songs`, over their own backing or another."""
        song = songs[int(rng.integers(len(songs)))]
        return remix_take(rng, song, song if rng.random() < 0.45 else self._backing(rng))

    def _backing(self, rng: Rng) -> Source:
        if rng.random() < 0.5:
            return self._recorded(rng)
        return Source.load(self._rendered[int(rng.integers(len(self._rendered)))])

    def _recorded(self, rng: Rng) -> Source:
        return self.recorded[rng.integers(len(self.recorded))]


def examples(rng: Rng, draw: Callable[[Rng], Take], count: int, progress: Progress = no_progress) -> list[HitExample]:
    """`count` takes, as the bundled guide hears them."""
    guide = load_guide()
    made = []
    for index in range(count):
        progress(index / count, "Mixing examples")
        made.append(HitExample.of(draw(rng), guide))
    return made


def model_labelled(song: Source, network: HitNetwork, guide: Guide) -> Source:
    """The song with the hits that `network` hears in its drums alone, where it errs far less than in a mix.

    Doubtful hits stay, as soft targets.
    """
    guidance = guide.listen(Audio(song.drums, RATE))
    activations = network.activations(guidance, shifts=_LABELLING_SHIFTS)
    hits = pick_hits(activations, guidance, guide.stft(RATE).frame_rate, len(song.drums) / RATE)
    firmer = [dataclasses.replace(hit, confidence=min(1.0, 2 * hit.confidence - 0.3)) for hit in hits]
    return dataclasses.replace(song, hits=sorted(hit for hit in firmer if hit.confidence > 0))


def fine_tune(
    songs: Sequence[SongFolder], steps: int = FINE_TUNING_STEPS, progress: Progress = no_progress
) -> HitNetwork:
    """The bundled network, trained further on remixes of annotated songs."""
    if steps < 1:
        raise LabError(f"training takes at least one step, not {steps}")
    require_torch()
    from percussion_lab.training.hits.trainer import HitTrainer

    rng = np.random.default_rng(0)
    made = []
    for index, folder in enumerate(songs):  # one at a time, as a collection may not fit in memory
        song = Source.load(folder)
        count = math.ceil(min(_TAKES_PER_S * len(song.drums) / RATE, 2 * steps / len(songs)))
        watch = within(progress, 0.4 * index / len(songs), 0.4 * (index + 1) / len(songs))
        made += examples(rng, functools.partial(remix_take, song=song, backing=song), count, watch)
    trainer = HitTrainer(0, HitNetwork.load(resource_path(MODEL_FILE)))
    return trainer.learn(rng, [(1, made)], steps, _FINE_TUNING_RATE, within(progress, 0.4, 1))


def rebuild(data: Path, output: Path, progress: Progress, rounds: Sequence[TrainingRound] = ROUNDS) -> None:
    """The recipe of the bundled network."""
    require_torch()
    from percussion_lab.training.hits.trainer import HitTrainer
    from percussion_lab.training.synth.songs import Studio, render_songs

    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary) / "rendered"
        render_songs(Studio(data), folder, range(_RENDERED_SONGS), progress=within(progress, 0, 0.25))
        sources = TakeSources(data, find_songs(folder))
        trainer = HitTrainer(0)
        rng = np.random.default_rng(0)
        draws: dict[str, Callable[[Rng], Take]] = {
            "loop": sources.loop,
            "rendered": sources.rendered,
            "model": lambda rng: sources.remix(rng, sources.model_labelled or sources.annotated),
            "annotated": lambda rng: sources.remix(rng, sources.annotated),
        }
        made: dict[str, list[HitExample]] = {kind: [] for kind in draws}
        for index, training_round in enumerate(rounds):
            watch = within(within(progress, 0.25, 1), index / len(rounds), (index + 1) / len(rounds))
            for place, (kind, count) in enumerate(training_round.new_takes.items()):
                made[kind] += examples(rng, draws[kind], count, within(watch, 0.13 * place, 0.13 * (place + 1)))
            groups = [(share, made[kind]) for kind, share in training_round.shares.items()]
            network = trainer.learn(rng, groups, training_round.steps, training_round.rate, within(watch, 0.4, 1))
            if training_round is not rounds[-1]:
                sources.label(network)
    network.save(output / MODEL_FILE)
