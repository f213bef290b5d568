import numpy as np
import pytest

from percussion_lab.playback.mixer import Mixer, fold
from percussion_lab.playback.source import PlaybackSource

RATE = 44100
STEP = 2 * np.pi * 220 / RATE


def tone(gain=1.0, **more):
    def source(start, stop):
        return (gain * np.sin(STEP * np.arange(start, stop)))[:, None].astype(np.float32)

    return PlaybackSource(source, RATE, 10 * RATE, **more)


def play(mixer, blocks):
    heard = np.empty((blocks, 512, 2), np.float32)
    for block in heard:
        while mixer.fill():
            pass
        mixer.read_into(block)
    return heard.reshape(-1, 2)[:, 0]


def assert_smooth(heard):
    assert np.abs(np.diff(heard)).max() < 1.3 * STEP


def test_a_change_is_heard_within_30_ms_without_a_click_or_a_lost_sample():
    mixer = Mixer(RATE, 2)
    mixer.switch(tone(), 0)
    before = play(mixer, 20)
    mixer.switch(tone(-0.5))
    heard = np.concatenate([before, play(mixer, 200)])
    assert_smooth(heard)
    settled = len(before) + round(0.03 * RATE)
    np.testing.assert_allclose(heard[settled:], -0.5 * np.sin(STEP * np.arange(settled, len(heard))), atol=1e-5)
    assert mixer.place(mixer.clock) == len(heard) and mixer.dropouts == 0


def test_a_change_that_renders_slowly_still_lands_in_place():
    mixer, heard = Mixer(RATE, 2), []
    mixer.switch(tone(), 0)
    heard.append(play(mixer, 20))

    def slow(start, stop):
        for _ in range(12 if len(heard) == 1 else 0):
            mixer.read_into(block := np.empty((512, 2), np.float32))
            heard.append(block[:, 0])
        return tone(0.3).source(start, stop)

    mixer.switch(PlaybackSource(slow, RATE, 10 * RATE))
    heard = np.concatenate([*heard, play(mixer, 20)])
    assert_smooth(heard)
    np.testing.assert_allclose(heard[-5000:], 0.3 * np.sin(STEP * np.arange(len(heard))[-5000:]), atol=1e-5)


def test_rendering_that_falls_behind_after_a_change_leaves_no_gap():
    mixer, block = Mixer(RATE, 2), np.empty((RATE // 4, 2), np.float32)
    mixer.switch(tone(), 0)
    play(mixer, 5)
    mixer.switch(tone(0.5))
    mixer.read_into(block)
    start = mixer.clock
    np.testing.assert_allclose(play(mixer, 4), 0.5 * np.sin(STEP * np.arange(start, mixer.clock)), atol=1e-5)
    assert mixer.dropouts == 0


def test_seeking_and_pausing_fade():
    mixer = Mixer(RATE, 2)
    parts = []
    for source, place in [(tone(), 50), (tone(), 77_777), (None, None)]:
        mixer.switch(source, place)
        parts.append(play(mixer, 10))
    assert_smooth(np.concatenate([[0], *parts]))
    assert not parts[-1][2000:].any()


def test_a_loop_has_its_exact_period_and_no_click():
    mixer = Mixer(RATE, 2)
    mixer.switch(tone(loop=(1000, 4333)), 0)
    heard = play(mixer, 60)
    assert_smooth(heard)
    np.testing.assert_allclose(heard[4333:-3333], heard[4333 + 3333 :], atol=1e-6)
    assert 1000 <= mixer.place(mixer.clock) < 4333


def test_a_device_at_another_rate_hears_the_same_pitch_and_place():
    mixer = Mixer(48000, 2)
    mixer.switch(tone(), 0)
    heard = play(mixer, 94)
    np.testing.assert_allclose(heard[2000:], np.sin(STEP * RATE / 48000 * np.arange(len(heard)))[2000:], atol=1e-3)
    assert mixer.place(48000) == pytest.approx(RATE, abs=2)


def test_an_empty_ring_plays_silence_and_is_counted():
    mixer, block = Mixer(RATE, 2), np.ones((512, 2), np.float32)
    mixer.read_into(block)
    assert not block.any() and mixer.dropouts == 1


@pytest.mark.parametrize("channels", range(1, 9))
def test_every_channel_reaches_the_speakers(channels):
    assert fold(np.eye(channels, dtype=np.float32), 2).sum(axis=1).all()
    assert fold(np.eye(channels, dtype=np.float32), 1).shape == (channels, 1)
