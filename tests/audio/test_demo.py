import numpy as np
import pytest

from percussion_lab.audio.demo import demo_song


@pytest.fixture(scope="module")
def song():
    return demo_song()


def test_the_demo_is_a_balanced_stereo_mix_that_does_not_clip(song):
    assert (song.mix.duration_s, song.mix.channels, song.mix.rate) == (20.5, 2, 44100)
    assert 0.5 < np.abs(song.mix.samples).max() < 1
    assert 0.5 < song.drums.samples.std() / song.rest.samples.std() < 2
    assert not np.allclose(*song.mix.samples.T, atol=0.01)
    assert {drum for _, drum in song.hits} == {"kick", "snare", "hihat", "tom", "crash"}


def test_the_drums_get_louder_at_the_times_in_the_score(song):
    slope = np.diff(song.drums.samples.mean(axis=1)) ** 2
    starts = [round(time_s * 44100) for time_s, _ in song.hits]
    rises = [slope[start : start + 220].sum() > 2 * slope[start - 1100 : start - 880].sum() for start in starts]
    assert starts == sorted(starts)
    assert np.mean(rises) > 0.95
    assert np.argmax(slope > 1e-8) == pytest.approx(starts[0], abs=3)


@pytest.mark.parametrize("rate", [8000, 96000])
def test_every_call_and_rate_gives_the_same_performance(song, rate):
    short = demo_song(1, rate)
    assert short.mix.duration_s == 3
    assert short.hits == song.hits[: len(short.hits)]
    np.testing.assert_array_equal(short.mix.samples, demo_song(1, rate).mix.samples)
