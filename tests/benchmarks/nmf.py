"""The tuned NMF stage on a 20 s clip, beside scikit-learn's NMF (mu, KL, 30 components, all bins) in the same run.

python tests/benchmarks/nmf.py SONG_FOLDER [--routines] [--cpu]

Both start from the same magnitudes. The aim is 30 times the speed, with a divergence at most 2% higher.
"""

import argparse
import sys
import time
import warnings
from pathlib import Path

import numpy as np
from sklearn.decomposition import NMF

from percussion_lab.datasets.songs import SongFolder
from percussion_lab.dsp.nmf import Factors, divergence
from percussion_lab.dsp.nmf_routines import NmfSettings, factorise
from percussion_lab.dsp.onsets import section_onsets
from percussion_lab.dsp.stft import Stft
from percussion_lab.evaluate.tables import text_table


def with_scikit_learn(magnitudes):
    model = NMF(30, solver="mu", beta_loss="kullback-leibler", max_iter=200, random_state=0)
    with warnings.catch_warnings(action="ignore"):  # it warns that 200 iterations were not enough
        gains = model.fit_transform(magnitudes)
    return Factors(model.components_, gains.T)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("song", type=Path)
    parser.add_argument("--routines", action="store_true", help="also the paper's three routines, plain and tuned")
    parser.add_argument("--cpu", action="store_true", help="count CPU time, on a busy machine")
    arguments = parser.parse_args()
    clock = time.process_time if arguments.cpu else time.perf_counter
    mix = SongFolder(arguments.song).load().mix
    stft = Stft.scaled(4096, 256, mix.rate)
    magnitudes = stft.magnitudes(mix, 0, stft.frame_count(min(len(mix), 20 * mix.rate)))
    peaks = np.rint(section_onsets(magnitudes, stft).peak_times_s * stft.frame_rate).astype(int)

    def measure(function, *more, repeats=1):
        times_s = []
        for _ in range(repeats):
            started = clock()
            factors = function(magnitudes, *more)
            times_s.append(clock() - started)
        return float(np.median(times_s)), divergence(magnitudes, factors)

    peer_s, peer_divergence = measure(with_scikit_learn)
    rows = [["scikit-learn, 200 iterations", peer_s, 1.0, 1.0]]
    variants = [
        NmfSettings(routine=name, tuned=on) for on in (True, False) for name in ("bands", "onset-peaks", "full")
    ]
    for settings in variants if arguments.routines else variants[:1]:
        time_s, cost = measure(factorise, stft, settings, peaks, repeats=3 if settings.tuned else 1)
        name = f"{settings.routine}, {'tuned' if settings.tuned else 'plain'}"
        rows.append([name, time_s, peer_s / time_s, cost / peer_divergence])
    print(text_table(["NMF", "seconds", "times as fast", "divergence"], rows, decimals=3))
    return int(rows[1][2] < 30 or rows[1][3] > 1.02)


if __name__ == "__main__":
    sys.exit(main())
