"""Trains the default transcriber: the bundled one from nothing, or a person's own from the bundled one."""

import dataclasses
import functools
import math
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.bundled import resource_path
from percussion_lab.dsp.interpolate import Regrid
from percussion_lab.errors import LabError
from percussion_lab.evaluate.songs import SongFolder, find_songs
from percussion_lab.learn.guide import Guidance, Guide, load_guide
from percussion_lab.learn.hit_network import HitNetwork
from percussion_lab.progress import Progress, no_progress, within
from percussion_lab.training.guide_plan import require_torch
from percussion_lab.training.hit_lessons import Lesson
from percussion_lab.training.kits import RATE, find_instruments
from percussion_lab.training.loops import DrumRoom
from percussion_lab.training.rendered_effects import Rng
from percussion_lab.training.takes import Source, Take, loop_take, remix_take
from percussion_lab.transcribe.network import MODEL_FILE, pick_hits

FINE_TUNING_STEPS = 300
_FINE_TUNING_RATE = 1e-4
_TAKES_PER_S = 0.7
_LABELLING_SHIFTS = (0.86, 0.93, 1.0, 1.07, 1.15)


class Library:
    """What the bundled network's takes are made of: recorded songs, rendered songs and sampled drums."""

    def __init__(self, data: Path, rendered: Sequence[SongFolder]) -> None:
        songs = find_songs(data / "songs" / "train")
        self.recorded = [Source.load(song) for song in songs]
        self.annotated = [source for source, song in zip(self.recorded, songs, strict=True) if song.hits_path]
        self._rendered = rendered
        self._room = DrumRoom(find_instruments(data / "drum-hits"))

    def loop(self, rng: Rng) -> Take:
        """A new loop over a recorded or a rendered backing."""
        return loop_take(rng, self._room, self._backing(rng))

    def rendered(self, rng: Rng) -> Take:
        """A rendered song's drums, mostly over their own backing."""
        song = Source.load(self._rendered[rng.integers(len(self._rendered))])
        return remix_take(rng, song, song if rng.random() < 0.7 else self._recorded(rng))

    def remix(self, rng: Rng, songs: Sequence[Source]) -> Take:
        """The drums of one of `songs`, over their own backing or another."""
        song = songs[rng.integers(len(songs))]
        return remix_take(rng, song, song if rng.random() < 0.45 else self._backing(rng))

    def _backing(self, rng: Rng) -> Source:
        if rng.random() < 0.5:
            return self._recorded(rng)
        return Source.load(self._rendered[rng.integers(len(self._rendered))])

    def _recorded(self, rng: Rng) -> Source:
        return self.recorded[rng.integers(len(self.recorded))]


def lessons(rng: Rng, draw: Callable[[Rng], Take], count: int, progress: Progress = no_progress) -> list[Lesson]:
    """`count` takes, as the bundled guide hears them."""
    guide, heard = load_guide(), []
    for index in range(count):
        progress(index / count, "Mixing examples")
        heard.append(Lesson.of(draw(rng), guide))
    return heard


def model_labelled(song: Source, network: HitNetwork, guide: Guide) -> Source:
    """The song with the hits that `network` hears in its drums alone, where it errs far less than in a mix.

    Hearing them at several pitches steadies the verdicts. Doubtful hits stay, as soft targets.
    """
    heard = guide.listen(Audio(song.drums, RATE))
    regrids = [Regrid(shift * heard.centres_hz, heard.centres_hz) for shift in _LABELLING_SHIFTS]
    versions = (Guidance(regrid(heard.mask), heard.centres_hz, regrid(heard.magnitudes)) for regrid in regrids)
    activations = np.mean([network.activations(version) for version in versions], axis=0)
    hits = pick_hits(activations, heard, guide.stft(RATE).frame_rate, len(song.drums) / RATE)
    firmer = [dataclasses.replace(hit, confidence=min(1.0, 2 * hit.confidence - 0.5)) for hit in hits]
    return dataclasses.replace(song, hits=sorted(hit for hit in firmer if hit.confidence > 0))


def fine_tune(
    songs: Sequence[SongFolder], steps: int = FINE_TUNING_STEPS, progress: Progress = no_progress
) -> HitNetwork:
    """The bundled network, trained further on remixes of annotated songs."""
    if steps < 1:
        raise LabError(f"training takes at least one step, not {steps}")
    require_torch()
    from percussion_lab.training.hit_learner import HitLearner

    rng, heard = np.random.default_rng(0), []
    for index, folder in enumerate(songs):  # one at a time, as a collection may not fit in memory
        song = Source.load(folder)
        count = math.ceil(min(_TAKES_PER_S * len(song.drums) / RATE, 2 * steps / len(songs)))
        watch = within(progress, 0.4 * index / len(songs), 0.4 * (index + 1) / len(songs))
        heard += lessons(rng, functools.partial(remix_take, song=song, backing=song), count, watch)
    learner = HitLearner(0, HitNetwork.load(resource_path(MODEL_FILE)))
    return learner.learn(rng, [(1, heard)], steps, _FINE_TUNING_RATE, within(progress, 0.4, 1))
