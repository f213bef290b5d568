import numpy as np
import pytest

from percussion_lab.dsp.presence import LEAST_GAIN, presence_gains, range_of

FREQUENCIES_HZ = np.geomspace(40, 16000, 24)
FRAME_RATE = 10


@pytest.mark.parametrize("frames", [1, 30, 200])
def test_gains_follow_the_equation(frames):
    rng = np.random.default_rng(frames)
    mask = (rng.random((frames, 24)) * rng.uniform(0.3, 0.7, 24)).astype(np.float32)
    magnitudes = rng.exponential(size=(frames, 24)).astype(np.float32)
    power = magnitudes.astype(float) ** 2 * np.gradient(FREQUENCIES_HZ)
    gains = presence_gains(mask, magnitudes, FREQUENCIES_HZ, FRAME_RATE)
    for frame in range(frames):
        for column, (low, high) in enumerate([(0, 500), (500, 4000), (4000, np.inf)]):
            near = np.s_[max(frame - 25, 0) : frame + 26, (low <= FREQUENCIES_HZ) & (high > FREQUENCIES_HZ)]
            sureness = np.sum(mask[near] ** 3 * power[near]) / np.sum(mask[near] ** 2 * power[near])
            assert gains[frame, column] == pytest.approx(np.clip((sureness - 0.25) / 0.3, 0.1, 1), abs=1e-5)


@pytest.mark.parametrize("level", [1e-12, 1, 1e9])
def test_a_quiet_hihat_stays_and_the_doubt_about_a_loud_bass_goes(level):
    mask, magnitudes = np.zeros((100, 24), np.float32), np.full((100, 24), 0.001 * level, np.float32)
    mask[::5, FREQUENCIES_HZ > 6000] = 0.95
    mask[::5, FREQUENCIES_HZ < 200] = 0.2
    magnitudes[:, FREQUENCIES_HZ < 200] = level
    gains = presence_gains(mask, magnitudes, FREQUENCIES_HZ, FRAME_RATE)
    bass, hihat = gains[:, range_of(np.array([100, 8000]))].T
    np.testing.assert_allclose(bass, LEAST_GAIN)
    np.testing.assert_allclose(hihat, 1)


def test_silence_and_missing_ranges_change_nothing():
    silence = np.zeros((40, 8), np.float32)
    assert (presence_gains(silence + 0.1, silence, FREQUENCIES_HZ[:8], FRAME_RATE) == 1).all()
