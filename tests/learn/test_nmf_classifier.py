import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.special import kl_div
from sklearn.datasets import load_wine
from sklearn.decomposition import NMF
from sklearn.model_selection import cross_val_score
from sklearn.utils.estimator_checks import check_estimator

from percussion_lab.learn.instruments.class_factors import ClassFactors, FactorSettings, factorise
from percussion_lab.learn.nmf_classifier import NmfClassifier

ROWS = np.random.default_rng(0).gamma(1, size=(35, 12))
WINE = load_wine(return_X_y=True)


def factors(**changes):
    return factorise(ROWS, FactorSettings(**changes))


@pytest.mark.parametrize(
    "options", [{}, {"variant": "local"}, {"variant": "sparse"}, {"scaling": "discriminant", "cosine": "weights"}]
)
def test_scikit_learns_estimator_checks_pass(options):
    results = check_estimator(NmfClassifier(**options), on_skip=None)
    assert sum(result["status"] == "passed" for result in results) > 40


@pytest.mark.parametrize("variant", ["standard", "local", "sparse"])
def test_factors_have_the_papers_rank_and_constraints(variant):
    weights, basis = factors(variant=variant)
    assert (weights.shape, basis.shape) == ((35, 8), (8, 12))
    assert weights.min() > 0 and basis.min() > 0
    np.testing.assert_allclose(basis.sum(axis=1), 1)


def test_standard_nmf_fits_as_well_as_scikit_learns():
    weights, basis = factors(iterations=500)
    theirs = NMF(8, init="random", solver="mu", beta_loss=1, max_iter=2000, random_state=0)
    reference = kl_div(ROWS, theirs.fit_transform(ROWS) @ theirs.components_).sum()
    assert kl_div(ROWS, weights @ basis).sum() < 1.15 * reference


@pytest.mark.parametrize("sparseness", [0, 0.001, 0.1])
def test_no_update_raises_the_cost_of_equation_5(sparseness):
    costs = []
    for iterations in range(1, 25):
        weights, basis = factors(variant="sparse", sparseness=sparseness, iterations=iterations)
        costs.append(kl_div(ROWS, weights @ basis).sum() + sparseness * np.linalg.norm(weights, 0.5, axis=1).sum())
    assert (np.diff(costs) < 0).all()


def test_sparse_nmf_has_more_zeros_except_with_the_norm_1():
    standard = factors()[0]
    assert np.mean(factors(variant="sparse")[0] < 1e-3) > np.mean(standard < 1e-3) + 0.1
    np.testing.assert_allclose(factors(variant="sparse", sparse_norm=1)[0] * 1.1, standard, atol=1e-6)


def test_local_nmf_has_a_more_orthogonal_basis():
    standard, local = (np.triu(basis @ basis.T, 1).sum() for _, basis in (factors(), factors(variant="local")))
    assert local < standard / 2


def test_the_score_is_equation_9():
    rows, labels = WINE
    model = NmfClassifier(cosine="weights").fit(rows, labels)
    scaled = (rows - rows.min(axis=0)) / np.ptp(rows, axis=0)
    for label, (basis, weights) in enumerate(zip(model.factors_.bases, model.factors_.weights, strict=True)):
        projected = np.linalg.lstsq(basis.T, scaled.T)[0].T
        expected = 1 - cdist(projected, weights, "cosine").min(axis=1)
        np.testing.assert_allclose(model.decision_function(rows)[:, label], expected, atol=1e-9)


@pytest.mark.parametrize("options", [{}, {"scaling": "discriminant", "cosine": "weights"}])
def test_it_tells_wines_apart(options):
    assert cross_val_score(NmfClassifier(**options), *WINE).mean() > 0.9


def test_auto_keeps_a_small_class_from_attracting_everything():
    rows, labels = WINE
    few = np.flatnonzero((labels != 1) | (np.cumsum(labels == 1) <= 2))
    model = NmfClassifier(scaling="discriminant", cosine="auto")
    assert model.fit(rows, labels).factors_.by_weights
    assert model.fit(rows[few], labels[few]).score(rows[labels != 1], labels[labels != 1]) > 0.95
    assert model.set_params(cosine="weights").fit(rows[few], labels[few]).score(rows, labels) < 0.5


def test_stored_arrays_decide_as_the_estimator_does(tmp_path):
    rows, positive = WINE[0], WINE[1] == 0
    model = NmfClassifier().fit(rows[::2], positive[::2])
    np.savez(tmp_path / "factors.npz", **model.factors_.to_arrays())
    with np.load(tmp_path / "factors.npz", allow_pickle=False) as arrays:
        decisions = ClassFactors.from_arrays(arrays).decision(rows[1::2])
    np.testing.assert_array_equal(decisions, model.decision_function(rows[1::2]))
    assert np.mean((decisions > 0) == positive[1::2]) > 0.9


def test_a_wrong_parameter_is_a_value_error():
    with pytest.raises(ValueError, match="standard, local, sparse"):
        NmfClassifier("dense").fit(*WINE)
