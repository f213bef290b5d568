"""The guided method by band, and on limited masters, where one gain is applied to both true stems.

python tests/benchmarks/guided_conditions.py DATA/songs/test [WEIGHTS.npz]
"""

import argparse
import itertools
from pathlib import Path

import numpy as np

from percussion_lab.api import Audio, separate
from percussion_lab.datasets.songs import TrueStems, find_songs
from percussion_lab.evaluate.sdr import ratio_db, sdr_db
from percussion_lab.evaluate.tables import text_table
from percussion_lab.training.guide.mastering import limiter_gain

EDGES_HZ = (0, 100, 200, 400, 800, 2000, 5000, 96000)
CEILING_DB = 6.0
"""Above the unlimited mix's RMS."""


def band_energies(samples, rate):
    power = np.square(np.abs(np.fft.rfft(samples, axis=0))).sum(axis=1)
    return np.histogram(np.fft.rfftfreq(len(samples), 1 / rate), EDGES_HZ, weights=power.astype(float))[0]


def limited(stems, ceiling_db=CEILING_DB):
    """The song with its peaks held to `ceiling_db` above its RMS."""
    gain = limiter_gain(stems.mix.samples.T, ceiling_db)[:, None]
    return TrueStems(*(Audio(stem.samples * gain, stem.rate) for stem in (stems.drums, stems.rest)))


def scores(stems, settings):
    mix, true = stems.mix, stems.drums.samples
    drums = separate(mix, settings=settings, bundled=True).drums.samples
    bands = map(ratio_db, band_energies(true, mix.rate), band_energies(true - drums, mix.rate))
    master = limited(stems)
    master_drums = separate(master.mix, settings=settings, bundled=True).drums.samples
    crest_db = ratio_db(np.abs(master.mix.samples).max() ** 2, np.square(master.mix.samples).mean())
    return [sdr_db(true, drums), sdr_db(master.drums.samples, master_drums), crest_db, *bands]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("weights", nargs="?", default="")
    arguments = parser.parse_args()
    rows = {song.name: scores(song.load(), {"weights": arguments.weights}) for song in find_songs(arguments.folder)}
    rows["mean"] = np.mean(list(rows.values()), axis=0).tolist()
    bands = [f"{low} Hz up" for low, _ in itertools.pairwise(EDGES_HZ)]
    header = ["dB", "drum SDR", "limited", "its crest factor", *bands]
    print(text_table(header, [[name, *map(float, row)] for name, row in rows.items()]))


if __name__ == "__main__":
    main()
