import numpy as np
import pytest

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.demo import demo_song
from percussion_lab.learn.guide.model import load_guide
from percussion_lab.separate.first_estimate import guide_estimate
from percussion_lab.separate.remainder import LowRemainder


@pytest.mark.parametrize(("seconds", "refined"), [(1.5, False), (2.5, True)])
def test_a_clip_too_short_to_repeat_keeps_the_guides_mask(seconds, refined):
    song = demo_song(bars=2, rate=22050).mix
    clip = Audio(song.samples[: int(seconds * song.rate)], song.rate)
    plain, repeated = (guide_estimate(load_guide(), clip, repetition=repetition) for repetition in (False, True))
    assert np.array_equal(plain.mask, repeated.mask) != refined


@pytest.mark.parametrize("level", [1e-12, 1.0, 1e9])
def test_joined_sections_keep_the_remainder_at_any_level_and_beside_silence(level):
    rng = np.random.default_rng(0)
    sections = [
        rng.standard_normal((2, frames, 8), np.float32).view(np.complex64) * np.float32(level * gain)
        for frames, gain in ((5, 1), (3, 0), (7, 0.01))
    ]
    joined = LowRemainder.joined([LowRemainder.of(section) for section in sections])
    np.testing.assert_allclose(joined.at(np.arange(15)), np.hstack(sections), rtol=2e-3)
