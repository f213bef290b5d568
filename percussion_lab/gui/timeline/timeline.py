"""The middle of the window: every lane on one time axis, with the playhead over them."""

from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QFrame, QSplitter, QVBoxLayout, QWidget

from percussion_lab.gui import theme, widgets
from percussion_lab.gui.timeline.component_list import ComponentList
from percussion_lab.gui.timeline.hit_lanes import HitLanes
from percussion_lab.gui.timeline.lane import Lane, TimeView
from percussion_lab.gui.timeline.spectrogram import Spectrogram
from percussion_lab.gui.timeline.strips import OnsetStrip, Overview, Ruler
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.rows import FILTERS, SORTS
from percussion_lab.workbench.workbench import Workbench

_FIRST_VIEW_S = 12.0  # single strokes can be told apart, and a long song's rows are those of one section


class _Playhead(QWidget):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(theme.current().text))


class Timeline(QWidget):
    """Call `tick` for each frame."""

    def __init__(self, workbench: Workbench) -> None:
        super().__init__()
        self._workbench = workbench
        session = workbench.session
        self.view = TimeView(self)
        session.on(self._song_changed, Topic.SONG)  # before the lanes, which draw what is in view
        self.overview, self.ruler = Overview(workbench, self.view), Ruler(workbench, self.view)
        self.spectrogram, self.onsets = Spectrogram(workbench, self.view), OnsetStrip(workbench, self.view)
        self.hits, self.components = HitLanes(workbench, self.view), ComponentList(workbench, self.view)
        self.lanes: list[Lane] = [self.overview, self.ruler, self.spectrogram, self.onsets, self.hits, self.components]
        self.hits.hide()
        self.sorts = widgets.choice("Sort the components", list(SORTS), lambda sort: workbench.rows.arrange(sort=sort))
        self.filters = widgets.choice(
            "Filter the components", list(FILTERS), lambda kind: workbench.rows.arrange(filter=kind)
        )
        self._counts = widgets.Elided("muted")
        self._counts.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.offer = widgets.button(
            "", "Labels of this song's other analyses that match", workbench.labelling.accept_offers
        )
        self.offer.setAccessibleName("Take over the earlier labels")
        self._bar = QFrame()
        bar = widgets.row(widgets.label("Sort"), self.sorts, widgets.label("Show"), self.filters, self.offer)
        bar.addWidget(self._counts, 1)
        bar.setContentsMargins(10, 4, 12, 2)
        self._bar.setLayout(bar)
        self.splitter = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        self.splitter.addWidget(_stacked(*self.lanes[:-1]))
        self.splitter.addWidget(_stacked(self._bar, self.components))
        self.splitter.setSizes([4500, 5500])
        self.setLayout(widgets.column(self.splitter))
        self._heads = {lane: _Playhead(lane) for lane in self.lanes}
        self._position_s = 0.0
        self.view.changed.connect(lambda: workbench.rows.set_span(self.view.start_s, self.view.stop_s))
        session.on(self._summarise, Topic.ANALYSIS, Topic.ROWS)
        session.on(self._reveal_selection, Topic.SELECTION)
        session.on(lambda: self.hits.setVisible(bool(session.transcription.hits) or self.hits.isVisible()), Topic.HITS)

    def tick(self) -> None:
        """Move the playhead, and turn the page when it runs or jumps out of view."""
        listening = self._workbench.listening
        view = self.view
        before_s = self._position_s
        self._position_s = now_s = listening.position_s
        if now_s != before_s and (view.start_s <= before_s <= view.stop_s or abs(now_s - before_s) > 1):
            view.reveal(now_s)
        for lane, head in self._heads.items():
            start_s, stop_s = lane.span_s
            head.setVisible(start_s <= now_s <= stop_s)
            head.setGeometry(round(lane.x_at(min(max(now_s, start_s), stop_s))), 0, 1, lane.height())

    def fit(self) -> None:
        """Show the whole song and all frequencies."""
        self.view.show(0, self.view.duration_s)
        self.spectrogram.show_frequencies()

    def paint_on(self, painter: QPainter) -> None:
        """The lanes alone, for export."""
        for lane in filter(QWidget.isVisible, self.lanes):
            painter.save()
            painter.translate(lane.mapTo(self, QPoint()))
            lane.paint_on(painter)
            painter.restore()

    def _song_changed(self) -> None:
        song = self._workbench.session.open
        self.view.duration_s = song.audio.duration_s if song else 1.0
        self.view.start_s, self.view.stop_s = 0.0, min(self.view.duration_s, _FIRST_VIEW_S)
        self._workbench.rows.set_span(self.view.start_s, self.view.stop_s)

    def _reveal_selection(self) -> None:
        analysis, place = self._workbench.session.analysis, self._workbench.session.current
        if analysis and place is not None:
            mark = analysis.fingerprints[place]
            if mark.start_s >= self.view.stop_s or mark.stop_s <= self.view.start_s:
                self.view.show(mark.start_s, self.view.width_s)

    def _summarise(self) -> None:
        analysis = self._workbench.session.analysis
        rows = self._workbench.rows
        offers = len(self._workbench.labelling.offers)
        self._bar.setEnabled(bool(analysis and analysis.components))
        self.offer.setVisible(offers > 0)
        self.offer.setText(f"Take over {offers} earlier label{'' if offers == 1 else 's'}")
        text = ""
        if analysis and (total := len(analysis.components)):
            shown = f"{len(rows.places)} of {total} shown · " if len(rows.places) < total else ""
            hint = "" if analysis.labelled.any() else " · H hears a row, D or N labels it"
            shared = f"{analysis.shared.sum()} shared · " if analysis.shared.any() else ""
            text = f"{shown}{(analysis.drum_parts == 1).sum()} drum · {shared}{analysis.labelled.sum()} labelled{hint}"
        self._counts.setText(text)


def _stacked(*parts: QWidget) -> QWidget:
    widget = QWidget()
    layout = QVBoxLayout(widget)
    layout.setSpacing(0)
    layout.setContentsMargins(0, 0, 0, 0)
    for part in parts:
        layout.addWidget(part, int(isinstance(part, Spectrogram | ComponentList)))
    return widget
