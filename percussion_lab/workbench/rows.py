"""Which components the list shows, and in what order."""

from collections.abc import Callable, Sequence

import numpy as np

from percussion_lab.batch.labelled_analysis import LabelledAnalysis
from percussion_lab.separate.fingerprint import spectral_similarity
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.learning import Learning
from percussion_lab.workbench.session import Session

_LOUD_SHARE = 0.02
DOUBT = 0.3
"""A confidence this near the threshold is unsure."""
_SIMILAR = 0.6
_ACROSS_SECTIONS = ("Just changed", "Like the selected")
"""Filters whose purpose is to find components anywhere."""


def section_spans(analysis: LabelledAnalysis | None) -> list[tuple[float, float]]:
    """When each of the stretches that were factorised one by one starts and stops, in seconds."""
    if analysis is None or analysis.decomposition is None:
        return []
    rate = analysis.decomposition.stft.frame_rate
    return sorted({(each.first_frame / rate, each.stop_frame / rate) for each in analysis.decomposition.factorisations})


def section_for(sections: Sequence[tuple[float, float]], span_s: tuple[float, float]) -> int:
    """The first of the sections that best cover a stretch."""
    return int(np.argmax([round(_cover(section, span_s), 2) for section in sections]))


def in_section(analysis: LabelledAnalysis, section: int) -> np.ndarray:
    """Per component, whether it belongs to a section. One that was merged across sections belongs to each."""
    middle_s = sum(section_spans(analysis)[section]) / 2
    return np.array([mark.start_s <= middle_s <= mark.stop_s for mark in analysis.fingerprints])


def _cover(one: tuple[float, float], other: tuple[float, float]) -> float:
    """The share of the shorter of two stretches that lies in both."""
    shorter_s = min(one[1] - one[0], other[1] - other[0])
    return (min(one[1], other[1]) - max(one[0], other[0])) / max(shorter_s, 1e-9)


def _similarity(analysis: LabelledAnalysis, anchor: int) -> np.ndarray:
    return spectral_similarity(analysis.fingerprints[anchor], analysis.fingerprints)


SORTS: dict[str, Callable[[LabelledAnalysis, int], np.ndarray]] = {
    "Number": lambda analysis, anchor: np.arange(len(analysis.components)),
    "Energy": lambda analysis, anchor: -analysis.energy_shares,
    "Confidence": lambda analysis, anchor: -analysis.confidence,
    "Effect on the sound": lambda analysis, anchor: np.argsort(analysis.review_order),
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
        analysis.shared | (abs(analysis.confidence - analysis.threshold) < DOUBT)
    ),
    "Loud": lambda analysis, anchor, changed: analysis.energy_shares >= _LOUD_SHARE,
    "Just changed": lambda analysis, anchor, changed: np.array([each.key in changed for each in analysis.components]),
    "Like the selected": lambda analysis, anchor, changed: _similarity(analysis, anchor) >= _SIMILAR,
}


class Rows:
    """The order is fixed when it is chosen: rows that moved after every label would be mislabelled.

    Of a song in sections, they are those of one section, which follows the time in view and the selection.
    """

    def __init__(self, session: Session, learning: Learning) -> None:
        self.sort, self.filter = next(iter(SORTS)), next(iter(FILTERS))
        self.places: list[int] = []
        """For each row, its component's place in the analysis."""
        self.sections: list[tuple[float, float]] = []
        self.section = 0
        self._session = session
        self._learning = learning
        self._unjudged = False
        """The order was fixed before there were any predictions."""
        self._order = np.zeros(0, int)
        self._anchor = 0
        self._span_s = (0.0, np.inf)
        session.on(self._components_changed, Topic.COMPONENTS)
        session.on(self._follow_selection, Topic.SELECTION)
        session.on(self._analysis_changed, Topic.ANALYSIS)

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
        self._unjudged = analysis is not None and analysis.classifier is None
        if filter and analysis and analysis.components:
            passing = self._passing(analysis)
            self._session.select([key for key in self._session.selection if passing[analysis.index[key]]])
        self._refilter(always=True)

    def set_span(self, start_s: float, stop_s: float) -> None:
        """Note the time in view, and turn to another section if the listed one is mostly out of it."""
        self._span_s = (start_s, stop_s)
        if len(self.sections) > 1 and _cover(self.sections[self.section], self._span_s) < 0.5:
            self.section = section_for(self.sections, self._span_s)
            self._refilter()

    def show_section(self, section: int) -> None:
        """List a section, and select its first row."""
        self.section = section
        with self._session.one_change():
            self._session.select([])
            self._refilter(always=True)
            self._session.select(self.keys[:1])

    def _components_changed(self) -> None:
        sections = section_spans(self._session.analysis)
        if sections != self.sections:
            self.sections = sections
            self.section = section_for(sections, self._span_s) if sections else 0
        self.arrange()
        if not self._session.selection:
            self._session.select(self.keys[:1])

    def _analysis_changed(self) -> None:
        session = self._session
        if self._unjudged and session.analysis and session.analysis.classifier:
            untouched = list(session.selection) == self.keys[:1]
            if untouched:
                session.select([])
            self.arrange()
            if untouched:
                session.select(self.keys[:1])
        self._refilter()

    def _follow_selection(self) -> None:
        analysis = self._session.analysis
        place = self._session.current
        if analysis and place is not None and len(self.sections) > 1 and not in_section(analysis, self.section)[place]:
            mark = analysis.fingerprints[place]
            self.section = section_for(self.sections, (mark.start_s, mark.stop_s))
        self._refilter()

    def _passing(self, analysis: LabelledAnalysis) -> np.ndarray:
        passing = FILTERS[self.filter](analysis, self._anchor, self._learning.changed)
        if len(self.sections) > 1 and self.filter not in _ACROSS_SECTIONS:
            return passing & in_section(analysis, self.section)
        return passing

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
