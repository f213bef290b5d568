import numpy as np
import pytest

from percussion_lab.audio.clip import Audio
from percussion_lab.features.partials import PARTIAL_NAMES, partial_features

TIMES_S = np.arange(22050) / 22050


def features(samples, rate=22050):
    return dict(zip(PARTIAL_NAMES, partial_features(Audio(samples[:, None], rate)), strict=True))


def note(key, amplitudes=(1, 0.5, 0.1), vibrato=0.0):
    phase = 2 * np.pi * np.cumsum(440 * 2 ** ((key - 69 + vibrato * np.sin(2 * np.pi * 5 * TIMES_S)) / 12)) / 22050
    return sum(amplitude * np.sin(number * phase) for number, amplitude in enumerate(amplitudes, 1))


@pytest.mark.parametrize("key", [40, 57, 72, 91])
def test_pitch_and_partials_are_those_of_a_known_note(key):
    found = features(note(key))
    assert (found["lowest pitch"], found["highest pitch"]) == pytest.approx((key, key), abs=0.1)
    levels_db = [found[f"mean of partial {number}"] - found["mean of partial 1"] for number in (2, 3)]
    assert levels_db == pytest.approx([-6, -20], abs=1)


def test_a_weak_fundamental_does_not_move_the_pitch():
    assert features(note(45, (0.1, 0.6, 1, 0.5)))["lowest pitch"] == pytest.approx(45, abs=0.1)


def test_decay_vibrato_and_noise_each_show():
    steady = features(note(60))
    decaying = features(note(60) * 10 ** (-TIMES_S))  # 20 dB a second is 0.4 dB a frame
    assert 0.1 * np.sinh(decaying["median slope"]) == pytest.approx(-0.4, abs=0.02)
    assert features(note(60, vibrato=0.3))["vibrato"] > steady["vibrato"] + 1
    noise = features(np.random.default_rng(0).standard_normal(22050))
    assert noise["mean of aperiodicity"] > steady["mean of aperiodicity"] + 1


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("samples", [note(60)[:230], np.eye(1, 22050, 9000)[0], np.r_[note(60), np.zeros(22050)]])
def test_the_shortest_sound_a_click_and_digital_silence_give_numbers(samples):
    assert np.isfinite(list(features(samples).values())).all()
