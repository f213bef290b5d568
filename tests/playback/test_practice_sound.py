import dataclasses

import numpy as np
import pytest
from scipy.ndimage import uniform_filter1d
from scipy.signal import find_peaks, hilbert

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.voices import drum_voice
from percussion_lab.playback.metronome import Metronome
from percussion_lab.playback.mixer import Mixer
from percussion_lab.playback.source import PlaybackSource, Stream, recorded
from percussion_lab.transcribe.beat_grid import BeatGrid

RATE = 44100
GRID = BeatGrid(tuple(np.arange(1, 12) / 2), tuple(np.arange(11) % 4 + 1))
SILENCE = np.zeros(6 * RATE)


def source_of(samples, rate=RATE, **more):
    return PlaybackSource(Audio(samples.reshape(len(samples), -1), rate).block, rate, len(samples), **more)


def strokes(times_s, drums=("snare", "hihat")):
    samples = SILENCE.copy()
    for index, time_s in enumerate(times_s):
        voice = drum_voice(drums[index % len(drums)], RATE, take=index)
        samples[round(time_s * RATE) :][: len(voice)] += voice
    return samples


def onsets_s(samples):
    """Wherever the slope's power over 6 ms is 5 dB above that of the 6 ms before."""
    span = round(0.006 * RATE)
    power = uniform_filter1d(np.diff(np.pad(samples.astype(float), (2 * span + 1, 0))) ** 2, span) + 2e-5
    peaks, _ = find_peaks(power[span:] / power[:-span], height=10**0.5, distance=2 * span)
    return (peaks - 1.5 * span) / RATE


def play(mixer, duration_s):
    heard = np.empty((round(duration_s * mixer.rate / 441), 441, 2), np.float32)
    for block in heard:
        while mixer.fill():
            pass
        mixer.read_into(block)
    return heard.reshape(-1, 2)[:, 0]


@pytest.mark.parametrize("speed", [0.5, 0.63, 0.9, 1, 1.25])
def test_each_stroke_is_heard_once_and_on_time(speed):
    times_s = np.cumsum(np.random.default_rng(0).uniform(0.11, 0.5, 14))
    chord = sum(0.05 * np.sin(2 * np.pi * hz * np.arange(6 * RATE) / RATE) for hz in (110, 165))
    heard = recorded(source_of(strokes(times_s, ("snare", "hihat", "kick")) + chord, speed=speed))
    assert len(heard) == round(6 * RATE / speed)
    np.testing.assert_allclose(onsets_s(heard.samples[:-5000, 0]), times_s / speed, atol=0.003)


@pytest.mark.parametrize(("speed", "rate", "channels"), [(0.5, 44100, 2), (0.8, 8000, 1), (1.25, 96000, 6)])
def test_a_tone_keeps_its_pitch_its_level_and_its_channels(speed, rate, channels):
    levels = np.linspace(0.5, -0.3, channels)
    tone = np.sin(2 * np.pi * 220 * np.arange(2 * rate) / rate)[:, None] * levels
    heard = recorded(source_of(tone, rate, speed=speed)).samples
    np.testing.assert_allclose(heard, heard[:, :1] * levels / 0.5, atol=1e-4)
    analytic = hilbert(heard[:, 0])[rate // 5 : -rate // 5]
    assert np.diff(np.unwrap(np.angle(analytic))).mean() * rate / (2 * np.pi) == pytest.approx(220, rel=0.002)
    np.testing.assert_allclose(np.abs(analytic), 0.5, rtol=0.03)


def test_a_slowed_loop_keeps_time_with_its_click_and_its_playhead():
    looped = {"loop": (RATE // 2, 5 * RATE // 2), "speed": 0.7}
    beats_s = np.arange(20) * 0.5 / 0.7
    drums = recorded(source_of(strokes(GRID.times_s), **looped), 5).samples[:, 0]
    np.testing.assert_allclose(onsets_s(drums), beats_s, atol=0.003)
    clicking = source_of(SILENCE, **looped, metronome=Metronome(GRID, RATE))
    clicks = recorded(clicking, 5).samples[:, 0]
    np.testing.assert_allclose(onsets_s(clicks), beats_s, atol=0.003)
    peaks = np.array([np.abs(clicks[round(time_s * RATE) :][:500]).max() for time_s in beats_s])
    assert np.flatnonzero(peaks > 0.4).tolist() == [0, 4, 8, 12, 16]
    places = Stream(clicking, RATE // 2).places(np.rint((beats_s + 0.01) * RATE).astype(int))
    np.testing.assert_allclose(places / RATE, np.tile(GRID.times_s[:4], 5) + 0.007, atol=1e-4)


def test_the_sound_card_gets_what_is_exported():
    source = source_of(strokes(GRID.times_s), loop=(RATE // 2, 3 * RATE // 2), speed=0.6)
    source = dataclasses.replace(source, metronome=Metronome(GRID, RATE, count_in=True))
    exported = recorded(source, 2).samples[:, 0]
    mixer = Mixer(RATE, 2)
    mixer.switch(source, RATE // 2)
    np.testing.assert_allclose(play(mixer, 7)[: len(exported)], exported, atol=1e-6)


@pytest.mark.parametrize(("start_s", "first_beat_s"), [(2.5, 2.5), (2.2, 2.5), (0, 0), (5.8, 6)])
def test_the_count_in_is_a_bar_in_step_with_the_song(start_s, first_beat_s):
    source = source_of(SILENCE, speed=0.5, metronome=Metronome(GRID, RATE, click=False, count_in=True))
    stream = Stream(source, round(start_s * RATE))
    clicks_s = onsets_s(stream.take(6 * RATE)[:, 0]) - stream.lead / RATE
    np.testing.assert_allclose(clicks_s, (first_beat_s - start_s) / 0.5 - np.array([4, 3, 2, 1]), atol=0.003)
    assert stream.places(np.array([0, stream.lead])).tolist() == [round(start_s * RATE)] * 2


def test_a_change_neither_repeats_the_count_in_nor_cuts_it_short():
    source = source_of(strokes([0.5, 1, 1.5]), metronome=Metronome(GRID, RATE, click=False, count_in=True))
    mixer = Mixer(RATE, 2)
    mixer.switch(source, RATE // 2)
    parts = []
    for _ in range(5):
        parts.append(play(mixer, 0.72))
        mixer.switch(source)
    np.testing.assert_allclose(onsets_s(np.concatenate(parts)), 0.02 + np.arange(7) / 2, atol=0.003)


def test_changing_the_speed_while_playing_loses_and_doubles_no_stroke():
    times_s = np.arange(1, 20) / 4
    samples = strokes(times_s)
    mixer = Mixer(RATE, 2)
    mixer.switch(source_of(samples), 0)
    places_s = []
    parts = []
    for speed in np.resize([0.5, 1.25, 0.75, 1, 0.6], 30):
        start = mixer.clock
        parts.append(play(mixer, 0.23))
        places_s += [mixer.place(clock) / RATE for clock in range(start, mixer.clock, 21)]
        mixer.switch(source_of(samples, speed=speed))
    heard_at_s = np.array(places_s)[np.rint(onsets_s(np.concatenate(parts)) * RATE / 21).astype(int)]
    np.testing.assert_allclose(heard_at_s, times_s, atol=0.012)
    assert mixer.dropouts == 0
