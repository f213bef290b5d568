import itertools

import numpy as np
import pytest

from percussion_lab.learn.instruments.branch_and_bound import search_tree, select_features
from percussion_lab.learn.instruments.scatter import Scatter


def examples(seed, features, count=90):
    """Strongly correlated features, on which greedy choices go wrong."""
    rng = np.random.default_rng(seed)
    labels = rng.integers(4, size=count)
    noise = rng.normal(size=(count, features)) @ rng.normal(size=(features, features))
    return noise + rng.normal(size=(4, features))[labels], labels


def scatter_matrices(rows, labels):
    means = np.array([rows[labels == label].mean(axis=0) for label in labels])
    return (rows - means).T @ (rows - means), (means - rows.mean(axis=0)).T @ (means - rows.mean(axis=0))


def exhaustive(rows, labels, size):
    within, between = scatter_matrices(rows, labels)
    subsets = np.array(list(itertools.combinations(range(rows.shape[1]), size)))
    parts = subsets[:, :, None], subsets[:, None]
    values = np.linalg.solve(within[parts], between[parts]).trace(axis1=1, axis2=2)
    return subsets[values.argmax()].tolist(), values.max()


@pytest.mark.parametrize("seed", range(4))
def test_the_search_agrees_with_trying_every_subset(seed):
    rows, labels = examples(seed, 13)
    scatter = Scatter.of(rows, labels, ridge=0)
    for size in range(1, 13):
        best, value = exhaustive(rows, labels, size)
        selection = select_features(scatter, size, most_nodes=100_000)
        assert (selection.features.tolist(), selection.exact) == (best, True)
        assert selection.criterion == pytest.approx(value, rel=1e-2)
        unaided, finished, _ = search_tree(scatter, size, 0, 100_000)
        assert (unaided.tolist(), finished) == (best, True)


def test_the_tree_beats_its_first_bound_and_visits_few_subsets():
    scatter = Scatter.of(*examples(1, 22), ridge=0)
    first, searched = (select_features(scatter, 11, most_nodes=nodes) for nodes in (0, 100_000))
    assert searched.exact and not first.exact
    assert searched.criterion > first.criterion
    assert searched.nodes < 705_432 / 20


def test_no_single_exchange_improves_the_first_bound():
    scatter = Scatter.of(*examples(2, 20), ridge=0)
    first = select_features(scatter, 7, most_nodes=0)
    for leaving, entering in itertools.product(range(7), set(range(20)) - set(first.features)):
        trial = np.append(np.delete(first.features, leaving), entering)
        assert scatter.part(trial).criterion() <= first.criterion * (1 + 1e-8)


def test_a_search_cut_short_says_so():
    selection = select_features(Scatter.of(*examples(0, 40), ridge=0), 15, most_nodes=300)
    assert (selection.nodes, selection.exact, len(set(selection.features))) == (300, False, 15)


def test_fifty_of_1440_finds_the_telling_features_and_is_called_approximate():
    rng = np.random.default_rng(0)
    labels = np.arange(200) % 4
    rows = rng.normal(size=(200, 1440))
    rows[:, [3, 700, 1439]] += 5 * np.eye(4)[labels, :3]
    rows[:, 10], rows[:, 11] = 1, rows[:, 12]
    selection = select_features(Scatter.of(rows, labels, ridge=0.01), 50, most_nodes=500)
    assert {3, 700, 1439} < set(selection.features)
    assert (len(set(selection.features)), selection.exact) == (50, False)


def test_discriminants_are_scikit_learns():
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    rows, labels = examples(0, 6)
    ours = rows @ Scatter.of(rows, labels, ridge=0).discriminants()
    theirs = LinearDiscriminantAnalysis().fit_transform(rows, labels)
    np.testing.assert_allclose(np.abs(np.corrcoef(ours.T, theirs.T).diagonal(3)), 1, atol=1e-4)
