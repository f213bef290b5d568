"""The recipes of the bundled guide and its refiner, and of the examples that the guide rehearses in Learn."""

import dataclasses
import tempfile
from pathlib import Path

import numpy as np

from percussion_lab.datasets.songs import find_songs
from percussion_lab.learn.guide.model import GUIDE_FILE, load_guide
from percussion_lab.learn.guide.refiner import REFINER_FILE
from percussion_lab.learn.guide.rehearsal import FRAMES, REHEARSAL_FILE, write_rehearsal
from percussion_lab.progress import Progress, within
from percussion_lab.training.guide.batches import Corpus, GuideSongs, Remixer
from percussion_lab.training.guide.plan import GuidePlan
from percussion_lab.training.guide.sampled_songs import write_sampled_songs
from percussion_lab.training.synth.songs import Studio, render_songs
from percussion_lab.training.torch_check import require_torch

PLAN = GuidePlan(steps=20000, rate=0.005, cooling=0.35, fold_in=0.35)
_RENDERED_SONGS, _SAMPLED_SONGS = 1200, 500
_HELD_OUT = ("cambridge-alright", "cambridge-contra", "cambridge-gin", "mdb-80srock", "cambridge-daisy", "mdn")
_LEFT_OUT = "cambridge-ubiquitous"  # its rest seems to hold a kick drum
_REHEARSED, _REHEARSED_SHARE_OF_SONGS = 32, 0.02
REFINER_STEPS = 3000
_REFINER_SHARE_OF_SONGS = 0.15
_LONG_SONGS, _LONG_SONG_S, _LONG_SONG_SEED = 70, 26.0, 5
_LONG_FRAMES, _SHORT_FRAMES = 1920, 576


def bundled_songs(data: Path, work: Path, progress: Progress, share: float = 1.0) -> GuideSongs:
    """What the bundled guide learns from. Made-up songs are kept in `work`, and only `share` of them are made."""
    recorded = [*find_songs(data / "songs" / "train"), *find_songs(data / "songs" / "more")]
    recorded = [song for song in recorded if song.name != _LEFT_OUT]
    rendered, sampled = (max(2, round(share * count)) for count in (_RENDERED_SONGS, _SAMPLED_SONGS))
    render_songs(Studio(data), work / "rendered", range(rendered), progress=within(progress, 0, 0.75))
    write_sampled_songs(data, work / "sampled", range(sampled), within(progress, 0.75, 1))
    songs = GuideSongs.split(recorded, _HELD_OUT, find_songs(work / "rendered")[:rendered])
    return dataclasses.replace(songs, sampled=find_songs(work / "sampled")[:sampled])


def rebuild(data: Path, output: Path, progress: Progress, steps: int = PLAN.steps) -> None:
    """The recipe for guide.npz, from nothing. It needs about 10 GB of temporary files."""
    require_torch()
    from percussion_lab.training.guide.trainer import train_guide

    with tempfile.TemporaryDirectory() as temporary:
        work = Path(temporary)
        songs = bundled_songs(data, work, within(progress, 0, 0.05), min(1, steps / PLAN.steps))
        plan = dataclasses.replace(PLAN, steps=steps)
        train_guide(songs, output / GUIDE_FILE, work, plan, progress=within(progress, 0.05, 1))


def rebuild_rehearsal(data: Path, output: Path, progress: Progress) -> None:
    """The recipe for guide-rehearsal.npz: remixes as in training, which do not depend on the guide's weights."""
    with tempfile.TemporaryDirectory() as temporary:
        work = Path(temporary)
        songs = bundled_songs(data, work, within(progress, 0, 0.8), _REHEARSED_SHARE_OF_SONGS)
        corpora = [Corpus(each, work / "songs") for each in (songs.recorded, songs.rendered, songs.sampled)]
        remixer = Remixer(corpora[0], corpora[1], corpora[2], dataclasses.replace(PLAN, rendered_share=0.25), FRAMES)
        write_rehearsal(output / REHEARSAL_FILE, remixer.batch(np.random.default_rng(0), _REHEARSED))


def refiner_remixers(data: Path, work: Path, progress: Progress, share: float = 1.0) -> list[Remixer]:
    """What the bundled refiner learns from: remixes of 22 s, and remixes of 7 s of all that the guide learns from."""
    songs = bundled_songs(data, work, within(progress, 0, 0.5), share * _REFINER_SHARE_OF_SONGS)
    numbers = range(max(2, round(share * _LONG_SONGS)))
    rendering = within(progress, 0.5, 1)
    render_songs(Studio(data), work / "long", numbers, seed=_LONG_SONG_SEED, length_s=_LONG_SONG_S, progress=rendering)
    recorded, rendered, sampled, long = (
        Corpus(each, work / "songs")
        for each in (songs.recorded, songs.rendered, songs.sampled, find_songs(work / "long"))
    )
    return [
        Remixer(recorded, long, None, dataclasses.replace(PLAN, rendered_share=0.35), _LONG_FRAMES),
        Remixer(recorded, rendered, sampled, dataclasses.replace(PLAN, sampled_share=0.4), _SHORT_FRAMES),
    ]


def rebuild_refiner(data: Path, output: Path, progress: Progress, steps: int = REFINER_STEPS) -> None:
    """The recipe for refiner.npz, on the bundled guide. It never meets the held-out songs."""
    require_torch()
    from percussion_lab.training.guide.refiner_trainer import train_refiner

    with tempfile.TemporaryDirectory() as temporary:
        remixers = refiner_remixers(data, Path(temporary), within(progress, 0, 0.15), min(1, steps / REFINER_STEPS))
        train_refiner(load_guide(), remixers, steps, progress=within(progress, 0.15, 1)).save(output / REFINER_FILE)
