"""Which components the list shows, and in what order."""

from collections.abc import Callable

import numpy as np

from percussion_lab.separate.decisions import review_order
from percussion_lab.separate.fingerprint import spectral_similarity
from percussion_lab.workbench.desk import Desk, Topic
from percussion_lab.workbench.learning import Learning
from percussion_lab.workbench.study import Study

_LOUD_SHARE = 0.02
_DOUBT = 0.3
_SIMILAR = 0.6


def least_certain_first(study: Study) -> np.ndarray:
    """The places of the components in the order in which they deserve a person's attention."""
    if study.decomposition is None or study.judge is None:
        return np.arange(len(study.components))
    return np.asarray(review_order(study.decomposition, study.confidence, study.threshold))


def _similarity(study: Study, anchor: int) -> np.ndarray:
    return spectral_similarity(study.fingerprints[anchor], study.fingerprints)


SORTS: dict[str, Callable[[Study, int], np.ndarray]] = {
    "Number": lambda study, anchor: np.arange(len(study.components)),
    "Energy": lambda study, anchor: -study.energy_shares,
    "Confidence": lambda study, anchor: -study.confidence,
    "Least certain": lambda study, anchor: np.argsort(least_certain_first(study)),
    "Label": lambda study, anchor: 2 * ~study.percussive + ~study.labelled,
    "Like the selected": lambda study, anchor: -_similarity(study, anchor),
}
"""Name: each component's rank, given the place of the selected one."""

FILTERS: dict[str, Callable[[Study, int, frozenset[str]], np.ndarray]] = {
    "All": lambda study, anchor, changed: np.ones(len(study.components), bool),
    "Drums": lambda study, anchor, changed: study.drum_parts > 0,
    "Not drums": lambda study, anchor, changed: study.drum_parts < 1,
    "Unlabelled": lambda study, anchor, changed: ~study.labelled,
    "Labelled": lambda study, anchor, changed: study.labelled,
    "Uncertain": lambda study, anchor, changed: study.shared | (abs(study.confidence - study.threshold) < _DOUBT),
    "Loud": lambda study, anchor, changed: study.energy_shares >= _LOUD_SHARE,
    "Just changed": lambda study, anchor, changed: np.array([each.key in changed for each in study.components]),
    "Like the selected": lambda study, anchor, changed: _similarity(study, anchor) >= _SIMILAR,
}


class Rows:
    """The order is fixed when it is chosen: rows that moved after every label would be mislabelled."""

    def __init__(self, desk: Desk, learning: Learning) -> None:
        self.sort, self.filter = next(iter(SORTS)), next(iter(FILTERS))
        self.places: list[int] = []
        """For each row, its component's place in the study."""
        self._desk, self._learning = desk, learning
        self._order = np.zeros(0, int)
        self._anchor = 0
        self._span_s = (0.0, np.inf)
        desk.on(self.arrange, Topic.COMPONENTS)
        desk.on(self._refilter, Topic.STUDY, Topic.SELECTION)

    @property
    def keys(self) -> list[str]:
        """For each row, its component's key."""
        study = self._desk.study
        return [study.components[place].key for place in self.places] if study else []

    def arrange(self, *, sort: str | None = None, filter: str | None = None) -> None:
        """Sort and filter afresh."""
        study = self._desk.study
        self.sort, self.filter, self._anchor = sort or self.sort, filter or self.filter, self._desk.current or 0
        ranks = SORTS[self.sort](study, self._anchor) if study and study.components else np.zeros(0)
        self._order = np.argsort(ranks, kind="stable")
        if filter and study and study.components:
            passing = self._passing(study)
            self._desk.select([key for key in self._desk.selection if passing[study.index[key]]])
        self._refilter(always=True)

    def set_span(self, start_s: float, stop_s: float) -> None:
        """Leave out the sections of a long song that lie outside the time in view."""
        self._span_s = (start_s, stop_s)
        study = self._desk.study
        if study and study.decomposition and study.decomposition.factorisations[-1].first_frame > 0:
            self._refilter()

    def _passing(self, study: Study) -> np.ndarray:
        start_s, stop_s = self._span_s
        in_view = [mark.start_s < stop_s and mark.stop_s > start_s for mark in study.fingerprints]
        return FILTERS[self.filter](study, self._anchor, self._learning.changed) & in_view

    def _refilter(self, *, always: bool = False) -> None:
        study, places = self._desk.study, []
        if study and study.components:
            # What a key would label must be in sight, so a selected row stays until the selection leaves it.
            shown = self._passing(study) | (study.only(self._desk.selection) > 0)
            places = self._order[shown[self._order]].tolist()
        if always or places != self.places:
            self.places = places
            self._desk.emit(Topic.ROWS)
