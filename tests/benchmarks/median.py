"""The speed of the median separator beside librosa's in the same run, and how closely they agree.

python tests/benchmarks/median.py SONG [--seconds 30] [--cpu]
"""

import argparse
import sys
import time

import librosa

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.decode import read_audio
from percussion_lab.audio.resample import resample
from percussion_lab.evaluate.sdr import sdr_db
from percussion_lab.separate.methods.median import MedianSettings, separate

LEAST_RATIO, LEAST_AGREEMENT_DB = 2, 40


def ours(audio):
    return separate(audio, MedianSettings()).separation.drums.samples


def theirs(audio):
    return librosa.effects.percussive(audio.samples.T).T


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("song")
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--cpu", action="store_true", help="time the processor, not the clock")
    arguments = parser.parse_args()
    clock = time.process_time if arguments.cpu else time.perf_counter
    audio = Audio(resample(read_audio(arguments.song), 44100).samples[: round(arguments.seconds * 44100)], 44100)
    times_s, results = [], []
    for function in (ours, theirs):
        function(Audio(audio.samples[:44100], 44100))  # librosa compiles on its first call
        started = clock()
        results.append(function(audio))
        times_s.append(clock() - started)
    ratio, agreement_db = times_s[1] / times_s[0], sdr_db(results[1], results[0])
    print(f"{audio.duration_s:.0f} s of {audio.channels} channels: ours {times_s[0]:.2f} s, librosa {times_s[1]:.2f} s")
    print(f"{ratio:.1f} times as fast; the difference lies {agreement_db:.0f} dB below the drums")
    return int(ratio < LEAST_RATIO or agreement_db < LEAST_AGREEMENT_DB)


if __name__ == "__main__":
    sys.exit(main())
