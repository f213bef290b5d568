import pickle
import subprocess
import sys

import numpy as np
import pytest
from sklearn.metrics import confusion_matrix, roc_curve
from sklearn.svm import SVC

from percussion_lab.errors import LabError
from percussion_lab.learn.components import validation
from percussion_lab.learn.components.classifier import (
    Example,
    Model,
    ModelSettings,
    default_model_settings,
    fit_model,
    train,
)
from percussion_lab.learn.components.starter import StarterSet, starter_set
from percussion_lab.learn.svm import Svm

METHODS = ["nmf-svm", "guided"]
ALONE = ModelSettings(use_starter=False)


def starter_features(method):
    starter = starter_set(method)
    return [dict(zip(starter.names, row, strict=True)) for row in starter.features.tolist()]


def toy_labels(count=120):
    """Periodicity tells the class, presence is noise, and every other feature is missing."""
    random = np.random.default_rng(0)
    return [
        Example(
            {"periodicity": 0.3 + 0.2 * (i % 2) + 0.08 * random.normal(), "presence": random.random()},
            i % 2,
            f"{i // 20}",
        )
        for i in range(count)
    ]


def test_the_svm_is_scikit_learns():
    random = np.random.default_rng(0)
    rows, costs = random.random((200, 5)), random.uniform(1, 9, 200)
    classes = rows[:, 0] + 0.3 * random.random(200) > 0.6
    expected = SVC(gamma=1 / (2 * 0.7**2)).fit(rows, classes, sample_weight=costs).decision_function(rows)
    np.testing.assert_allclose(Svm.fit(rows, classes, costs, 0.7).decision(rows), expected, atol=0.05)


@pytest.mark.parametrize("method", METHODS)
def test_the_stored_solution_equals_a_refit(method):
    settings, features = default_model_settings(method), starter_features(method)[::7]
    refit = fit_model(validation.training_set(method, [], settings), settings)
    np.testing.assert_allclose(train(method, [], settings).confidence(features), refit.confidence(features), atol=0.02)


