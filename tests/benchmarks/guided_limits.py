"""The guided method at its limits: on one stem alone, and with the best labels and weights that the true drums allow.

python tests/benchmarks/guided_limits.py DATA/songs/test
"""

import argparse
import math
from pathlib import Path

import numpy as np
from scipy.optimize import lsq_linear

from percussion_lab import methods
from percussion_lab.datasets.songs import find_songs
from percussion_lab.evaluate.sdr import energy, ratio_db
from percussion_lab.evaluate.separation import Separator
from percussion_lab.evaluate.tables import text_table
from percussion_lab.progress import no_progress
from percussion_lab.separate.methods.guided import bare_mask
from percussion_lab.separate.separation import render_whole


def leak_db(song, stems):
    """What lands in the wrong stem, against the mix, when the other stem is silent."""
    drums = Separator.parse("guided").drums(song, stems, 0, no_progress)
    return ratio_db(energy(drums.samples - stems.drums.samples), energy(stems.mix.samples))


def ceilings_db(stems):
    """The SDR of the mask alone, after the five most useful labels, and with any weights from 0 to 1."""
    decomposition = methods.analyse(stems.mix, "guided").separation
    weights = bare_mask(decomposition).astype(float)
    sounds = np.array(
        [render_whole(decomposition, stems.mix, row).samples.ravel() for row in np.eye(len(weights))], float
    )
    gram, matches, total = sounds @ sounds.T, sounds @ stems.drums.samples.ravel(), energy(stems.drums.samples)

    def sdr_db(weights):
        return ratio_db(total, total - 2 * weights @ matches + weights @ gram @ weights)

    alone, places = sdr_db(weights), np.arange(len(weights))
    for _ in range(5):
        weights = max((np.where(places == place, label, weights) for place in places for label in (0, 1)), key=sdr_db)
    root = np.linalg.cholesky(gram + 1e-9 * total * np.eye(len(gram)))
    return alone, sdr_db(weights), sdr_db(lsq_linear(root.T, np.linalg.solve(root, matches), (0, 1)).x)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    songs, rows = find_songs(parser.parse_args().folder), []
    for song in songs:
        stems = song.load()
        leaks = [leak_db(song, stems.remixed(**{muted: -math.inf})) for muted in ("drums_db", "rest_db")]
        rows.append([*leaks, *ceilings_db(stems)])
    header = ["dB", "drums of no drums", "rest of solo drums", "mask alone", "five best labels", "best weights"]
    named = [[song.name, *row] for song, row in zip(songs, rows, strict=True)]
    print(text_table(header, [*named, ["mean", *np.mean(rows, axis=0).tolist()]]))


if __name__ == "__main__":
    main()
