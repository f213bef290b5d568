import numpy as np
import pytest
from sklearn.calibration import _sigmoid_calibration
from sklearn.feature_selection import RFE
from sklearn.svm import SVC, LinearSVC

from percussion_lab.learn.hits.feature_ranking import fisher_criterion, irmfsp, rfe_svm
from percussion_lab.learn.hits.stroke_detector import SearchGrid, fit_detector
from percussion_lab.learn.platt import Platt


def problem(features=12, examples=400):
    """Feature 3 tells most and 7 repeats it; 5 tells something else; the others are noise."""
    rng = np.random.default_rng(0)
    rows, classes = rng.normal(size=(examples, features)), rng.random(examples) < 0.3
    rows[:, 3] += 3 * classes
    rows[:, 5] += 1.5 * classes
    rows[:, 7] = rows[:, 3] + rng.normal(0, 0.01, examples)
    return (rows - rows.mean(axis=0)) / rows.std(axis=0), classes


def test_fisher_criterion_by_hand():
    rows, classes = np.array([[0.0], [2], [4], [9], [11]]), np.array([False, False, False, True, True])
    assert fisher_criterion(rows, classes) == pytest.approx((0.4 * 4.8 + 0.6 * 3.2) / (1 + 4 / 3), rel=1e-3)


def test_irmfsp_passes_over_a_redundant_feature():
    rows, classes = problem()
    assert set(np.argsort(-fisher_criterion(rows, classes))[:2]) == {3, 7}
    ranking = irmfsp(rows, classes)
    assert ranking[0] in (3, 7) and ranking[1] == 5
    assert sorted(ranking) == list(range(12))


def test_rfe_agrees_with_scikit_learn_when_it_goes_one_by_one():
    rows, classes = problem()
    peer = RFE(LinearSVC(C=0.02, dual=False, tol=1e-2), n_features_to_select=1).fit(rows, classes)
    assert rfe_svm(rows, classes).tolist() == np.argsort(peer.ranking_).tolist()


def test_rfe_keeps_the_informative_features_through_its_large_steps():
    ranking = rfe_svm(*problem(features=80))
    assert set(ranking[:3]) == {3, 5, 7}
    assert sorted(ranking) == list(range(80))


def test_platt_agrees_with_scikit_learn():
    rows, classes = problem()
    platt = Platt.fit(rows[:, 3], classes)
    assert (-platt.slope, -platt.offset) == pytest.approx(_sigmoid_calibration(rows[:, 3], classes), rel=1e-3)


def test_the_search_drops_noise_and_the_detector_is_scikit_learns_svm():
    rows, classes = problem(features=60, examples=600)
    classes ^= np.abs(rows[:, 5]) > 1.5  # so that only a curved boundary will do
    grid = SearchGrid(feature_counts=(4, 60), sigmas=(0.5, 1.0), costs=(2.0,))
    detector = fit_detector(rows, classes, np.arange(600) % 3, grid)
    assert len(detector.features) == 4
    peer = SVC(C=2, gamma=1 / (2 * 4 * detector.sigma**2)).fit(rows[:, detector.features], classes)
    expected = detector.platt(peer.decision_function(rows[:, detector.features]))
    assert detector.probabilities(rows, rows) == pytest.approx(expected, abs=0.03)


def test_a_drum_that_only_one_group_plays_is_still_learned():
    rows, classes = problem()
    detector = fit_detector(rows, classes, classes.astype(int), SearchGrid((4,), (1.0,), (2.0,)))
    assert np.mean((detector.probabilities(rows, rows) >= detector.threshold) == classes) > 0.9
