"""What each part of the first estimate is worth, on the songs that the bundled guide's recipe holds out.

python tests/benchmarks/guide_ingredients.py DATA [WEIGHTS.npz]
"""

import argparse
import dataclasses
from pathlib import Path

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.datasets.songs import find_songs
from percussion_lab.evaluate.sdr import sdr_db
from percussion_lab.evaluate.tables import text_table
from percussion_lab.learn.guide.model import load_guide
from percussion_lab.separate.first_estimate import guide_estimate
from percussion_lab.separate.methods.guided import GuidedSettings, bare_mask, decompose
from percussion_lab.separate.separation import render_whole
from percussion_lab.training.guide.recipe import HELD_OUT

LENGTH_S = 30
COLUMNS = ("mask", "with the filter", "with repetition", "with both", "both, and averaged over a shift")


def drums_of(estimate, mix):
    decomposition = decompose(estimate, mix, GuidedSettings(1, 1, 1, iterations=1)).separation
    return render_whole(decomposition, mix, bare_mask(decomposition)).samples


def scores(guide, stems):
    start = max(0, len(stems.mix) - LENGTH_S * stems.mix.rate) // 2
    span = (start, min(len(stems.mix), start + LENGTH_S * stems.mix.rate))
    mix = Audio(stems.mix.block(*span), stems.mix.rate)
    estimates = []
    for repetition in (False, True):
        estimate = guide_estimate(guide, mix, repetition=repetition)
        estimates += [drums_of(dataclasses.replace(estimate, remainder=None), mix), drums_of(estimate, mix)]
    shift = 2 * guide.stft(mix.rate).hop
    later = Audio(mix.block(-shift, len(mix)), mix.rate)
    estimates.append((estimates[-1] + drums_of(guide_estimate(guide, later), later)[shift:]) / 2)
    return [sdr_db(stems.drums.block(*span), each) for each in estimates]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("weights", type=Path, nargs="?")
    arguments = parser.parse_args()
    guide = load_guide(arguments.weights)
    songs = [song for part in ("train", "more") for song in find_songs(arguments.data / "songs" / part)]
    rows = {song.name: scores(guide, song.load()) for song in songs if song.name in HELD_OUT}
    rows["mean"] = np.mean(list(rows.values()), axis=0).tolist()
    print(text_table(["drum SDR, dB", *COLUMNS], [[name, *row] for name, row in rows.items()]))


if __name__ == "__main__":
    main()
