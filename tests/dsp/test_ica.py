import numpy as np
import pytest
from sklearn.decomposition import FastICA

from percussion_lab.dsp.ica import independent_components
from percussion_lab.dsp.isa import independent_subspaces, principal_spectra


def mixture():
    random = np.random.default_rng(0)
    sources = np.array([random.exponential(size=4000), random.laplace(size=4000), random.uniform(size=4000)])
    return sources, (random.normal(size=(3, 3)) @ sources).astype(np.float32)


def likeness(first, second):
    return np.abs(np.corrcoef(first, second)[: len(first), len(first) :]).max(axis=1)


def test_sources_are_those_mixed_and_those_of_scikit_learn():
    sources, signals = mixture()
    found = independent_components(signals).matrix @ signals
    assert likeness(sources, found).min() > 0.995
    assert likeness(FastICA(random_state=0).fit_transform(signals.T).T, found).min() > 0.999


def test_mixing_undoes_unmixing_and_envelopes_come_out_upright():
    sources, signals = mixture()
    unmixing = independent_components(-signals)
    np.testing.assert_allclose(unmixing.mixing @ unmixing.matrix, np.eye(3), atol=1e-5)
    assert np.corrcoef(sources[0], unmixing.matrix @ -signals)[0, 1:].max() > 0.995


def test_dependent_signals_give_fewer_sources():
    signal = mixture()[1][0]
    assert independent_components(np.array([signal, -0.5 * signal])).matrix.shape == (1, 2)
    assert independent_components(np.zeros((2, 100), np.float32)).matrix.shape == (0, 2)


def sparse_factors():
    random = np.random.default_rng(1)
    return random.exponential(size=(3, 300)) ** 3, random.exponential(size=(3, 400)) ** 3


def test_principal_spectra_have_the_singular_values():
    spectra, gains = sparse_factors()
    magnitudes = (gains.T @ spectra + np.random.default_rng(2).random((400, 300))).astype(np.float32)
    strengths = np.linalg.norm(principal_spectra(magnitudes, 3)[0], axis=1)
    np.testing.assert_allclose(strengths, np.linalg.svd(magnitudes, compute_uv=False)[:3], rtol=1e-3)


@pytest.mark.parametrize("in_time", [False, True])
def test_isa_finds_the_spectra_and_gains_that_were_summed(in_time):
    spectra, gains = sparse_factors()
    magnitudes = (gains.T @ spectra).astype(np.float32)
    found_spectra, found_gains = independent_subspaces(magnitudes, 8, in_time=in_time)
    assert len(found_spectra) == 3
    assert min(likeness(spectra, found_spectra).min(), likeness(gains, found_gains).min()) > 0.99
    np.testing.assert_allclose(found_gains.T @ found_spectra, magnitudes, atol=1e-4 * magnitudes.max())
