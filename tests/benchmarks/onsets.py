"""The onset detector beside librosa's, at 50 ms, on a folder of clips with a .txt of times beside each.

python tests/benchmarks/onsets.py DATA/onsets

librosa runs with its defaults: at the file's rate, and at the 22,050 Hz for which they were chosen.
"""

import argparse
from functools import partial
from pathlib import Path

import librosa
import numpy as np

from percussion_lab.audio.decode import read_audio
from percussion_lab.audio.resample import resample
from percussion_lab.dsp.onsets import detect_onsets
from percussion_lab.evaluate.onset_annotations import read_onsets
from percussion_lab.evaluate.onsets import OnsetScore, annotated_clips
from percussion_lab.evaluate.tables import text_table


def with_librosa(audio, rate=None):
    audio = resample(audio, rate or audio.rate)
    return librosa.onset.onset_detect(y=audio.samples.mean(axis=1), sr=audio.rate, units="time")


DETECTORS = {
    "Percussion Lab": lambda audio: detect_onsets(audio).times_s,
    "librosa, the file's rate": with_librosa,
    "librosa, 22,050 Hz": partial(with_librosa, rate=22050),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    clips = []
    for path, annotation in annotated_clips(parser.parse_args().folder).items():
        if annotation:
            audio = read_audio(path)
            clips.append((audio, read_onsets(annotation, audio.duration_s, audio.rate)))
    rows = []
    for name, detect in DETECTORS.items():
        scores = [OnsetScore.of(times_s, detect(audio)) for audio, times_s in clips]
        rows.append([name, *OnsetScore.pooled(scores).row(), float(np.mean([score.f_measure for score in scores]))])
    print(text_table(["detector", *OnsetScore.COLUMNS, "mean F of the clips"], rows, decimals=3))


if __name__ == "__main__":
    main()
