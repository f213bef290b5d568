"""Scores the guide's bare mask: ``python tests/benchmarks/guide_mask.py DIR [WEIGHTS.npz]``.

For each song of DIR: the drum SDR at three drum levels and in mono, how far below the mix the wrong stem stays when one
stem is muted, and the guide's CPU time as a multiple of that of the STFT alone.
"""

import math
import sys
import time
from pathlib import Path

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.datasets.songs import TrueStems, find_songs
from percussion_lab.dsp.interpolate import Regrid
from percussion_lab.evaluate.sdr import sdr_db
from percussion_lab.learn.guide.model import load_guide

COLUMNS = ("as mixed", "-6 dB", "+6 dB", "mono", "no drums", "solo", "x STFT")


def drums_of(guide, audio):
    stft, guidance = guide.stft(audio.rate), guide.listen(audio)
    first, stop = stft.frames_touching(0, len(audio))
    mask = guidance.mask[np.clip(np.arange(first, stop), 0, len(guidance.mask) - 1)]
    mask = Regrid(guidance.centres_hz, stft.frequencies_hz)(mask)
    return stft.samples(stft.spectra(audio, first, stop) * mask, first, 0, len(audio))


def cpu_s(function, audio):
    start = time.process_time()
    function(audio)
    return time.process_time() - start


def scores(guide, stems):
    mono = TrueStems(
        *(Audio(stem.samples.mean(axis=1, keepdims=True), stem.rate) for stem in (stems.drums, stems.rest))
    )
    mixes = [stems, stems.remixed(drums_db=-6), stems.remixed(drums_db=6), mono]
    row = [sdr_db(mix.drums.samples, drums_of(guide, mix.mix)) for mix in mixes]
    row.append(sdr_db(stems.rest.samples, stems.rest.samples - drums_of(guide, stems.rest)))
    row.append(sdr_db(stems.drums.samples, drums_of(guide, stems.remixed(rest_db=-math.inf).mix)))
    return [*row, cpu_s(guide.listen, stems.mix) / cpu_s(guide.stft(stems.mix.rate).magnitudes, stems.mix)]


def main(folder, weights=None):
    guide, rows = load_guide(weights), []
    print(" " * 24 + "".join(f"{column:>10}" for column in COLUMNS))
    for song in find_songs(folder):
        rows.append(scores(guide, song.load()))
        print(f"{song.name[:24]:24}" + "".join(f"{value:10.2f}" for value in rows[-1]), flush=True)
    print(f"{'mean':24}" + "".join(f"{value:10.2f}" for value in np.mean(rows, axis=0)))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:3]))
