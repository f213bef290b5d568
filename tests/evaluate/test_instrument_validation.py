import numpy as np

from percussion_lab.evaluate.instruments import cross_validate
from percussion_lab.learn.instruments.feature_search import FeatureSearch, held_out, nmf_classifier
from percussion_lab.learn.instruments.model import InstrumentSettings

CLASSIFIER = nmf_classifier(InstrumentSettings().nmf)


def test_folds_test_each_example_once_and_keep_the_classes_in_proportion():
    labels = np.repeat([0, 1, 2], [14, 21, 9])
    tests = np.array(held_out(labels, 7))
    assert (tests.sum(axis=0) == 1).all()
    assert {tuple(np.bincount(labels[test])) for test in tests} == {(2, 3, 1), (2, 3, 2)}


def test_noise_scores_at_chance_because_selection_never_sees_the_test_part():
    rows, labels = np.random.default_rng(0).normal(size=(84, 600)), np.arange(84) % 2
    settings = InstrumentSettings(count=15, most_nodes=0)
    honest = cross_validate(rows, labels, {"nmf": CLASSIFIER}, settings)["nmf"]
    leaked = rows[:, FeatureSearch(rows, labels, 0).select(CLASSIFIER, 15).features]
    assert cross_validate(leaked, labels, {"nmf": CLASSIFIER}, settings)["nmf"].accuracies.mean() > 0.85
    assert honest.accuracies.mean() < 0.65
    assert honest.confusion.sum(axis=1).tolist() == [42, 42]


def test_the_number_of_features_is_the_one_that_validates_best():
    labels = np.arange(60) % 2
    rows = np.random.default_rng(0).normal(size=(60, 120))
    rows[:, 7] += 5 * labels
    selection = FeatureSearch(rows, labels, 0).select(CLASSIFIER)
    assert 7 in selection.features and len(selection.features) <= 20


def test_a_confusion_matrix_has_a_row_for_each_true_class():
    rows, labels = np.random.default_rng(0).normal(size=(21, 3)), np.arange(21) % 3
    always_last = {"last": lambda rows, labels, others: np.full(len(others), 2)}
    result = cross_validate(rows, labels, always_last, InstrumentSettings())["last"]
    assert result.confusion.tolist() == [[0, 0, 7]] * 3
