import sys

import numpy as np
import pytest
from sklearn.neighbors import KNeighborsClassifier

from percussion_lab.datasets.recordings import stacked
from percussion_lab.errors import LabError
from percussion_lab.learn.instruments import baselines
from percussion_lab.learn.instruments.class_factors import FactorSettings
from percussion_lab.learn.instruments.familiarity import Familiarity
from percussion_lab.learn.instruments.feature_search import held_out

LABELS = np.arange(90) % 3


def blobs(seed, spread=1.0):
    return 6 * np.eye(3, 6)[LABELS] + spread * np.random.default_rng(seed).standard_normal((90, 6))


def sequences(seed, classes):
    """Each class is a cycle of values."""
    random, labels = np.random.default_rng(seed), np.arange(12) % 2
    cycles = [np.resize(classes[label], 40 + 4 * index)[:, None] for index, label in enumerate(labels)]
    return stacked([cycle + 0.1 * random.standard_normal((len(cycle), 2)) for cycle in cycles]), labels


def test_unsupervised_nmf_parts_classes_that_it_was_not_told_of():
    assert np.mean(baselines.unsupervised_nmf(blobs(0), LABELS, blobs(1)) == LABELS) > 0.95


def test_the_nearest_neighbour_is_scikit_learns():
    known, asked = blobs(0, 4), blobs(1, 4)
    scaled = [np.maximum((rows - known.min(axis=0)) / np.ptp(known, axis=0), 0) for rows in (known, asked)]
    expected = KNeighborsClassifier(1, metric="cosine").fit(scaled[0], LABELS).predict(scaled[1])
    assert baselines.nearest_neighbour(FactorSettings())(known, LABELS, asked).tolist() == expected.tolist()


def test_a_gmm_tells_classes_of_equal_mean_and_variance_apart():
    classes = ([-1, 1, -1, 1], [0, 0, -1.41, 1.41])
    asked, truth = sequences(1, classes)
    assert baselines.gmm(*sequences(0, classes), asked).tolist() == truth.tolist()


def test_an_hmm_tells_classes_apart_by_their_order_alone():
    classes = ([0, 1, 2, 3], [3, 2, 1, 0])
    asked, truth = sequences(1, classes)
    assert baselines.hmm(*sequences(0, classes), asked).tolist() == truth.tolist()


def test_without_hmmlearn_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "hmmlearn.hmm", None)
    with pytest.raises(LabError, match=r"\[papers\]"):
        baselines.hmm(*sequences(0, ([0], [1])), [])


def test_one_known_example_in_twenty_is_unsure_and_so_is_what_lies_between_the_classes():
    familiarity = Familiarity.fit(blobs(0), LABELS, held_out(LABELS, 5), 1.0)
    assert 0.02 < familiarity.unsure(np.vstack([blobs(seed) for seed in range(1, 11)])).mean() < 0.1
    assert familiarity.unsure(np.array([[2, 2, 2, 0, 0, 0], [6, 0, 0, 0, 0, 9]])).all()
