"""The guided method by band, and on limited masters, where one gain is applied to both true stems.

python tests/benchmarks/guided_conditions.py DATA/songs/test [WEIGHTS.npz]
"""

import argparse
import itertools
from pathlib import Path

import numpy as np

from percussion_lab.api import Audio, separate
from percussion_lab.datasets.songs import TrueStems, find_songs
from percussion_lab.evaluate.sdr import energy, ratio_db, sdr_db
from percussion_lab.evaluate.separation_scores import ideal_mask_drums
from percussion_lab.evaluate.tables import text_table
from percussion_lab.training.guide.mastering import limiter_gain

EDGES_HZ = (0, 100, 200, 400, 800, 2000, 5000, 96000)
CEILINGS_DB = (12.0, 9.0, 6.0)
"""Above the unlimited mix's RMS."""


def band_energies(samples, rate):
    power = np.square(np.abs(np.fft.rfft(samples, axis=0))).sum(axis=1)
    return np.histogram(np.fft.rfftfreq(len(samples), 1 / rate), EDGES_HZ, weights=power.astype(float))[0]


def limited(stems, ceiling_db=CEILINGS_DB[-1]):
    """The song with its peaks held to `ceiling_db` above its RMS."""
    gain = limiter_gain(stems.mix.samples.T, ceiling_db)[:, None]
    return TrueStems(*(Audio(stem.samples * gain, stem.rate) for stem in (stems.drums, stems.rest)))


def drums_of(stems, settings):
    return separate(stems.mix, settings=settings, bundled=True).drums.samples


def band_scores(stems, drums):
    true, rate = stems.drums.samples, stems.drums.rate
    return [sdr_db(true, drums), *map(ratio_db, band_energies(true, rate), band_energies(true - drums, rate))]


def limiter_scores(stems, unlimited_drums, settings, ceiling_db):
    """Beside the SDR, two controls and the ideal mask's.

    One has no limiter, but drums that are as much quieter against the rest. The other undoes the limiter by its true
    gain, separates, and limits again.
    """
    master = limited(stems, ceiling_db)
    crest_db = ratio_db(np.abs(master.mix.samples).max() ** 2, np.square(master.mix.samples).mean())
    before_db, after_db = (ratio_db(energy(each.drums.samples), energy(each.rest.samples)) for each in (stems, master))
    quieter = stems.remixed(drums_db=after_db - before_db)
    sdrs_db = [sdr_db(each.drums.samples, drums_of(each, settings)) for each in (master, quieter)]
    undone = unlimited_drums * limiter_gain(stems.mix.samples.T, ceiling_db)[:, None]
    sdrs_db += [sdr_db(master.drums.samples, drums) for drums in (undone, ideal_mask_drums(master).samples)]
    return [crest_db, after_db - before_db, *sdrs_db]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("weights", nargs="?", default="")
    arguments = parser.parse_args()
    settings = {"weights": arguments.weights}
    songs = {song.name: song.load() for song in find_songs(arguments.folder)}
    drums = {name: drums_of(stems, settings) for name, stems in songs.items()}

    rows = {name: band_scores(stems, drums[name]) for name, stems in songs.items()}
    rows["mean"] = np.mean(list(rows.values()), axis=0).tolist()
    header = ["dB", "drum SDR", *(f"{low} Hz up" for low, _ in itertools.pairwise(EDGES_HZ))]
    print(text_table(header, [[name, *map(float, row)] for name, row in rows.items()]), end="\n\n")

    means = []
    for ceiling_db in CEILINGS_DB:
        scores = [limiter_scores(stems, drums[name], settings, ceiling_db) for name, stems in songs.items()]
        means.append([ceiling_db, *np.mean(scores, axis=0).tolist()])
    header = ["ceiling", "crest factor", "drums against the rest", "drum SDR", "as quiet", "undone", "ideal mask"]
    print(text_table(header, means))


if __name__ == "__main__":
    main()
