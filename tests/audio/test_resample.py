import numpy as np
import pytest

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.resample import Resampler, resample


def tones(seconds, rate):
    return Audio(np.sin(2 * np.pi * np.arange(round(seconds * rate))[:, None] / rate * [440, 2500]), rate)


@pytest.mark.parametrize(("before", "after"), [(44100, 48000), (192000, 8000), (8000, 44100)])
def test_tones_come_out_as_if_made_at_the_new_rate(before, after):
    result, expected = resample(tones(1.5, before), after), tones(1.5, after)
    assert (result.rate, len(result)) == (after, len(expected))
    np.testing.assert_allclose(result.samples[1000:-1000], expected.samples[1000:-1000], atol=2e-3)


def test_what_the_new_rate_cannot_hold_is_removed():
    assert np.abs(resample(tones(1, 48000), 4000).samples[500:-500, 1]).max() < 1e-4


@pytest.mark.parametrize("length", [1, 2, 883, 10007])
def test_a_round_trip_has_the_length_it_started_with(length):
    there = resample(Audio(np.ones((length, 8)), 192000), 44100)
    assert resample(there, 192000, length=length).samples.shape == (length, 8)


def test_the_same_rate_costs_nothing_unless_the_length_changes():
    audio = tones(0.1, 8000)
    assert resample(audio, 8000) is audio
    np.testing.assert_array_equal(resample(audio, 8000, length=900).samples, audio.block(0, 900))


def test_a_stream_does_not_depend_on_how_it_is_cut():
    audio, resampler = tones(0.5, 44100), Resampler(44100, 48000, 2)
    blocks = [resampler(block) for block in np.split(audio.samples, [0, 1, 300, 9000])]
    blocks.append(resampler(audio.samples[:0], last=True))
    np.testing.assert_allclose(np.concatenate(blocks), resample(audio, 48000).samples, atol=1e-6)
