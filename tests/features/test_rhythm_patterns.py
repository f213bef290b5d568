import numpy as np
import pytest

from percussion_lab.audio.clip import Audio
from percussion_lab.features.rhythm_patterns import (
    MODULATIONS_HZ,
    RHYTHM_NAMES,
    STFT,
    bark_power,
    fluctuation,
    phon,
    rhythm_features,
    sone,
)

SEGMENT = 512 * 512


def tremolo(speed_hz, samples=SEGMENT - 1):
    time_s = np.arange(samples) / 44100
    return (np.sin(2 * np.pi * 1000 * time_s) * (1 + 0.8 * np.sin(2 * np.pi * speed_hz * time_s)))[:, None]


def strongest(samples):
    pattern = rhythm_features(Audio(samples, 44100)).reshape(24, 60)
    band, speed = np.unravel_index(pattern.argmax(), pattern.shape)
    return band + 1, MODULATIONS_HZ[speed]


def test_the_grid_is_the_papers():
    assert len(RHYTHM_NAMES) == 1440
    assert MODULATIONS_HZ[[0, -1]] == pytest.approx([0.168, 10.09], abs=0.005)


def test_a_sines_power_lands_in_its_critical_band():
    sine = np.sin(2 * np.pi * 4000 * np.arange(8192) / 44100)[:, None]
    power = bark_power(STFT.magnitudes(Audio(sine, 44100), 4, 5))[0]
    assert power[17] == pytest.approx(0.5, rel=1e-3)
    assert power.sum() == pytest.approx(0.5, rel=1e-3)


def test_phon_follows_the_equal_loudness_contours():
    assert phon(np.array([20.0, 60, 90]), np.array(1000)) == pytest.approx([20, 60, 90], abs=0.2)
    assert phon(np.array([64.4, 43.1, 36.6, 51.8]), np.array([100, 500, 4000, 8000])) == pytest.approx(40, abs=0.3)
    assert phon(np.array(-50), np.array(50)) < 1e-9


def test_ten_phon_more_is_twice_as_loud():
    assert sone(np.array([0.0, 39.999, 40, 50, 80])) == pytest.approx([0, 1, 1, 2, 16], abs=1e-3)


def test_weighting_stresses_four_hertz():
    waves = np.sin(2 * np.pi * np.arange(512)[:, None] / STFT.frame_rate * MODULATIONS_HZ)
    weights = fluctuation(waves).diagonal()
    assert MODULATIONS_HZ[weights.argmax()] == pytest.approx(4, abs=0.1)
    assert weights[[5, 23, 47]] == pytest.approx([8 / 17, 1, 0.8], abs=0.01)


@pytest.mark.parametrize(("speed_hz", "samples"), [(2, SEGMENT), (7, SEGMENT), (5, 44100)])
def test_a_tremolo_shows_at_its_band_and_speed_even_in_a_short_clip(speed_hz, samples):
    assert strongest(tremolo(speed_hz, samples)) == pytest.approx((9, speed_hz), abs=0.25)


def test_the_median_ignores_an_odd_segment_and_silent_ones():
    usual, odd, silent = tremolo(7, SEGMENT), tremolo(3, SEGMENT), np.zeros((SEGMENT, 1))
    assert strongest(np.concatenate([usual, odd, usual])) == pytest.approx((9, 7), abs=0.25)
    assert strongest(np.concatenate([silent, silent, silent, silent, usual])) == pytest.approx((9, 7), abs=0.25)