def test_the_bundled_model_needs_no_scikit_learn():
    script = (
        "import sys; from percussion_lab.learn.components.classifier import *;"
        "train('guided', [], default_model_settings('guided')).confidence([{}]); sys.exit('sklearn' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


@pytest.mark.parametrize("method", METHODS)
def test_a_label_that_agrees_leaves_the_predictions_alone(method):
    settings, features = default_model_settings(method), starter_features(method)[::7]
    before = train(method, [], settings).confidence(features)
    after = train(method, [Example(features[before.argmax()], True, "song")], settings).confidence(features)
    assert np.abs(after - before).max() < 0.05


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("answer", [True, False])
def test_three_labels_outweigh_the_starter_set_for_similar_components_only(method, answer):
    settings, features = default_model_settings(method), starter_features(method)[::7]
    before = train(method, [], settings).confidence(features)
    chosen = features[np.abs(before - (0.03 if answer else 0.97)).argmin()]
    random = np.random.default_rng(0)
    similar = [{name: value * random.normal(1, 0.03) for name, value in chosen.items()} for _ in range(4)]
    model = train(method, [Example(each, answer, "song") for each in similar[:3]], settings)
    assert (model.confidence(similar[3:]) > 0.5) == answer
    assert ((model.confidence(features) > 0.5) != (before > 0.5)).mean() < 0.1


@pytest.mark.parametrize(("made_under", "used_under"), [METHODS, METHODS[::-1], ("guided", "isa")])
def test_labels_made_under_another_method_teach_this_one(made_under, used_under):
    made, used = starter_set(made_under), starter_set(used_under)
    pairs = list(zip(starter_features(made_under), made.percussive, strict=True))[::7]
    model = train(used_under, [Example(features, answer, "song") for features, answer in pairs], ALONE)
    assert validation.Validation(model.confidence(starter_features(used_under)), used.percussive).roc().eer < 0.3


@pytest.mark.parametrize(("answers", "expected"), [([], 0.5), ([True], 2 / 3), ([False, False], 0.25)])
def test_without_two_classes_the_confidence_is_a_constant(answers, expected):
    model = train("nmf-svm", [Example({}, answer, "song") for answer in answers], ALONE)
    assert model.confidence([{}, {"energy": 1.0}]) == pytest.approx([expected] * 2)
    assert model.confidence([]).shape == (0,)


@pytest.mark.parametrize(("classifier", "count"), [("svm", 120), ("nmf", 120), ("svm", 0)])
def test_a_model_survives_a_file(tmp_path, classifier, count):
    model = train("nmf-svm", toy_labels(count), ALONE.changed({"classifier": classifier}))
    model.save(tmp_path / "model.npz")
    features = [label.features for label in toy_labels()]
    np.testing.assert_array_equal(Model.load(tmp_path / "model.npz").confidence(features), model.confidence(features))


def test_version_1_files_open(fixtures):
    model = Model.load(fixtures / "component-classifier-v1.npz")
    assert (model.confidence([{"periodicity": 0.2}, {"periodicity": 0.6}]) > 0.5).tolist() == [False, True]
    starter = StarterSet.load(fixtures / "starter-set-v1.npz")
    assert starter.percussive.tolist() == (starter.svm.decision(starter.features) > 0).tolist() == [False, True]


def test_an_excluded_feature_has_no_say_and_must_exist():
    model = train("nmf-svm", toy_labels(), ALONE.changed({"excluded": " periodicity, energy"}))
    assert np.ptp(model.confidence([{"periodicity": 0.1}, {"periodicity": 0.9}])) == 0
    with pytest.raises(LabError, match="no feature 'pitch'"):
        train("nmf-svm", [], ModelSettings(excluded="pitch"))


def test_the_persons_rows_come_last_in_the_order_given():
    data = pickle.loads(pickle.dumps(validation.training_set("nmf-svm", toy_labels(4), ModelSettings())))
    assert np.flatnonzero(data.own).tolist() == list(range(len(data.own) - 4, len(data.own)))
    column = data.features[data.own, data.names.index("presence")]
    assert column.tolist() == [label.features["presence"] for label in toy_labels(4)]
    assert (data.scaled[~data.own].min(axis=0) == 0).all()
    assert (data.scaled[~data.own].max(axis=0) == 1).all()


def test_a_held_out_song_has_no_say_in_its_own_confidence():
    labels = toy_labels()
    result = validation.cross_validate(validation.training_set("nmf-svm", labels, ALONE), ALONE)
    expected = train("nmf-svm", labels[20:], ALONE).confidence([label.features for label in labels[:20]])
    np.testing.assert_allclose(result.confidence[:20], expected)
    with pytest.raises(LabError, match="two songs"):
        validation.cross_validate(validation.training_set("nmf-svm", labels[:20], ALONE), ALONE)


def test_roc_and_confusion_are_scikit_learns():
    random = np.random.default_rng(0)
    classes = random.random(4000) < 0.3
    result = validation.Validation((0.4 + 0.2 * classes + 0.1 * random.standard_normal(4000)).round(3), classes)
    roc, (false, true, _) = result.roc(), roc_curve(classes, result.confidence, drop_intermediate=False)
    np.testing.assert_allclose([roc.false_positive_rates, roc.true_positive_rates], [false, true])
    assert (roc.eer, roc.eer_threshold) == pytest.approx((0.1587, 0.5), abs=0.015)  # one deviation from each mean
    counts = result.confusion(0.45)
    table = [[counts.true_negatives, counts.false_positives], [counts.false_negatives, counts.true_positives]]
    assert table == confusion_matrix(classes, result.confidence > 0.45).tolist()


def test_searches_find_the_telling_feature_and_a_sound_kernel():
    others = ",".join(set(starter_set("nmf-svm").names) - {"periodicity", "presence"})
    narrow = ALONE.changed({"excluded": others, "sigma": 0.03, "c": 1})
    data = validation.training_set("nmf-svm", toy_labels(), narrow)
    expected = [abs(np.corrcoef(column, data.percussive)[0, 1]) for column in data.scaled.T]
    np.testing.assert_allclose(validation.correlations(data), expected)
    assert validation.eliminate_features(data, narrow).removed == ("presence",)
    assert validation.grid_search(data, cs=[8.2], sigmas=[0.01, 1.0]).best == (8.2, 1.0)
