"""Battenberg's future work: spectra that a song's sections share, and NMF of the channels side by side."""

import numpy as np
import pytest

from percussion_lab import methods
from percussion_lab.audio.clip import Audio
from percussion_lab.audio.demo import demo_song
from percussion_lab.dsp.nmf import BETAS, Fit
from percussion_lab.dsp.nmf_routines import NmfSettings, factorise
from percussion_lab.dsp.stft import Stft
from percussion_lab.separate.separation import render_whole

ROUTINES = ["bands", "onset-peaks", "full"]
SMALL = {"section_s": 2, "hop": 1024, "nmf.components": 6, "nmf.most_iterations": 30}


@pytest.fixture(scope="module")
def mix():
    return demo_song(bars=2, rate=8000).mix


def model(factors):
    return factors.gains.T @ factors.spectra


@pytest.mark.parametrize("divergence", BETAS)
def test_sections_that_share_all_spectra_are_fitted_as_one_spectrogram(divergence):
    random = np.random.default_rng(0)
    data, spectra, gains = (0.1 + random.random(shape) for shape in [(90, 40), (3, 40), (3, 90)])
    data[50:] *= 0.1
    parts = [slice(50), slice(50, None)]
    fits = [Fit(data[part], spectra, gains[:, part], divergence=divergence, held=3) for part in parts]
    Fit.update_together(fits, 10)
    whole = Fit(data, spectra, gains, divergence=divergence).update(10).factors()
    np.testing.assert_allclose(np.vstack([model(fit.factors()) for fit in fits]), model(whole), rtol=1e-3)


@pytest.mark.parametrize("stereo", [False, True])
@pytest.mark.parametrize("routine", ROUTINES)
def test_just_the_shared_spectra_recur_in_every_section(mix, routine, stereo):
    changes = SMALL | {"shared_components": 2, "nmf.routine": routine, "stereo": stereo}
    sections = methods.analyse(mix, "nmf-svm", changes).separation.factorisations
    first, *others = (np.array([c.spectrum / c.spectrum.sum() for c in each.components]) for each in sections)
    assert len(others) == 2
    for shapes in others:
        assert np.sum(np.abs(first[:, None] - shapes).sum(axis=2) < 1e-3) == 2


@pytest.mark.parametrize("routine", ROUTINES)
def test_panning_parts_two_sounds_that_have_one_spectrum(routine):
    stft = Stft(256, 128, 8000)
    random = np.random.default_rng(0)
    gains = random.random((2, 200)) * (random.random((2, 200)) < 0.4)
    panning = np.array([[1, 0.1], [0.1, 1]])
    magnitudes = ((panning @ gains)[:, :, None] * (1 + random.random(stft.bins))).astype(np.float32)
    settings = NmfSettings(components=2, routine=routine, start="random")

    def worst_likeness(data):
        factors = factorise(data, stft, settings, np.arange(0, 200, 5))
        np.testing.assert_allclose(model(factors), magnitudes.mean(axis=0), atol=0.05)
        return np.corrcoef(gains, factors.gains)[:2, 2:].max(axis=1).min()

    assert worst_likeness(magnitudes) > 0.98
    assert worst_likeness(magnitudes.mean(axis=0)) < 0.8


def test_they_change_nothing_in_one_section_of_mono(mix):
    mono = Audio(mix.samples[:12000, :1], mix.rate)
    usual, changed = (
        methods.analyse(mono, "nmf-svm", SMALL | more).separation.components
        for more in ({}, {"stereo": True, "shared_components": 3})
    )
    np.testing.assert_array_equal([each.gain for each in usual], [each.gain for each in changed])


@pytest.mark.parametrize("silent", [slice(0, 24000), slice(None)])
@pytest.mark.parametrize("divergence", BETAS)
def test_silent_sections_and_a_silent_channel_leave_stems_that_sum_to_the_mix(mix, silent, divergence):
    samples = np.hstack([mix.samples, 0 * mix.samples[:, :1]])
    samples[silent] = 0
    audio, seen = Audio(samples, mix.rate), []
    changes = SMALL | {"stereo": True, "shared_components": 100, "nmf.divergence": divergence}
    with np.errstate(over="raise", invalid="raise", divide="raise"):
        parts = methods.analyse(audio, "nmf-svm", changes, progress=lambda done, _: seen.append(done)).separation
        odd = np.arange(len(parts.components)) % 2
        stems = [render_whole(parts, audio, weights).samples for weights in (odd, 1 - odd)]
    np.testing.assert_allclose(stems[0] + stems[1], samples, atol=1e-4)
    assert seen == sorted(seen)
