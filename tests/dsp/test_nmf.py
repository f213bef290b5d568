import numpy as np
import pytest
from sklearn.decomposition import NMF
from sklearn.decomposition._nmf import _initialize_nmf

from percussion_lab.audio.demo import demo_song
from percussion_lab.dsp.nmf import BETAS, Factors, Fit, divergence, fit_gains
from percussion_lab.dsp.nmf_routines import NmfSettings, factorise
from percussion_lab.dsp.nmf_start import DrumSpectra, cosine_shapes, drum_spectra, starting_spectra, svd_spectra
from percussion_lab.dsp.stft import Stft

RANDOM = np.random.default_rng(0)
DATA, SPECTRA, GAINS = (0.1 + RANDOM.random(shape) for shape in [(300, 400), (4, 400), (4, 300)])
STFT = Stft(1024, 64, 11025)


def plain_divergence(data, factors):
    model = factors.gains.T.astype(float) @ factors.spectra
    return (data * np.log((data + 1e-30) / model) - data + model).sum()


@pytest.fixture(scope="module")
def magnitudes():
    return STFT.magnitudes(demo_song(bars=2, rate=11025).mix)


def test_the_updates_are_equation_2_3():
    spectra, gains = SPECTRA.T.copy(), GAINS.copy()
    for _ in range(20):
        gains *= spectra.T @ (DATA.T / (spectra @ gains)) / spectra.sum(axis=0)[:, None]
        spectra *= (DATA.T / (spectra @ gains)) @ gains.T / gains.sum(axis=1)
    fitted = Fit(DATA, SPECTRA, GAINS).update(20).factors().normalised()
    expected = Factors(spectra.T, gains).normalised()
    np.testing.assert_allclose(fitted.spectra, expected.spectra, rtol=1e-3)
    np.testing.assert_allclose(fitted.gains, expected.gains, rtol=1e-3)


@pytest.mark.parametrize("name", BETAS)
def test_the_model_and_its_divergence_are_scikit_learns_from_the_same_start(name):
    peer = NMF(4, init="custom", solver="mu", beta_loss=BETAS[name], max_iter=20, tol=0)
    gains = peer.fit_transform(7 * DATA, W=GAINS.T.copy(), H=SPECTRA.copy())
    fit = Fit(7 * DATA, SPECTRA, GAINS, divergence=name).update(20)
    np.testing.assert_allclose(fit.factors().gains.T @ fit.factors().spectra, gains @ peer.components_, rtol=1e-3)
    assert fit.divergence() == pytest.approx(peer.reconstruction_err_**2 / 2, rel=1e-3)


def test_the_svd_start_is_scikit_learns():
    data = GAINS.T**3 @ SPECTRA**3
    expected = _initialize_nmf(data, 4, init="nndsvd", random_state=0)[1]
    np.testing.assert_allclose(svd_spectra(data, 4), expected / np.linalg.norm(expected, axis=1)[:, None], atol=1e-5)


def test_each_divergence_fits_best_by_its_own_measure(magnitudes):
    settings = NmfSettings(components=6, bands=256)
    found = {name: factorise(magnitudes, STFT, settings.changed({"divergence": name}), []) for name in BETAS}
    for name in BETAS:
        costs = {by: Fit(magnitudes, f.spectra, f.gains, divergence=name).divergence() for by, f in found.items()}
        assert min(costs, key=costs.get) == name


