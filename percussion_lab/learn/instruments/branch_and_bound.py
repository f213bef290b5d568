"""Chooses the features that maximise tr(Sw⁻¹ Sb), as in section 4.2 of Benetos et al."""

from dataclasses import dataclass

import numpy as np

from percussion_lab.learn.instruments.scatter import Scatter
from percussion_lab.progress import Progress, no_progress

MOST_CANDIDATES = 64  # a node of the tree costs the square of this
_SPARE_CANDIDATES = 12
_BATCH = 64  # nodes expanded at once; one at a time, Python's overhead would be most of the work
_BETTER = 1 + 1e-9  # a smaller gain is rounding error


@dataclass(frozen=True, eq=False)
class Selection:
    """A subset of the features."""

    features: np.ndarray
    """Their indices, in order."""
    criterion: float
    exact: bool
    """Whether the search proved that no subset of this size is better."""
    nodes: int


def select_features(scatter: Scatter, size: int, *, most_nodes: int, progress: Progress = no_progress) -> Selection:
    """The best `size` features, or the best found in `most_nodes` nodes of the tree.

    Forward selection and exchanges give the first bound, and with no nodes the answer. Of more than `MOST_CANDIDATES`
    features, only those and the next few that forward selection would take enter the tree.
    """
    total = len(scatter.within)
    if not 1 <= size <= total:
        raise ValueError(f"cannot choose {size} of {total} features")
    if size == total:
        return Selection(np.arange(total), scatter.criterion(), True, 0)
    best = _exchange(scatter, _forward(scatter, [], size))
    if most_nodes == 0:
        return Selection(np.sort(best), scatter.part(best).criterion(), False, 0)
    pool = np.arange(total)
    if total > MOST_CANDIDATES:
        pool = _forward(scatter, list(best), min(total, size + _SPARE_CANDIDATES))
    better, finished, nodes = search_tree(
        scatter.part(pool), size, scatter.part(best).criterion(), most_nodes, progress
    )
    best = best if better is None else pool[better]
    return Selection(np.sort(best), scatter.part(best).criterion(), finished and len(pool) == total, nodes)


def search_tree(
    scatter: Scatter, size: int, bound: float, most_nodes: int, progress: Progress = no_progress
) -> tuple[np.ndarray | None, bool, int]:
    """The best subset found whose criterion beats `bound`, if any; whether the search finished; and its nodes.

    A node is the features that it must keep and those that it may still drop. The criterion of them all bounds every
    leaf below. With the free ones in order of the loss that dropping each would cause, child i keeps the first i and
    drops the next, so the largest subtrees lack the best features and are the first to be cut off.
    """
    total = len(scatter.within)
    inverse = np.linalg.inv(scatter.within)
    # A node's table is [Sw⁻¹ | Sw⁻¹ B] of its features. Dropping one is a step of elimination on its parent's.
    tables = np.hstack([inverse, inverse @ scatter.between])[None]
    values, wanted = np.array([scatter.criterion()]), np.array([size])
    present = np.ones((1, total), bool)
    free = present.copy()
    places = np.arange(total)
    stack: list[tuple] = []
    best = None
    nodes = 1
    while True:
        solved = tables[:, :, total:]
        pivots = np.where(free, tables[:, places, places], 1)
        losses = np.where(free, np.einsum("nij,nij->ni", solved, solved) / pivots, -1)
        ranks = np.argsort(np.argsort(-losses))
        left = values[:, None] - losses
        parents, dropped = np.nonzero(free & (ranks <= wanted[:, None]) & (left > bound * _BETTER))
        values = left[parents, dropped]
        rank = ranks[parents, dropped]
        free = free[parents] & (ranks[parents] > rank[:, None])
        present = present[parents] & (places != dropped[:, None])
        wanted = wanted[parents] - rank

        full = np.flatnonzero(wanted == 0)  # these have one leaf below them, so go straight there
        present[full] &= ~free[full]
        free[full] = False
        kept = np.nonzero(present[full])[1].reshape(len(full), size)
        between = scatter.between[kept]
        values[full] = np.sum(
            between * np.linalg.solve(scatter.within[kept[..., None], kept[:, None]], between), (1, 2)
        )

        leaves = free.sum(axis=1) == wanted
        if (values[leaves] > bound * _BETTER).any():
            leader = np.where(leaves, values, -1).argmax()
            bound = values[leader]
            best = np.flatnonzero(present[leader])
        stack += [
            (tables[parents[child]], dropped[child], values[child], wanted[child], present[child], free[child])
            for child in np.argsort(values).tolist()
            if values[child] > bound * _BETTER
        ]
        if not stack or nodes >= most_nodes:
            return best, not stack, nodes

        progress(nodes / most_nodes, "Selecting features")
        count = min(_BATCH, most_nodes - nodes, len(stack))
        tables, dropped, values, wanted, present, free = map(np.array, zip(*stack[-count:], strict=True))
        del stack[-count:]
        rows = tables[np.arange(count), dropped]
        tables -= (rows[:, :total] / rows[np.arange(count), dropped][:, None])[:, :, None] * rows[:, None]
        nodes += count


def _forward(scatter: Scatter, start: list[int], size: int) -> np.ndarray:
    """Add to `start` the feature that raises the criterion most, again and again."""
    chosen = list(start)
    while len(chosen) < size:
        others, _, new_between, new_within = _unexplained(scatter, np.array(chosen, int))
        chosen.append(others[(np.square(new_between).sum(axis=1) / new_within).argmax()])
    return np.array(chosen)


def _exchange(scatter: Scatter, chosen: np.ndarray) -> np.ndarray:
    """Make the best exchange of a chosen feature for another, until none helps."""
    while True:
        others, explained, new_between, new_within = _unexplained(scatter, chosen)
        part = scatter.part(chosen)
        inverse = np.linalg.inv(part.within)
        solved = inverse @ part.between
        pivots = inverse.diagonal()[:, None]
        # Dropping chosen feature i hands back to newcomer j the part of it that i explained.
        share = explained / pivots
        energy = np.square(solved).sum(axis=1, keepdims=True)
        gained = np.square(new_between).sum(axis=1) + 2 * share * (solved @ new_between.T) + share**2 * energy
        change = gained / (new_within + share * explained) - energy / pivots
        leaving, entering = np.unravel_index(change.argmax(), change.shape)
        trial = chosen.copy()
        trial[leaving] = others[entering]
        if not scatter.part(trial).criterion() > part.criterion() * _BETTER:
            return chosen
        chosen = trial


def _unexplained(scatter: Scatter, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The other features, their regression on `chosen`, and what it leaves of their two kinds of scatter."""
    others = np.delete(np.arange(len(scatter.within)), chosen)
    rows = scatter.within[chosen]
    cross = rows[:, others]
    explained = np.linalg.inv(rows[:, chosen]) @ cross
    new_between = scatter.between[others] - explained.T @ scatter.between[chosen]
    return others, explained, new_between, scatter.within.diagonal()[others] - np.einsum("ij,ij->j", cross, explained)
