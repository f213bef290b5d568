import numpy as np
import pytest

from percussion_lab.audio.clip import Audio
from percussion_lab.dsp.onsets import OnsetSettings, _significant, detect_onsets, onsets_from_magnitudes
from percussion_lab.dsp.stft import Stft


def strokes(times_s, length_s, rate=8000, levels=None):
    random = np.random.default_rng(0)
    samples = 0.01 * random.standard_normal(round(length_s * rate))
    decay = np.exp(-np.arange(rate // 5) / (0.03 * rate))
    for time_s, level in zip(times_s, levels or [1] * len(times_s), strict=True):
        samples[round(time_s * rate) :][: len(decay)] += level * decay * random.standard_normal(len(decay))
    return Audio(samples[:, None], rate)


@pytest.mark.parametrize("rate", [8000, 44100, 96000])
def test_strokes_are_found_on_time_at_any_rate(rate):
    times_s = [0.3, 0.8, 1.0, 1.6]
    onsets = detect_onsets(strokes(times_s, 2, rate))
    np.testing.assert_allclose(onsets.times_s, times_s, atol=0.015)
    assert ((onsets.peak_times_s >= onsets.times_s) & (onsets.peak_times_s < onsets.times_s + 0.06)).all()
    assert onsets.accent[np.rint(onsets.times_s * onsets.frame_rate).astype(int)] == pytest.approx(1, abs=0.15)


def test_no_stroke_is_lost_or_doubled_where_sections_join():
    times_s = np.arange(0.25, 39.8, 0.25)
    audio = strokes(times_s, 40)
    onsets, stft = detect_onsets(audio), Stft.scaled(4096, 256, 8000)
    np.testing.assert_allclose(onsets.times_s, times_s, atol=0.015)
    assert len(onsets.accent) == stft.frame_count(len(audio))
    np.testing.assert_allclose(onsets_from_magnitudes(stft.magnitudes(audio), stft).times_s, onsets.times_s)


def test_the_level_and_the_channels_polarity_do_not_matter():
    audio = strokes([0.3, 0.8], 1.2)
    other = Audio(audio.samples * [1e-6, -1e-6], audio.rate)
    np.testing.assert_array_equal(detect_onsets(other).times_s, detect_onsets(audio).times_s)


def test_the_threshold_and_the_interval_drop_the_weaker_peak():
    audio = strokes([0.3, 0.8, 1.2], 2, levels=[1, 1, 0.1])
    assert len(detect_onsets(audio).times_s) == 3
    for settings in (OnsetSettings(threshold=0.7), OnsetSettings(interval_s=0.45)):
        np.testing.assert_allclose(detect_onsets(audio, settings).times_s, [0.3, 0.8], atol=0.015)


@pytest.mark.parametrize("samples", [np.zeros(8000), np.ones(1), np.sin(np.arange(16000) * 0.3)])
def test_silence_and_a_steady_tone_have_no_onset_after_their_start(samples):
    onsets = detect_onsets(Audio(samples[:, None], 8000))
    assert not (onsets.times_s > 0.1).any()
    assert np.isfinite(onsets.accent).all()


@pytest.mark.parametrize(("rise_from", "expected"), [("last-onset", [1, 7]), ("local-minimum", [1])])
def test_a_peak_on_the_shoulder_of_a_lesser_one_depends_on_where_its_rise_is_measured_from(rise_from, expected):
    accent = np.array([0, 1, 0, 0, 0, 0.6, 0.55, 0.7, 0, 0])
    settings = OnsetSettings(rise_from=rise_from, interval_s=0.02)
    assert _significant(accent, np.array([1, 5, 7]), 100, settings).tolist() == expected
