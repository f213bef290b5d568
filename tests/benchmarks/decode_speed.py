"""Time to read five minutes of stereo in each format, beside the bare library's own loop in the same run.

python tests/benchmarks/decode_speed.py SONG [--seconds 300] [--cpu]

SONG is repeated or cut to `--seconds`; a shorter run is scaled to five minutes.
"""

import argparse
import sys
import tempfile
import time
import timeit
from functools import partial
from pathlib import Path

import av
import numpy as np
import soundfile

from percussion_lab.audio.decode import read_audio
from percussion_lab.audio.resample import resample
from percussion_lab.evaluate.tables import text_table


def with_soundfile(path):
    return soundfile.read(path, dtype="float32")


def with_pyav(path):
    with av.open(path) as media:
        return np.concatenate([frame.to_ndarray() for frame in media.decode(audio=0)], axis=1)


PEERS = dict.fromkeys(["wav-16", "flac", "vorbis", "opus", "mp3"], with_soundfile) | {
    "aac": with_pyav,
    "alac": with_pyav,
}


def main():
    sys.path.insert(0, str(Path(__file__).parents[1]))
    from sound_files import KINDS

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("song", type=Path)
    parser.add_argument("--seconds", type=int, default=300)
    parser.add_argument("--cpu", action="store_true", help="count CPU time, on a busy machine")
    arguments = parser.parse_args()
    song, clock = read_audio(arguments.song), time.process_time if arguments.cpu else time.perf_counter
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, peer in PEERS.items():
            rate = 48000 if name == "opus" else 44100
            samples = np.resize(resample(song, rate).samples[:, [0, -1]], (arguments.seconds * rate, 2))
            path = KINDS[name].write(Path(folder, name), samples, rate)
            ours, theirs = (
                min(timeit.repeat(partial(read, path), timer=clock, number=1, repeat=3)) * 300 / arguments.seconds
                for read in (read_audio, peer)
            )
            rows.append([name, f"{ours:.2f}", peer.__name__.removeprefix("with_"), f"{ours / theirs:.2f}"])
    print(text_table(["format", "seconds", "peer", "ours / peer"], rows))


if __name__ == "__main__":
    main()
