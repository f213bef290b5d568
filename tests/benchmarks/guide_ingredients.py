"""What each part of the first estimate is worth: the drum SDR, and what the backing alone leaks into the drums.

python tests/benchmarks/guide_ingredients.py DATA/songs/test [WEIGHTS.npz]
"""

import argparse
import dataclasses
from pathlib import Path

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.datasets.songs import find_songs
from percussion_lab.evaluate.sdr import energy, ratio_db, sdr_db
from percussion_lab.evaluate.tables import text_table
from percussion_lab.learn.guide.model import Guide, load_guide
from percussion_lab.separate.first_estimate import guide_estimate
from percussion_lab.separate.methods.guided import GuidedSettings, bare_mask, decompose
from percussion_lab.separate.separation import render_whole

ROWS = ("the mask alone", "with the filter", "with the refiner instead", "with both", "and fading", "and a shift")


def drums_of(estimate, mix):
    decomposition = decompose(estimate, mix, GuidedSettings(1, 1, 1, iterations=1)).separation
    return render_whole(decomposition, mix, bare_mask(decomposition)).samples


def estimates(guide, mix):
    """The drums, for each of `ROWS`."""
    unfiltered = Guide(dataclasses.replace(guide.shape, filter=0), guide.network.weights)
    for repetition in (False, True):
        for each in (unfiltered, guide):
            yield drums_of(guide_estimate(each, mix, repetition=repetition, fading=False), mix)
    whole = drums_of(guide_estimate(guide, mix), mix)
    yield whole
    shift = 2 * guide.stft(mix.rate).hop
    later = Audio(mix.block(-shift, len(mix)), mix.rate)
    yield (whole + drums_of(guide_estimate(guide, later), later)[shift:]) / 2


def scores(guide, stems):
    sdrs_db = [sdr_db(stems.drums.samples, drums) for drums in estimates(guide, stems.mix)]
    leaks_db = [ratio_db(energy(drums), energy(stems.rest.samples)) for drums in estimates(guide, stems.rest)]
    return sdrs_db, leaks_db


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("weights", type=Path, nargs="?")
    arguments = parser.parse_args()
    guide = load_guide(arguments.weights)
    means = np.mean([scores(guide, song.load()) for song in find_songs(arguments.folder)], axis=0)
    rows = [[name, *values] for name, values in zip(ROWS, means.T.tolist(), strict=True)]
    print(text_table(["first estimate", "drum SDR, dB", "leak, dB"], rows))


if __name__ == "__main__":
    main()
