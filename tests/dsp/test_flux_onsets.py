import numpy as np
import pytest

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.voices import drum_voice
from percussion_lab.dsp.flux_onsets import DIFFERENTIATOR, FluxOnsetSettings, flux_onsets

SALIENT = FluxOnsetSettings(alpha=3)


def strokes_over_a_tone(times_s, rate=44100):
    samples = 0.1 * np.sin(2 * np.pi * 440 * np.arange(7 * rate) / rate) * np.hanning(7 * rate)
    samples += np.random.default_rng(0).normal(0, 0.002, len(samples))
    for index, time_s in enumerate(times_s):
        voice = drum_voice(("snare", "hihat")[index % 2], rate)
        samples[round(time_s * rate) :][: len(voice)] += 0.3 * voice
    return Audio(np.column_stack([samples, -samples]), rate)


def inside(onsets):
    return onsets.times_s[onsets.times_s > 0.1]


@pytest.mark.parametrize("rate", [8000, 44100, 96000])
def test_strokes_are_found_on_time_even_out_of_phase(rate):
    times_s = [0.5, 1.2, 3.3, 5.94]  # the last lies where two blocks of frames meet
    assert inside(flux_onsets(strokes_over_a_tone(times_s, rate), SALIENT)) == pytest.approx(times_s, abs=0.01)


def test_detection_functions_are_summed_whatever_their_levels():
    first, second = strokes_over_a_tone([1]), strokes_over_a_tone([2])
    found = flux_onsets([first, Audio(second.samples * 1e-5, second.rate)], SALIENT)
    assert inside(found) == pytest.approx([1, 2], abs=0.01)


def test_the_differentiator_is_exact_for_a_sixth_degree_polynomial():
    assert DIFFERENTIATOR @ (np.arange(-3, 4) + 1.0) ** 6 == pytest.approx(6, rel=1e-4)


def test_silence_has_no_onsets():
    assert len(flux_onsets(Audio(np.zeros((900, 1)), 44100)).times_s) == 0
