import numpy as np
import pytest
from sklearn.svm import SVC

from percussion_lab.learn import svm
from percussion_lab.learn.components.classifier import Example, default_model_settings, train
from percussion_lab.learn.components.starter import starter_set
from percussion_lab.learn.svm import Svm
from percussion_lab.learn.svm_update import updated

RANDOM = np.random.default_rng(0)
ROWS = np.tile(RANDOM.random((200, 5)), (2, 1))  # every example twice, as when a song is labelled under two settings
CLASSES = ROWS[:, 0] + 0.2 * RANDOM.standard_normal(400) > 0.5
COSTS = 0.5 + 4 * RANDOM.random(400)


@pytest.mark.parametrize(
    ("chosen", "classes", "costs"),
    [
        (slice(400), CLASSES, COSTS),
        (slice(20, 390), CLASSES, COSTS),
        (slice(390), CLASSES ^ (np.arange(400) < 5), COSTS),
        (slice(390), CLASSES, 0.99 * COSTS),
        (slice(390), CLASSES, 1.5 * COSTS),
    ],
    ids=["added", "removed", "corrected", "eased", "dearer"],
)
def test_an_updated_svm_is_scikit_learns_on_the_new_examples(chosen, classes, costs):
    before = Svm.fit(ROWS[:390], CLASSES[:390], COSTS[:390], 0.7)
    after = updated(before, ROWS[chosen], classes[chosen], costs[chosen], 0.7)
    peer = SVC(gamma=0.5 / 0.7**2, tol=1e-6).fit(ROWS[chosen], classes[chosen], costs[chosen])
    np.testing.assert_allclose(after.decision(ROWS), peer.decision_function(ROWS), atol=0.03)
    assert after.coefficients.sum() == pytest.approx(0, abs=1e-9)


def test_a_solution_of_another_problem_is_declined():
    before = Svm.fit(ROWS, CLASSES, COSTS, 0.7)
    assert updated(before, ROWS, CLASSES, COSTS, 0.8) is None
    assert updated(before, ROWS[:, :4], CLASSES, COSTS, 0.7) is None


def test_with_many_labels_one_more_needs_no_fresh_fit_and_predicts_as_one(monkeypatch):
    starter, settings = starter_set("guided"), default_model_settings("guided")
    features = [dict(zip(starter.names, row, strict=True)) for row in (1.02 * starter.features[::4]).tolist()]
    labels = [Example(each, bool(drum), "song") for each, drum in zip(features, starter.percussive[::4], strict=True)]
    before = train("guided", labels, settings)
    labels[7] = Example(features[7], not labels[7].percussive, "song")
    fresh = train("guided", labels, settings)
    monkeypatch.delattr(svm, "solve")
    quick = train("guided", labels, settings, before)
    np.testing.assert_allclose(quick.confidence(features), fresh.confidence(features), atol=0.02)
