"""Which components the list shows, and in what order."""

from collections.abc import Callable

import numpy as np

from percussion_lab.batch.labelled_analysis import LabelledAnalysis
from percussion_lab.separate.fingerprint import spectral_similarity
from percussion_lab.separate.predictions import review_order
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.learning import Learning
from percussion_lab.workbench.session import Session

_LOUD_SHARE = 0.02
_DOUBT = 0.3
_SIMILAR = 0.6


def least_certain_first(analysis: LabelledAnalysis) -> np.ndarray:
    """The places of the components in the order in which they deserve a person's attention."""
    if analysis.decomposition is None or analysis.classifier is None:
        return np.arange(len(analysis.components))
    return np.asarray(review_order(analysis.decomposition, analysis.confidence, analysis.threshold))


def _similarity(analysis: LabelledAnalysis, anchor: int) -> np.ndarray:
    return spectral_similarity(analysis.fingerprints[anchor], analysis.fingerprints)


SORTS: dict[str, Callable[[LabelledAnalysis, int], np.ndarray]] = {
    "Number": lambda analysis, anchor: np.arange(len(analysis.components)),
    "Energy": lambda analysis, anchor: -analysis.energy_shares,
    "Confidence": lambda analysis, anchor: -analysis.confidence,
    "Least certain": lambda analysis, anchor: np.argsort(least_certain_first(analysis)),
    "Label": lambda analysis, anchor: 2 * ~analysis.percussive + ~analysis.labelled,
    "Like the selected": lambda analysis, anchor: -_similarity(analysis, anchor),
}
"""Name: each component's rank, given the place of the selected one."""

FILTERS: dict[str, Callable[[LabelledAnalysis, int, frozenset[str]], np.ndarray]] = {
    "All": lambda analysis, anchor, changed: np.ones(len(analysis.components), bool),
    "Drums": lambda analysis, anchor, changed: analysis.drum_parts > 0,
    "Not drums": lambda analysis, anchor, changed: analysis.drum_parts < 1,
    "Unlabelled": lambda analysis, anchor, changed: ~analysis.labelled,
    "Labelled": lambda analysis, anchor, changed: analysis.labelled,
    "Uncertain": lambda analysis, anchor, changed: (
        analysis.shared | (abs(analysis.confidence - analysis.threshold) < _DOUBT)
    ),
    "Loud": lambda analysis, anchor, changed: analysis.energy_shares >= _LOUD_SHARE,
    "Just changed": lambda analysis, anchor, changed: np.array([each.key in changed for each in analysis.components]),
    "Like the selected": lambda analysis, anchor, changed: _similarity(analysis, anchor) >= _SIMILAR,
}


class Rows:
    """The order is fixed when it is chosen: rows that moved after every label would be mislabelled."""

    def __init__(self, session: Session, learning: Learning) -> None:
        self.sort, self.filter = next(iter(SORTS)), next(iter(FILTERS))
        self.places: list[int] = []
        """For each row, its component's place in the analysis."""
        self._session, self._learning = session, learning
        self._order = np.zeros(0, int)
        self._anchor = 0
        self._span_s = (0.0, np.inf)
        session.on(self.arrange, Topic.COMPONENTS)
        session.on(self._refilter, Topic.ANALYSIS, Topic.SELECTION)

    @property
    def keys(self) -> list[str]:
        """For each row, its component's key."""
        analysis = self._session.analysis
        return [analysis.components[place].key for place in self.places] if analysis else []

    def arrange(self, *, sort: str | None = None, filter: str | None = None) -> None:
        """Sort and filter afresh."""
        analysis = self._session.analysis
        self.sort, self.filter, self._anchor = sort or self.sort, filter or self.filter, self._session.current or 0
        ranks = SORTS[self.sort](analysis, self._anchor) if analysis and analysis.components else np.zeros(0)
        self._order = np.argsort(ranks, kind="stable")
        if filter and analysis and analysis.components:
            passing = self._passing(analysis)
            self._session.select([key for key in self._session.selection if passing[analysis.index[key]]])
        self._refilter(always=True)

    def set_span(self, start_s: float, stop_s: float) -> None:
        """Leave out the sections of a long song that lie outside the time in view."""
        self._span_s = (start_s, stop_s)
        analysis = self._session.analysis
        if analysis and analysis.decomposition and analysis.decomposition.factorisations[-1].first_frame > 0:
            self._refilter()

    def _passing(self, analysis: LabelledAnalysis) -> np.ndarray:
        start_s, stop_s = self._span_s
        in_view = [mark.start_s < stop_s and mark.stop_s > start_s for mark in analysis.fingerprints]
        return FILTERS[self.filter](analysis, self._anchor, self._learning.changed) & in_view

    def _refilter(self, *, always: bool = False) -> None:
        analysis = self._session.analysis
        places = []
        if analysis and analysis.components:
            # What a key would label must be in sight, so a selected row stays until the selection leaves it.
            shown = self._passing(analysis) | (analysis.only(self._session.selection) > 0)
            places = self._order[shown[self._order]].tolist()
        if always or places != self.places:
            self.places = places
            self._session.emit(Topic.ROWS)
