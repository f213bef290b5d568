import numpy as np
import pytest

from percussion_lab.dsp.smooth_sparse_nmf import (
    ConstrainedFit,
    ConstrainedNmfSettings,
    factorise,
    norm,
    quarter_semitone_starts,
)

BETAS = [0.0, 0.5, 1.0, 1.5, 2.0]


def small_fit(beta):
    data = np.random.default_rng(1).exponential(size=(7, 5))
    return ConstrainedFit(data, ConstrainedNmfSettings(percussive=2, harmonic=3, beta=beta, smoothness=2, sparseness=3))


def test_the_cost_is_equation_9():
    fit = small_fit(1.5)
    (frames, bands), x, y = fit.data.shape, fit.data, fit.gains.T @ fit.spectra

    def smooth(rows):
        return np.mean([np.sum(np.diff(row) ** 2) / np.mean(row**2) for row in rows])

    def sparse(rows):
        return np.mean([np.sum(row) / np.sqrt(np.mean(row**2)) for row in rows])

    expected = np.sum(x**1.5 + 0.5 * y**1.5 - 1.5 * x * y**0.5) / 0.75
    expected += 2 * (frames * smooth(fit.spectra[:2]) + bands * smooth(fit.gains[2:]))
    expected += 3 * (bands * sparse(fit.gains[:2]) + frames * sparse(fit.spectra[2:]))
    assert fit.cost() == pytest.approx(expected)


@pytest.mark.parametrize("beta", BETAS)
@pytest.mark.parametrize("of_gains", [0, 1])
@pytest.mark.parametrize("harmonic", [0, 1])
def test_gradients_equal_finite_differences(beta, of_gains, harmonic):
    fit = small_fit(beta)
    negative, positive = fit.gradient(of_gains, harmonic)
    factor = (fit.gains if of_gains else fit.spectra)[fit.sides[harmonic]]
    numerical = np.empty_like(factor)
    for place, value in np.ndenumerate(factor.copy()):
        factor[place] = value + 1e-6
        above = fit.cost()
        factor[place] = value - 1e-6
        numerical[place] = (above - fit.cost()) / 2e-6
        factor[place] = value
    assert min(negative.min(), positive.min()) >= 0
    np.testing.assert_allclose(positive - negative, numerical, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("beta", BETAS)
def test_clicks_go_to_the_percussive_side_and_the_cost_falls(beta):
    clicks, partials = np.zeros((2, 80, 60), np.float32)
    clicks[5::10], partials[:, 4::9] = 1, 1
    factors = factorise(clicks + partials + 0.01, ConstrainedNmfSettings(percussive=2, harmonic=4, beta=beta))
    percussive = factors.gains[:2].T @ factors.spectra[:2]
    assert np.corrcoef(percussive.ravel(), clicks.ravel())[0, 1] > 0.9
    assert factors.divergence[-1] < factors.divergence[0]


def test_normalised_data_has_a_power_mean_of_one():
    magnitudes = np.random.default_rng(0).exponential(size=(9, 9)) * 1e-12
    assert np.mean((magnitudes / norm(magnitudes, 1.5)) ** 1.5) == pytest.approx(1)
    assert norm(magnitudes, 0) / norm(magnitudes, 1e-4) == pytest.approx(1, rel=1e-3)


def test_an_octave_has_48_bands_where_the_bins_allow():
    starts = quarter_semitone_starts(513)
    assert starts[:60].tolist() == list(range(60))
    assert np.count_nonzero((starts > 200) & (starts <= 400)) == 48


@pytest.mark.parametrize("start", [1, 4])
def test_the_start_sets_the_ratio_of_the_two_sides_gains(start):
    fit = ConstrainedFit(np.ones((400, 5)), ConstrainedNmfSettings(percussive=20, harmonic=20, percussive_start=start))
    assert fit.gains[:20].mean() / fit.gains[20:].mean() == pytest.approx(start, rel=0.05)
