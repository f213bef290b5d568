"""Smooth/sparse NMF and median filtering, measured as Canadas-Quesada et al. do: mono, 16 kHz, 30 s, BSS-eval.

python tests/benchmarks/bss_eval.py SONGS
"""

import argparse
import warnings
from pathlib import Path

import mir_eval
import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.resample import resample
from percussion_lab.datasets.songs import TrueStems, find_songs
from percussion_lab.evaluate.separation import Separator
from percussion_lab.evaluate.tables import text_table
from percussion_lab.progress import no_progress

RATE, LENGTH_S = 16000, 30
METHODS = ("smooth-sparse", "median")


def excerpt(stem):
    return resample(Audio(stem.samples[: LENGTH_S * stem.rate].mean(axis=1, keepdims=True), stem.rate), RATE)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("songs", type=Path)
    warnings.simplefilter("ignore", FutureWarning)
    scores = {method: [] for method in METHODS}
    for song in find_songs(parser.parse_args().songs):
        whole = song.load()
        stems = TrueStems(excerpt(whole.drums), excerpt(whole.rest))
        truth = np.hstack([stems.drums.samples, stems.rest.samples]).T
        for method in METHODS:
            drums = Separator.parse(method).drums(song, stems, 0, no_progress).samples
            estimates = np.hstack([drums, stems.mix.samples - drums]).T
            ratios = mir_eval.separation.bss_eval_sources(truth, estimates, compute_permutation=False)[:3]
            scores[method].append(np.transpose(ratios).ravel())
    header = ["method", *(f"{stem} {ratio}" for stem in ("drums", "rest") for ratio in ("SDR", "SIR", "SAR"))]
    print(text_table(header, [[method, *np.mean(rows, axis=0)] for method, rows in scores.items()], decimals=1))


if __name__ == "__main__":
    main()
