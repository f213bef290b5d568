import numpy as np
import pytest

from percussion_lab.audio.clip import Audio
from percussion_lab.dsp.repetition import refined_by_repetition
from percussion_lab.dsp.stft import Stft

STFT = Stft(372, 93, 8000)
BINS = 40


@pytest.fixture(scope="module")
def beat():
    """One drum, off the grid of frames, in noise; and a mask that is right but for random errors in its odds."""
    random = np.random.default_rng(0)
    stroke = random.standard_normal(2251) * np.exp(-np.arange(2251) / 400)
    sounds = np.tile(stroke, 30), 0.3 * random.standard_normal(30 * 2251)
    drums, rest = (STFT.spectra(Audio(sound[:, None], 8000), 0, 720)[0, :, :BINS] for sound in sounds)
    odds = np.abs(drums) ** 2 / np.mean(np.abs(rest) ** 2) * random.lognormal(0, 1, drums.shape)
    return drums, (odds / (1 + odds)).astype(np.float32), drums + rest


def refined(mask, mix, channels=(1,)):
    lows = np.array([np.float32(sign) * mix for sign in channels])
    return refined_by_repetition(mask, np.abs(mix), lows, STFT.frequencies_hz[:BINS])


def error(mask, drums, mix):
    return np.square(np.abs(mask * mix - drums)).sum()


def test_magnitudes_help_and_a_repeating_waveform_helps_more(beat):
    drums, mask, mix = beat
    by_magnitudes = refined_by_repetition(mask, np.abs(mix), mix[None, :, :1], STFT.frequencies_hz[:1])
    before, halfway, after = (error(each, drums, mix) for each in (mask, by_magnitudes, refined(mask, mix)))
    assert halfway < 0.97 * before
    assert after < 0.9 * halfway


def test_level_and_polarity_do_not_matter(beat):
    _, mask, mix = beat
    np.testing.assert_allclose(refined(mask, mix * np.float32(2**-30), (1, -1)), refined(mask, mix), atol=1e-4)


def test_certainty_stays_and_silence_gives_a_mask(beat):
    _, mask, mix = beat
    sure = np.rint(mask)
    np.testing.assert_array_equal(refined(sure, mix), sure)
    np.testing.assert_allclose(refined(mask, 0 * mix), mask, atol=0.11)


def test_a_clip_too_short_to_repeat_keeps_its_mask(beat):
    _, mask, mix = beat
    np.testing.assert_array_equal(refined(mask[:100], mix[:100]), mask[:100])
