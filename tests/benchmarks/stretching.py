"""Compares ways to slow down drum strokes: ours, FFmpeg's atempo alone, and python-stretch if it is installed.

    python tests/benchmarks/stretching.py [FOLDER]

FOLDER holds recordings of single strokes; without it they are synthesised. Forty strokes are played over a chord.
"""

import sys
import time
from pathlib import Path

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, sosfiltfilt

from percussion_lab.audio.atempo import stretched
from percussion_lab.audio.clip import Audio
from percussion_lab.audio.decode import read_audio
from percussion_lab.audio.resample import resample
from percussion_lab.audio.voices import drum_voice
from percussion_lab.playback.source import PlaybackSource, recorded

RATE = 44100
MS = RATE // 1000


def strokes(rng):
    if len(sys.argv) < 2:
        return [drum_voice(("kick", "snare", "hihat")[take % 3], RATE, take=take) for take in range(40)]
    paths = sorted(path for path in Path(sys.argv[1]).rglob("*.*") if path.parent.name.startswith(("k", "s", "t")))
    return [resample(read_audio(path), RATE).samples[: RATE // 3, 0] for path in rng.choice(paths, 40)]


def ours(sound, speed):
    return recorded(PlaybackSource(Audio(sound, RATE).block, RATE, len(sound), speed=speed)).samples


def atempo(sound, speed):
    return stretched(sound, RATE, speed, round(len(sound) / speed))


def python_stretch(sound, speed):
    from python_stretch import Signalsmith

    stretch = Signalsmith.Stretch()
    stretch.preset(1, RATE)
    stretch.setTimeFactor(speed)
    return stretch.process(np.ascontiguousarray(sound.T)).T


def envelope(sound):
    """The power above the chord."""
    return uniform_filter1d(sosfiltfilt(butter(6, 1500, "high", fs=RATE, output="sos"), sound[:, 0]) ** 2, 4 * MS)


def shape(power, place):
    """When a stroke reaches half its power, its rise time from 1%, and how far it ever rises again, in dB."""
    around = np.maximum(power[place - 80 * MS : place + 90 * MS], 1e-12)
    half = int(np.argmax(around > 0.5 * around.max()))
    levels_db = 10 * np.log10(np.maximum(around[half:], 0.03 * around.max()))
    again_db = (levels_db - np.minimum.accumulate(levels_db))[8 * MS :].max(initial=0)
    return half / MS - 80, (half - np.argmax(around > 0.01 * around.max())) / MS, again_db


def main():
    rng = np.random.default_rng(0)
    places = np.cumsum(rng.integers(RATE // 3, RATE // 2, 40))
    times_s = np.arange(places[-1] + RATE) / RATE
    sound = sum(0.03 * np.sin(2 * np.pi * hz * times_s) for hz in (110, 165, 277))[:, None].astype(np.float32)
    for place, stroke in zip(places, strokes(rng), strict=True):
        fade = np.minimum(1, np.linspace(4, 0, len(stroke)))
        sound[place : place + len(stroke), 0] += 0.6 * fade * stroke / np.abs(stroke).max()
    power = envelope(sound)
    before = np.array([shape(power, place) for place in places])
    print("method          speed  doubled of 40  worst timing ms  mean added rise ms  times real time")
    for method in (ours, atempo, python_stretch):
        for speed in (0.5, 0.75, 1.25):
            started_s = time.process_time()
            try:
                result = method(sound, speed)
            except ImportError:
                break
            pace = len(result) / RATE / (time.process_time() - started_s)
            power = envelope(result)
            late, rise, again = (np.array([shape(power, round(place / speed)) for place in places]) - before).T
            figures = f"{(again > 4).sum():13} {np.abs(late).max():16.1f} {rise.mean():19.1f} {pace:16.0f}"
            print(f"{method.__name__:15} {speed:5}  {figures}")


if __name__ == "__main__":
    main()
