import numpy as np

from percussion_lab.dsp.stft import Stft
from percussion_lab.separate.decomposition import Component, Decomposition, Factorisation
from percussion_lab.transcribe.hit import Hit
from percussion_lab.transcribe.naming import name_components

STFT = Stft(2048, 512, 44100)
KICKS, SNARES, HATS = np.arange(0.2, 8, 1), np.arange(0.7, 8, 1), np.arange(0.2, 8, 0.25)
FRAMES = 720


def component(times_s, centre_hz, first=0, name=""):
    strokes = np.bincount(np.rint(np.array(times_s) * STFT.frame_rate).astype(int), minlength=FRAMES)
    gain = np.convolve(strokes, 0.7 ** np.arange(20))[first:FRAMES]
    return Component("", np.exp(-(np.log2((STFT.frequencies_hz + 1) / centre_hz) ** 2)), gain, first, name=name)


def names(components, percussive=None, **times_s):
    parts = tuple(Factorisation((each,)) for each in components)
    hits = [Hit(time_s, drum) for drum, times in times_s.items() for time_s in times]
    decomposition = Decomposition(STFT, FRAMES * STFT.hop, STFT.frequencies_hz, parts)
    return name_components(decomposition, percussive or [True] * len(parts), hits)


def test_components_take_the_drum_that_they_sound_with():
    components = [
        component(KICKS, 60),
        component(SNARES, 3000, first=301),
        component(HATS, 9000),
        component([3.07, 3.32, 6.57], 120),
        component(KICKS, 60),
        component(KICKS, 60, name="snare"),
    ]
    found = names(components, [True, True, True, True, False, True], kick=KICKS, snare=SNARES, hihat=HATS)
    assert found == ["kick", "snare", "hihat", "", "", "snare"]


def test_drums_that_always_play_together_are_told_apart_by_their_spectra():
    assert names([component(KICKS, 60), component(KICKS, 9000)], kick=KICKS, hihat=KICKS) == ["kick", "hihat"]


def test_without_hits_or_sound_nothing_is_named():
    assert names([component(KICKS, 60)]) == [""]
    assert names([component([], 60)], kick=KICKS) == [""]
