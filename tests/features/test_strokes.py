import numpy as np
import pytest
import scipy.signal

from percussion_lab.audio.clip import Audio
from percussion_lab.features.strokes import GROUPS, NAMES, RATE, stroke_features, window_features

TIME_S = np.arange(RATE // 5) / RATE


def features(samples):
    return dict(zip(NAMES, window_features(Audio(samples[:, None], RATE), 0, len(samples)), strict=True))


def test_the_groups_have_the_papers_sizes():
    assert [len(names) for names in GROUPS.values()] == [6, 25, 12, 78, 26]
    assert len(set(NAMES)) == 147


def test_a_sine_has_its_known_values():
    found = features(0.5 * np.sin(2 * np.pi * 1000 * TIME_S))
    level_db = 20 * np.log10(0.5 / np.sqrt(2))
    assert found["crest factor"] == pytest.approx(np.sqrt(2), rel=0.01)
    assert found["temporal centroid"] == pytest.approx(0.1, rel=0.01)
    assert found["zero-crossing rate"] == pytest.approx(2000 / RATE, rel=0.01)
    assert (found["decay A"], found["decay B"]) == pytest.approx((np.log(0.5), 0), abs=0.5)
    assert [found["lRMS"], found["band from 800 Hz"]] == pytest.approx([level_db] * 2, abs=0.15)
    assert found["kick filter less lRMS"] < -40
    assert found["centroid"] == pytest.approx(1000, rel=0.03)
    assert max(GROUPS["perceptual"][:24], key=found.get) == "loudness in Bark 9"


def test_the_robust_crossing_rate_ignores_faint_noise():
    found = features(np.sin(2 * np.pi * 50 * TIME_S) + np.random.default_rng(0).normal(0, 0.05, len(TIME_S)))
    assert found["robust zero-crossing rate"] == pytest.approx(100 / RATE, rel=0.1)
    assert found["zero-crossing rate"] > 3 * found["robust zero-crossing rate"]


def test_decay_is_that_of_the_envelope():
    assert features(np.sin(2 * np.pi * 1000 * TIME_S) * np.exp(-10 * TIME_S))["decay B"] == pytest.approx(10, rel=0.25)


def test_linear_prediction_agrees_with_least_squares():
    samples = scipy.signal.lfilter([1], [1, -1.2, 0.6], np.random.default_rng(0).normal(0, 0.1, len(TIME_S)))
    found = features(samples)
    expected = np.linalg.lstsq(np.column_stack([samples[6 - lag : -lag] for lag in range(1, 7)]), samples[6:])[0]
    assert [found[f"LPC {number}"] for number in range(1, 7)] == pytest.approx(expected, abs=0.01)


def test_white_noise_is_flat_and_its_cepstrum_steady():
    found = features(np.random.default_rng(0).normal(0, 0.1, len(TIME_S)))
    assert (found["centroid"], found["width"]) == pytest.approx((8000, 16000 / np.sqrt(12)), rel=0.02)
    assert found["roll-off"] == pytest.approx(0.85 * 16000, rel=0.02)
    assert found["octave ratio at 3520 Hz"] == pytest.approx(3, abs=0.7)
    assert abs(found["mean of ΔMFCC 1"]) < 0.3


def test_a_window_ends_at_the_next_onset_and_level_and_polarity_do_not_count():
    samples = np.concatenate([np.sin(2 * np.pi * hz * TIME_S[: RATE // 10]) for hz in (200, 5000, 5000)])
    onsets_s = np.array([0.01, 0.1])
    rows = stroke_features(Audio(samples[:, None], RATE), onsets_s)
    assert rows[:, NAMES.index("zero-crossing rate")] * RATE / 2 == pytest.approx([200, 5000], rel=0.05)
    quiet = stroke_features(Audio(1e-4 * np.column_stack([samples, -0.9 * samples]), RATE), onsets_s)
    assert quiet[:, :31] == pytest.approx(rows[:, :31], rel=0.01, abs=0.05)