def test_the_seed_matters_to_the_random_start_alone(magnitudes):
    def spectra(**changes):
        return factorise(magnitudes[:100], STFT, NmfSettings(components=4, bands=64, **changes), []).spectra.tobytes()

    assert spectra() == spectra(seed=1) and spectra(start="random", seed=1) == spectra(start="random", seed=1)
    assert len({spectra(), spectra(start="svd"), spectra(start="random"), spectra(start="random", seed=1)}) == 4


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("start", ["templates", "random", "svd"])
@pytest.mark.parametrize("name", BETAS)
def test_silence_and_a_few_frames_give_numbers_under_every_setting(magnitudes, name, start):
    for routine, level in [("bands", 0), ("full", 1), ("onset-peaks", 1)]:
        data = np.vstack([magnitudes[:3] * np.float32(level), np.zeros_like(magnitudes[:2])])
        settings = NmfSettings(components=8, bands=64, start=start, divergence=name, routine=routine)
        factors = factorise(data, STFT, settings, np.array([1]))
        assert np.isfinite(factors.gains).all() and np.isfinite(factors.divergence).all()
        assert np.isfinite(factors.spectra).all() and factors.spectra.any() == bool(level)


def test_the_divergence_is_equation_2_2():
    factors = Factors(SPECTRA, GAINS)
    assert divergence(7 * DATA, factors) == pytest.approx(plain_divergence(7 * DATA, factors), rel=1e-4)


def test_it_stops_at_the_first_25_iterations_that_gain_too_little(magnitudes):
    history = np.array(Fit(magnitudes, cosine_shapes(6, STFT.bins)).converge(0.005, 1000).divergence)
    changes = -np.diff(history) / history[1:]
    assert (changes[:-1] > 0.005).all()
    assert 0 <= changes[-1] <= 0.005


def test_known_gains_are_found_for_fixed_spectra():
    np.testing.assert_allclose(fit_gains(GAINS.T @ SPECTRA**4, SPECTRA**4, 100), GAINS, atol=0.01)


@pytest.mark.parametrize("routine", ["bands", "onset-peaks", "full"])
def test_the_tuned_path_fits_nearly_as_well_as_the_papers_plain_updates(magnitudes, routine):
    settings = NmfSettings(components=10, bands=256, routine=routine)
    peaks = np.arange(5, len(magnitudes), 27)
    tuned, plain = (factorise(magnitudes, STFT, settings.changed({"tuned": on}), peaks) for on in (True, False))
    assert plain_divergence(magnitudes, tuned) < 1.06 * plain_divergence(magnitudes, plain)
    for factors in (tuned, plain):
        np.testing.assert_allclose(factors.gains.max(axis=1), 1)
        energies = factors.spectra.sum(axis=1) * factors.gains.sum(axis=1)
        assert (np.diff(energies) <= 0).all()
        assert energies.sum() == pytest.approx(magnitudes.sum(), rel=0.02)


def test_the_level_only_scales_the_spectra(magnitudes):
    loud, quiet = (
        factorise(magnitudes[:200] * np.float32(level), STFT, NmfSettings(components=5), np.zeros(0, int))
        for level in (1, 2**-40)
    )
    np.testing.assert_allclose(quiet.gains, loud.gains, atol=1e-4)
    np.testing.assert_allclose(quiet.spectra * 2.0**40, loud.spectra, rtol=1e-3, atol=1e-4)


def test_the_start_is_twelve_drums_and_cosines_2_to_10_both_ways_up():
    drums = drum_spectra()
    start = starting_spectra(drums.spectra, 30)
    assert len(drums.names) == 12
    assert (start[12:] > 0).all()
    centred = start[12:] - start[12:].mean(axis=1, keepdims=True)
    assert (np.diff(centred[::2] > 0).sum(axis=1)).tolist() == list(range(1, 10))
    np.testing.assert_allclose(centred[::2], -centred[1::2], atol=1e-7)
    strongest_hz = dict(zip(drums.names, drums.frequencies_hz[drums.spectra.argmax(axis=1)], strict=True))
    assert strongest_hz["kick"] < 100 < strongest_hz["snare"] < 400


def test_version_1_of_the_drum_spectra_opens(fixtures):
    stored = DrumSpectra.load(fixtures / "drum-spectra-v1.npz")
    assert stored.names == ("kick", "snare")
    np.testing.assert_allclose(stored.at(np.array([50.0])), [[2.0], [0.5]])
