"""Runs separators, and other tools' stems, against the true stems of songs."""

import collections
import functools
import math
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

from percussion_lab import methods
from percussion_lab.audio.clip import Audio
from percussion_lab.datasets.songs import SongFolder, TrueStems, read_stem, sound_files
from percussion_lab.errors import Cancelled, LabError
from percussion_lab.evaluate.separation_scores import BASELINES, Scores, score_drums
from percussion_lab.learn.components.classifier import Model, default_model_settings, train
from percussion_lab.progress import Progress, no_progress, within
from percussion_lab.separate.predictions import confidences, drum_weights
from percussion_lab.separate.separation import DrumTrack, render_whole
from percussion_lab.transcribe.hit_files import read_hits

PLAIN_WIENER = "wiener:enhanced=false"
ENHANCED_WIENER = "wiener:sustained_template=false,beta=0.25"
UNCONSTRAINED_NMF = (
    "smooth-sparse:nmf.smoothness=0,nmf.sparseness=0,nmf.percussive=150,nmf.harmonic=150,nmf.percussive_start=1"
)
VARIANTS = ("tfs+score", PLAIN_WIENER, ENHANCED_WIENER, UNCONSTRAINED_NMF)
"""The papers' systems that are not a method's defaults."""


@dataclass(frozen=True)
class Result:
    """One row on one song at one drum level."""

    row: str
    song: str
    drums_db: float
    scores: Scores
    cpu_ratio: float
    """CPU seconds per second of audio, from samples to samples; NaN where nothing of ours was timed."""


class Contender(Protocol):
    """One row of a comparison."""

    @property
    def name(self) -> str:
        """Its title."""

    def drums(self, song: SongFolder, stems: TrueStems, drums_db: float, progress: Progress) -> Audio | None:
        """Its estimate for `stems`, which are already at `drums_db`; None if the row does not apply there."""


@dataclass(frozen=True)
class Separator:
    """One of our methods, with the bundled model alone: a person's labels never enter a measurement."""

    name: str
    method: str
    settings: Mapping[str, str] = field(default_factory=dict)
    score_informed: bool = False

    @classmethod
    def parse(cls, text: str) -> "Separator":
        """Read ``NAME[+score][:SETTING=VALUE,...]``. With ``+score`` the method is given the song's annotated hits."""
        head, _, tail = text.partition(":")
        method = head.removesuffix("+score")
        entry = methods.look_up(methods.SEPARATORS, method)
        if method != head and not entry.takes_hits:
            raise LabError(f"the method {method} cannot use a score")
        changes = [change.partition("=") for change in tail.split(",") if change]
        if not all(sign for _, sign, _ in changes):
            raise LabError(f"a method's settings are written NAME:SETTING=VALUE,SETTING=VALUE, not {text!r}")
        settings = {name.strip(): value.strip() for name, _, value in changes}
        entry.settings(settings)  # refuses a mistake now, and imports the method before anything is timed
        return cls(text, method, settings, method != head)

    def drums(self, song: SongFolder, stems: TrueStems, drums_db: float, progress: Progress) -> Audio | None:
        hits = None
        if self.score_informed:
            if song.hits_path is None:
                return None
            hits = read_hits(song.hits_path)
        separation = methods.analyse(stems.mix, self.method, self.settings, hits=hits, progress=progress).separation
        if isinstance(separation, DrumTrack):
            return separation.drums
        model, threshold = _bundled_model(self.method)
        return render_whole(separation, stems.mix, drum_weights(separation, confidences(separation, model), threshold))


@dataclass(frozen=True)
class Baseline:
    """A key of `BASELINES`."""

    name: str

    def drums(self, song: SongFolder, stems: TrueStems, drums_db: float, progress: Progress) -> Audio | None:
        return BASELINES[self.name](stems, progress)


@dataclass(frozen=True)
class OutsideStems:
    """Another tool's drums, in ``folder/SONG/drums.*``. They are of the song as it is, so they count at 0 dB only."""

    name: str
    folder: Path

    def drums(self, song: SongFolder, stems: TrueStems, drums_db: float, progress: Progress) -> Audio | None:
        if drums_db != 0:
            return None
        paths = [path for path in sound_files(self.folder / song.name) if path.stem.lower() == "drums"]
        if not paths:
            raise LabError(f"{self.folder / song.name}: there is no drums file here")
        return read_stem(paths[0], stems.drums, progress)


def compare(
    songs: Sequence[SongFolder],
    contenders: Sequence[Contender],
    levels_db: Sequence[float] = (0.0,),
    progress: Progress = no_progress,
) -> Iterator[Result | LabError]:
    """Every row on every song at every drum level. What goes wrong is yielded, so that the other songs are done."""
    steps = len(songs) * len(levels_db) * len(contenders)
    names = collections.Counter(song.name for song in songs)
    for number, song in enumerate(songs):
        title = song.name if names[song.name] == 1 else str(song.path)
        try:
            recorded = song.load()
            if not recorded.drums.samples.any():
                raise LabError(f"{song.path}: its drums are silent, so no ratio to them is defined")
        except LabError as error:
            yield error
            continue
        step = number * len(levels_db) * len(contenders)
        for level_db in levels_db:
            stems = recorded.remixed(drums_db=level_db) if level_db else recorded
            for contender in contenders:
                watch = within(progress, step / steps, (step + 1) / steps)
                step += 1
                try:
                    started = time.process_time()
                    drums = contender.drums(song, stems, level_db, watch)
                    cpu_s = time.process_time() - started if isinstance(contender, Separator) else math.nan
                except Cancelled:
                    raise
                except LabError as error:
                    yield LabError(f"{title}, {contender.name}: {error}")
                    continue
                if drums is not None:
                    yield Result(contender.name, title, level_db, score_drums(stems, drums), cpu_s / drums.duration_s)


@functools.cache
def _bundled_model(method: str) -> tuple[Model, float]:
    settings = default_model_settings(method)
    return train(method, [], settings), settings.threshold
