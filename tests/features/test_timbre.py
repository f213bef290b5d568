import numpy as np
import pytest
import scipy.fft

from percussion_lab.audio.clip import Audio
from percussion_lab.errors import LabError
from percussion_lab.features.levelled import levelled
from percussion_lab.features.timbre import MEL, NOISE_POWER, STFT, TIMBRE_NAMES, describe_frames, projection
from percussion_lab.features.timbre import timbre_features as features


def tones(frequencies_hz, rate=16000, length_s=2.0):
    time_s = np.arange(round(rate * length_s)) / rate
    return Audio(sum(np.sin(2 * np.pi * hz * time_s + 1) for hz in frequencies_hz)[:, None] / 4, rate)


def noise(samples=16000):
    return Audio(np.random.default_rng(0).normal(size=(samples, 1)), 16000)


def named(audio):
    return dict(zip(TIMBRE_NAMES, features(audio), strict=True))


def test_a_sine_is_steady_narrow_and_where_it_should_be():
    found = named(tones([2000]))
    assert found["mean of zero-crossing rate"] == pytest.approx(4000, rel=0.02)
    assert found["mean of roll-off"] == pytest.approx(2000, abs=150)
    assert found["mean of centroid"] == pytest.approx(1, abs=0.01)
    assert found["mean of spread"] < 0.05
    assert found["mean of flux"] < 0.02


def test_centroid_and_spread_are_in_octaves_about_1_khz():
    found = named(tones([500, 2000]))
    assert found["mean of centroid"] == pytest.approx(0, abs=0.02)
    assert found["mean of spread"] == pytest.approx(1, abs=0.02)


def test_white_noise_has_its_known_statistics():
    found = named(noise())
    assert found["mean of zero-crossing rate"] == pytest.approx(8000, rel=0.03)
    assert found["mean of roll-off"] == pytest.approx(0.85 * 8000, rel=0.02)
    # Two independent Rayleigh spectra of unit length lie sqrt(2 - π/2) apart; the overlap brings them a little closer.
    assert 0.7 < found["mean of flux"] / np.sqrt(2 - np.pi / 2) < 1


def test_frame_descriptors_follow_their_equations():
    sound = noise(3200)
    _, descriptors, envelopes_db = describe_frames(sound, 5, 8)
    window = np.hanning(481)[:-1]
    power = np.abs(np.fft.rfft(sound.samples[720:1200, 0] * window)) ** 2 * 2 / (480 * np.sum(window**2))
    power += NOISE_POWER / 241
    hz = np.fft.rfftfreq(480, 1 / 16000)
    cepstrum = scipy.fft.dct(10 * np.log10(MEL.matrix @ power / MEL.matrix.sum(axis=1)), norm="ortho")
    np.testing.assert_allclose(descriptors[1, 3:16], cepstrum[:13], atol=1e-3)
    quarters = [power[(hz >= low) & (hz < low * 2**0.25 - 1e-6)] for low in 250 * 2 ** (np.arange(19) / 4)]
    assert descriptors[1, -1] == pytest.approx(np.mean([np.exp(np.log(q).mean()) / q.mean() for q in quarters]), 1e-4)
    assert envelopes_db[1, 5] == pytest.approx(10 * np.log10(power[(hz >= 1000) & (hz < 2000)].sum()), abs=1e-3)


def test_projection_is_on_the_first_singular_vector():
    envelopes_db = np.random.default_rng(0).normal(-30, 10, (50, 8))
    left, values, _ = np.linalg.svd(envelopes_db / np.linalg.norm(envelopes_db, axis=1, keepdims=True))
    np.testing.assert_allclose(projection(envelopes_db), np.abs(left[:, 0]) * values[0])


def test_blocks_join_without_a_seam():
    sound = noise()
    frames = STFT.frame_count(len(sound))
    parts = [describe_frames(sound, *span)[1] for span in ((0, 40), (40, 41), (41, frames))]
    np.testing.assert_allclose(np.concatenate(parts), describe_frames(sound, 0, frames)[1], rtol=1e-4, atol=1e-3)


@pytest.mark.parametrize("channels", [[1e-30], [1e4], [1, -1], [0, 0, 1, 0, 0, 0], [0.3] * 8])
def test_level_and_channels_change_nothing(channels):
    sound = noise()
    np.testing.assert_allclose(features(Audio(sound.samples * channels, 16000)), features(sound), rtol=2e-3, atol=1e-4)


def test_pauses_and_an_offset_change_little():
    sound = noise(48000)
    padded = Audio(sound.block(-32000, 80000) + 5, 16000)
    np.testing.assert_allclose(features(padded)[:3], features(sound)[:3], rtol=0.02)


@pytest.mark.parametrize(
    ("samples", "cause"),
    [(np.zeros(800), "silent"), (np.full(800, 0.3), "silent"), (np.ones(0), "short"), (np.full(800, np.nan), "finite")],
)
def test_what_is_no_sound_is_refused(samples, cause):
    with pytest.raises(LabError, match=cause):
        levelled(Audio(samples[:, None], 8000), 16000)
