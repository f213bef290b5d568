"""Learn's time and memory, each song in a fresh process, against separating the same song.

python tests/benchmarks/learn.py DATA/songs/test/cambridge-hammer DATA/long
"""

import argparse
import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from percussion_lab.api import separate
from percussion_lab.datasets.songs import find_songs
from percussion_lab.evaluate.tables import text_table


def measured(song):
    mix = song.load().mix
    began = time.perf_counter()
    stems = separate(mix, bundled=True)
    separated = time.perf_counter()
    stems.teach(labels={"13": True, "19": False}, no_drums=[(0, 2)])
    separate_s, learn_s = separated - began, time.perf_counter() - separated
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return [song.name, mix.duration_s, separate_s, learn_s, learn_s / separate_s, round(peak_mb)]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folders", type=Path, nargs="+")
    songs = [song for folder in parser.parse_args().folders for song in find_songs(folder)]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        rows = list(pool.map(measured, songs))
    print(text_table(["song", "length, s", "separating, s", "Learn, s", "ratio", "peak MB"], rows, decimals=1))


if __name__ == "__main__":
    main()
