import numpy as np
import pytest

from percussion_lab.features.components import NAMES, component_features, gain_maxima, median_spectrum, typical_frames
from percussion_lab.features.guided import guide_features


def drum_and_note(length_s=20, frame_rate=172.0, top_hz=22050, level=1.0):
    """Noise struck twice a second, and a harmonic tone that swells at random."""
    times_s, frequencies_hz = np.arange(round(length_s * frame_rate)) / frame_rate, np.arange(0, top_hz, 44100 / 4096)
    since_s = (times_s - 0.25) % 0.5
    drum = np.maximum(np.exp(-since_s / 0.05), np.exp(-0.5 * ((0.5 - since_s) / 0.02) ** 2))
    note = sum(np.exp(-0.5 * ((times_s % 20 - at_s) / 0.7) ** 2) for at_s in (3, 10, 18))
    noise = 1 + 0.1 * np.random.default_rng(0).random(len(frequencies_hz))
    partials = sum(np.exp(-0.5 * ((frequencies_hz - 440 * n) / 8) ** 2) / n for n in range(1, 6))
    spectra = level * np.array([noise, partials], np.float32)
    onsets = np.rint(np.arange(0.25, length_s, 0.5) * frame_rate).astype(int)
    return component_features(
        spectra,
        np.array([drum, note], np.float32),
        spectra,
        np.array([0.3, 0.7]),
        frequencies_hz=frequencies_hz,
        frame_rate=frame_rate,
        onset_frames=onsets - round(0.015 * frame_rate),
        peak_frames=onsets,
    )


def test_a_drum_and_a_note_differ_as_the_paper_says():
    drum, note = drum_and_note()
    assert tuple(drum) == NAMES
    assert len(NAMES) == 26
    higher = "percussiveness flatness typical_flatness peak_gain_ratio max_gain_ratio onset_onset_ratio periodicity"
    for name in [*higher.split(), "presence"]:
        assert drum[name] > 0.7 > note[name], name
    for name in ("harmonicity", "impulsiveness", "heuristic_product"):
        assert drum[name] > note[name], name
    assert drum["centroid_hz"] == pytest.approx(8010, rel=0.01)
    assert note["centroid_hz"] == pytest.approx(440 * 5 / sum(1 / n for n in range(1, 6)), rel=0.05)


def test_the_heuristic_product_is_table_5_1():
    drum, _ = drum_and_note()
    powers = {1: 2, 2: 1, 3: 1, 4: 1, 6: 4, 7: 2, 8: 2, 9: 2, 10: 2, 12: 1, 14: 2}
    product = np.prod([drum[NAMES[number - 1]] ** power for number, power in powers.items()])
    assert drum["heuristic_product"] == pytest.approx(product ** (1 / 20), rel=1e-4)


@pytest.mark.parametrize("change", [{"level": 1e-9}, {"length_s": 200}, {"top_hz": 96000}, {"frame_rate": 200.0}])
def test_level_length_and_rate_hardly_matter(change):
    for changed, usual in zip(drum_and_note(**change), drum_and_note(), strict=True):
        assert changed == pytest.approx(usual, rel=0.06, abs=0.03)


def test_a_maximum_needs_a_dip_to_half_and_68_ms_of_its_own():
    gain = np.interp(np.arange(100), [0, 10, 20, 30, 40, 50, 52, 54, 99], [0, 0.9, 0.6, 1, 0.1, 0.8, 0, 0.7, 0])
    assert gain_maxima(gain, 100).tolist() == [30, 50]


def test_the_typical_spectrum_is_the_median_of_the_most_significant_twentieth():
    random = np.random.default_rng(0)
    gains, magnitudes = random.random((3, 200)), random.random((200, 9))
    expected = np.median(magnitudes[np.argsort(gains[1] ** 2 / gains.sum(axis=0))[-10:]], axis=0)
    np.testing.assert_allclose(median_spectrum(magnitudes[typical_frames(gains, gains.sum(axis=0))[1]]), expected)


def test_the_guides_mask_is_averaged_where_the_component_is():
    spectra, gains = np.array([[1.0, 0], [1, 0], [0, 1]]), np.array([[1.0, 0], [1, 1], [0, 1]])
    mask = np.array([[0.9, 0.3], [0.5, 0.1]])
    features = guide_features(spectra, gains, np.array([1, 0.5, 0]), mask, np.ones((2, 2)))
    assert [each["guide_mask"] for each in features] == pytest.approx([0.9, 0.7, 0.1])
    assert (features[1]["likeness_to_drums"], features[1]["likeness_to_rest"]) == pytest.approx((0.5**0.5, 0))
