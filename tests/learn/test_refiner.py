import numpy as np
import pytest

from percussion_lab.audio.clip import Audio
from percussion_lab.dsp import peers
from percussion_lab.dsp.peers import WAVEFORM_BANDS
from percussion_lab.dsp.stft import Stft
from percussion_lab.learn.guide.input_features import BANDS
from percussion_lab.learn.guide.peer_features import peer_features
from percussion_lab.learn.guide.refiner import load_refiner

STFT = Stft(372, 93, 8000)
LOWS_HZ = STFT.frequencies_hz[:WAVEFORM_BANDS]
PERIOD = 2251


@pytest.fixture(scope="module")
def beat():
    """One drum, off the grid of frames, in noise; and a mask that is right but for random errors in its odds."""
    random = np.random.default_rng(0)
    stroke = random.standard_normal(PERIOD) * np.exp(-np.arange(PERIOD) / 400)
    sounds = np.tile(stroke, 30), 0.3 * random.standard_normal(30 * PERIOD)
    drums, rest = (STFT.spectra(Audio(sound[:, None], 8000), 0, 720)[0, :, :BANDS] for sound in sounds)
    odds = np.abs(drums) ** 2 / np.mean(np.abs(rest) ** 2) * random.lognormal(0, 1, drums.shape)
    return drums, (odds / (1 + odds)).astype(np.float32), drums + rest


def heard(mask, mix, channels=(1,)):
    lows = np.array([np.float32(sign) * mix[:, :WAVEFORM_BANDS] for sign in channels])
    return peer_features(mask, np.abs(mix), lows, np.zeros_like(lows), LOWS_HZ)


def energy(spectra):
    return np.square(np.abs(spectra)).sum()


def test_peers_are_the_nearest_frame_of_each_of_the_nearest_groups():
    rest = np.random.default_rng(1).random((210, 30))
    shapes = np.hstack([np.sqrt(rest).take(np.arange(210) + offset, axis=0, mode="clip") for offset in (-3, 0, 3)])
    for frame, found in enumerate(peers.note_peers(rest, 4)):
        distances = np.linalg.norm(shapes - shapes[frame], axis=1)
        others = [range(16 * group, 16 * group + 16) for group in range(13) if abs(group - frame // 16) > 1]
        best = [min(group, key=distances.__getitem__) for group in others]
        assert list(found) == sorted(best, key=distances.__getitem__)[:4]


def test_lining_up_finds_the_delay_between_two_strokes(beat):
    drums = beat[0][:, :WAVEFORM_BANDS]
    frame, peer = round(5 * PERIOD / 93) + 1, round(7 * PERIOD / 93) + 1
    lags_s = np.linspace(-0.008, 0.008, 129)
    alignment = peers.lined_up(drums / np.abs(drums).max(), LOWS_HZ, np.full((720, 1), peer), lags_s)
    assert lags_s[alignment.lags[frame, 0]] == pytest.approx(((peer - frame) * 93 - 2 * PERIOD) / 8000, abs=2e-4)
    assert alignment.matches[frame, 0] > 0.9
    moved = drums[peer] * alignment.advances[alignment.lags[frame, 0]]
    assert energy(moved - drums[frame]) < 0.15 * energy(drums[frame])


def test_the_mean_of_the_peers_is_nearer_to_the_drums_than_the_masked_mix(beat):
    drums, mask, mix = (each[:, :WAVEFORM_BANDS] for each in beat)
    corrections = heard(*beat[1:]).corrections[:, 0]
    assert energy(mask * mix + corrections[1] + corrections[2] - drums) < 0.7 * energy(mask * mix - drums)


def test_the_bundled_refiner_lowers_the_error_of_a_repeating_drum_in_the_low_band(beat):
    drums, mask, mix = beat
    better, remainder = load_refiner().refined(heard(mask, mix))
    before, after = ((each * mix - drums)[:, :WAVEFORM_BANDS] for each in (mask, better))
    assert energy(after + remainder[0]) < 0.7 * energy(before)


def test_level_polarity_and_the_number_of_channels_do_not_matter(beat):
    _, mask, mix = beat
    plain_mask, plain = load_refiner().refined(heard(mask, mix))
    other_mask, other = load_refiner().refined(heard(mask, mix * np.float32(2**-30), (1, -1)))
    np.testing.assert_allclose(other_mask, plain_mask, atol=1e-3)
    np.testing.assert_allclose(other * 2**30, [plain[0], -plain[0]], atol=1e-3 * np.abs(plain).max())


@pytest.mark.parametrize("level", [0, 1])
def test_silence_and_a_mask_that_is_sure_give_finite_results(beat, level):
    _, mask, mix = beat
    better, remainder = load_refiner().refined(heard(np.rint(mask), level * mix))
    assert ((better >= 0) & (better <= 1)).all()
    assert np.abs(remainder).max() <= level * np.abs(mix).max()


def test_a_version_1_refiner_opens(fixtures, beat):
    _, mask, mix = beat
    better, _ = load_refiner(fixtures / "refiner-v1.npz").refined(heard(mask, mix))
    assert np.corrcoef(better.ravel(), mask.ravel())[0, 1] > 0.8
