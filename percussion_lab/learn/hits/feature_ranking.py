"""Ranks features for a two-class problem, best first: Gillet and Richard, section III-D.

`rows` is (examples, features), standardised; `classes` is boolean, and both must be present.
"""

import numpy as np

_ONE_BY_ONE_BELOW = 32
_LINEAR_COST = 0.02  # the paper gives none; more lets pairs of nearly equal features take large, opposite weights


def irmfsp(rows: np.ndarray, classes: np.ndarray, count: int | None = None) -> np.ndarray:
    """Inertia ratio maximisation with feature space projection: the first `count` features, or all.

    It takes the feature with the best Fisher criterion, removes its direction from the others, and repeats.
    """
    left = rows - rows.mean(axis=0, dtype=float)
    remaining = list(range(rows.shape[1]))
    ranking: list[int] = []
    while remaining and len(ranking) != count:
        ranking.append(remaining.pop(int(fisher_criterion(left[:, remaining], classes).argmax())))
        chosen = left[:, ranking[-1]].copy()
        left -= np.outer(chosen, chosen @ left / (chosen @ chosen + 1e-12))
    return np.array(ranking)


def fisher_criterion(rows: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """The paper's ratio of the scatter between the classes to that within them, for each feature."""
    parts = [rows[classes], rows[~classes]]
    between = sum(len(part) / len(rows) * np.abs(part.mean(axis=0) - rows.mean(axis=0)) for part in parts)
    within = sum(np.abs(part - part.mean(axis=0)).mean(axis=0) for part in parts)
    # The constant is far above the rounding noise that is all that projection leaves of a duplicate.
    return np.divide(between, within + 1e-4)


def rfe_svm(rows: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """Recursive elimination of the features that a linear SVM weighs least: a quarter at a time, then singly."""
    from sklearn.svm import LinearSVC

    surviving = np.arange(rows.shape[1])
    eliminated = []
    while len(surviving) > 1:
        weights = LinearSVC(C=_LINEAR_COST, dual=False, tol=1e-2).fit(rows[:, surviving], classes).coef_[0]
        order = np.argsort(weights**2, kind="stable")
        dropped = 1 if len(surviving) < _ONE_BY_ONE_BELOW else len(surviving) // 4
        eliminated += surviving[order[:dropped]].tolist()
        surviving = surviving[order[dropped:]]
    return np.array([*surviving, *eliminated[::-1]])
