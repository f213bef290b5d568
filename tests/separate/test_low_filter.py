import dataclasses

import numpy as np
import pytest

from percussion_lab.audio.demo import demo_song
from percussion_lab.dsp.interpolate import Regrid
from percussion_lab.evaluate.sdr import sdr_db
from percussion_lab.learn.guide.input_features import CENTRES_HZ
from percussion_lab.learn.guide.layers import GuideShape, guide_layers
from percussion_lab.learn.guide.low_filter import FILTER_OUTPUTS, LOW_BINS, TAP_BINS, TAP_FRAMES, filtered
from percussion_lab.learn.guide.model import Guide, load_guide
from percussion_lab.separate.methods.guided import GuidedSettings, bare_mask, separate_with
from percussion_lab.separate.separation import render, render_whole
from percussion_lab.store.analysis_file import read_analysis, write_analysis

FEW = GuidedSettings(2, 1, 2, iterations=5, repetition=False)


@pytest.fixture(scope="module")
def guide():
    rng, shape = np.random.default_rng(0), GuideShape(4, 4, 4, 4, 4, filter=4)
    weights = {}
    for name, layer in guide_layers(shape).items():
        size = (layer.frames * layer.positions * layer.inputs) ** -0.5
        weights[f"{name}.kernel"] = rng.normal(0, 0.6 * size, layer.kernel_shape)
        weights[f"{name}.bias"] = rng.normal(0, 0.1, (layer.places, layer.outputs))
    return Guide(shape, weights)


@pytest.fixture(scope="module")
def mix():
    return demo_song(bars=2, rate=22050).mix


def test_the_filter_is_the_sum_of_its_taps():
    rng, stft = np.random.default_rng(1), Guide.stft(44100)
    spectra = rng.standard_normal((2, 12, 2 * (LOW_BINS + 1)), np.float32).view(np.complex64)
    outputs = rng.standard_normal((12, LOW_BINS, FILTER_OUTPUTS), np.float32)
    expected = np.zeros((2, 12, LOW_BINS), complex)
    for frame, bin_ in np.ndindex(12, LOW_BINS):
        for tap, (later, higher) in enumerate((a, b) for a in TAP_FRAMES for b in TAP_BINS):
            if 0 <= frame + later < 12 and bin_ + higher >= 0:
                turn = np.exp(-2j * np.pi * bin_ * later * stft.hop / stft.size) * (-1.0) ** higher
                weight = complex(*outputs[frame, bin_, 2 * tap : 2 * tap + 2]) * turn
                expected[:, frame, bin_] += weight * spectra[:, frame + later, bin_ + higher]
    expected /= 1 + np.exp(-outputs[..., -1].astype(float))
    np.testing.assert_allclose(filtered(outputs, spectra, 0, stft), expected, atol=1e-4)


def test_blocks_leave_no_seams_in_the_remainder(guide, mix):
    whole, pieces = (guide.listen(mix, low_filter=True, block_frames=frames).remainder for frames in (4096, 101))
    np.testing.assert_allclose(pieces, whole, atol=1e-3 * np.abs(whole).max())


def test_the_components_give_the_filtered_drums_and_still_sum_to_the_mix(guide, mix, tmp_path):
    analysis = separate_with(guide, mix, FEW)
    decomposition, guidance, stft = analysis.separation, guide.listen(mix, low_filter=True), guide.stft(mix.rate)
    frames = len(guidance.mask)
    spectra = stft.spectra(mix, 0, frames) * Regrid(CENTRES_HZ, stft.frequencies_hz)(guidance.mask)
    spectra[..., :LOW_BINS] += guidance.remainder
    span = (stft.size, len(mix) - stft.size)
    drums = render(decomposition, mix, bare_mask(decomposition), *span)
    assert sdr_db(stft.samples(spectra, 0, *span), drums) > 40
    unfiltered = dataclasses.replace(decomposition, remainder=None)
    assert sdr_db(drums, render(unfiltered, mix, bare_mask(decomposition), *span)) < 25
    total = sum(render_whole(decomposition, mix, weights).samples for weights in np.eye(5))
    np.testing.assert_allclose(total, mix.samples, atol=1e-5)
    write_analysis(tmp_path / "analysis.npz", analysis, {})
    stored = read_analysis(tmp_path / "analysis.npz").separation
    np.testing.assert_array_equal(render(stored, mix, bare_mask(stored), *span), drums)


def test_a_version_1_guide_has_no_remainder(fixtures, mix):
    assert separate_with(load_guide(fixtures / "guide-v1.npz"), mix, FEW).separation.remainder is None


def test_a_version_2_guide_opens(fixtures, guide, mix):
    stored = load_guide(fixtures / "guide-v2.npz").listen(mix, low_filter=True).remainder
    assert sdr_db(guide.listen(mix, low_filter=True).remainder.real, stored.real) > 40
