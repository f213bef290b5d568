import numpy as np

from percussion_lab.dsp.repetition import refined_by_repetition


def beat_over_noise():
    """One drum every 24 frames, and a mask that is right but for random errors in its odds."""
    random = np.random.default_rng(0)
    drums = np.outer(np.exp(-(np.arange(600) % 24) / 5), 0.5 + random.random(60))
    rest = 0.3 * random.lognormal(0, 0.3, drums.shape)
    odds = drums / rest * random.lognormal(0, 0.7, drums.shape)
    return drums, (odds / (1 + odds)).astype(np.float32), (drums + rest).astype(np.float32)


def test_errors_that_differ_from_stroke_to_stroke_shrink():
    drums, mask, mix = beat_over_noise()
    before, after = (np.square(each * mix - drums).sum() for each in (mask, refined_by_repetition(mask, mix)))
    assert after < before / 2


def test_the_level_does_not_matter_and_certainty_stays():
    _, mask, mix = beat_over_noise()
    mask[:, :2] = 0, 1
    refined = refined_by_repetition(mask, mix)
    np.testing.assert_array_equal(refined_by_repetition(mask, mix * np.float32(2**-30)), refined)
    np.testing.assert_array_equal(refined[:, :2], mask[:, :2])


def test_silence_and_a_clip_too_short_to_repeat_keep_their_mask():
    _, mask, mix = beat_over_noise()
    np.testing.assert_allclose(refined_by_repetition(mask, 0 * mix), mask, atol=1e-6)
    np.testing.assert_array_equal(refined_by_repetition(mask[:100], mix[:100]), mask[:100])
