"""Short trainings of the guide from nothing, each with one change to the recipe, scored on the held-out songs.

python tests/benchmarks/guide_trials.py DATA WORK [TRIAL...]

A trial takes about ten minutes of one core. WORK keeps the songs and the weights, so finished trials are only scored.
"""

import argparse
import dataclasses
from pathlib import Path
from unittest import mock

import numpy as np
from guide_ingredients import drums_of
from guided_conditions import limited

from percussion_lab.datasets.songs import find_songs
from percussion_lab.evaluate.sdr import sdr_db
from percussion_lab.evaluate.tables import text_table
from percussion_lab.learn.guide import layers, model
from percussion_lab.progress import no_progress
from percussion_lab.separate.first_estimate import guide_estimate
from percussion_lab.training.guide.recipe import PLAN, bundled_songs
from percussion_lab.training.guide.trainer import train_guide

SHORT_PLAN = dataclasses.replace(PLAN, steps=600, save_every=600, cooling=0.5, fold_in=0.0)
CHANGES = {
    "recipe": {},
    "another-seed": {"seed": 1},
    "no-rendered": {"rendered_share": 0.0},
    "no-sampled": {"sampled_share": 0.0},
    "no-mastering": {"mastered_share": 0.0},
    "wider": {"shape": dataclasses.replace(PLAN.shape, core=320, low=160)},
    "less-context": {},
    "more-context": {"frames": 384, "remixes": 2},
}
DILATIONS = {"less-context": (1, 1, 1, 1, 1), "more-context": (1, 3, 9, 18, 1)}


def mean_sdr_db(guide, songs):
    """Of the guide alone: the refiner was trained on another."""
    estimates = (drums_of(guide_estimate(guide, each.mix, repetition=False), each.mix) for each in songs)
    return float(np.mean([sdr_db(each.drums.samples, drums) for each, drums in zip(songs, estimates, strict=True)]))


def trial(name, songs, sets, work):
    weights = work / f"{name}.npz"
    dilations = DILATIONS.get(name, layers._DILATIONS)
    reach = layers.REACH + layers.STRIDE * (sum(dilations) - sum(layers._DILATIONS))
    with mock.patch.object(layers, "_DILATIONS", dilations), mock.patch.object(model, "REACH", reach):
        if not weights.exists():
            (work / name).mkdir(exist_ok=True)
            (work / "songs").mkdir(exist_ok=True)
            if not (work / name / "songs").exists():
                (work / name / "songs").symlink_to(work.resolve() / "songs")
            train_guide(songs, weights, work / name, dataclasses.replace(SHORT_PLAN, **CHANGES[name]))
        guide = model.load_guide(weights)
        return [name, *(mean_sdr_db(guide, each) for each in sets.values())]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("trials", nargs="*", default=list(CHANGES))
    parser.add_argument("--also", type=Path, action="append", default=[], help="another folder of songs to score")
    arguments = parser.parse_args()
    songs = bundled_songs(arguments.data, arguments.work, no_progress)
    held_out = [song.load() for song in songs.held_out]
    sets = {"held out": held_out, "limited": [limited(stems) for stems in held_out]}
    sets |= {folder.name: [song.load() for song in find_songs(folder)] for folder in arguments.also}
    print(text_table(["trial", *sets], [trial(name, songs, sets, arguments.work) for name in arguments.trials]))


if __name__ == "__main__":
    main()
