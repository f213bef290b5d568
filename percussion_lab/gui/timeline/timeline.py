"""The middle of the window: every lane on one time axis, with the playhead over them."""

from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QSplitter, QVBoxLayout, QWidget

from percussion_lab.gui import theme, widgets
from percussion_lab.gui.tasks import Task
from percussion_lab.gui.timeline.bar_ruler import BarRuler
from percussion_lab.gui.timeline.component_bar import ComponentBar
from percussion_lab.gui.timeline.component_lane import ComponentLane
from percussion_lab.gui.timeline.component_list import ComponentList
from percussion_lab.gui.timeline.header import Header
from percussion_lab.gui.timeline.hit_lanes import HitLanes
from percussion_lab.gui.timeline.lane import Lane, TimeView
from percussion_lab.gui.timeline.matrix_lane import MatrixLane
from percussion_lab.gui.timeline.spectrogram import Spectrogram
from percussion_lab.gui.timeline.strips import OnsetStrip, Overview, Ruler
from percussion_lab.gui.timeline.teaching_spectrogram import TeachingSpectrogram
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.figures import Subject
from percussion_lab.workbench.pointing import Area
from percussion_lab.workbench.workbench import Workbench

_FIRST_VIEW_S = 12.0  # single strokes can be told apart
_HEIGHT_FOR_OVERVIEW = 300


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
        self.spectrogram, self.onsets = TeachingSpectrogram(workbench, self.view), OnsetStrip(workbench, self.view)
        self.hits, self.components = HitLanes(workbench, self.view), ComponentList(workbench, self.view)
        self.matrices = MatrixLane(workbench, self.view)
        self.bars = BarRuler(workbench, self.view)
        upper = [self.overview, self.ruler, self.bars, self.spectrogram, self.onsets, self.hits]
        self.lanes: list[Lane] = [*upper, self.components, self.matrices]
        self.header = Header(workbench, self.spectrogram)
        self.bar = ComponentBar(workbench, self.view)
        self.wanted: set[str] = set()
        """The task's lanes and what a person has switched since: names as in `Task.lanes`, and ``matrices``."""
        self._lower = _stacked(self.bar, self.components, self.matrices)
        self.splitter = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        self.splitter.addWidget(_stacked(self.header, *upper))
        self.splitter.addWidget(self._lower)
        self.splitter.setSizes([5600, 4400])
        self.setLayout(widgets.column(self.splitter))
        self._heads = {lane: _Playhead(lane) for lane in self.lanes}
        self._position_s = 0.0
        self.view.changed.connect(lambda: workbench.rows.set_span(self.view.start_s, self.view.stop_s))
        for lane in self.lanes:
            lane.region_marked.connect(self._offer_marks)
        session.on(self._arrange, Topic.COMPONENTS)
        session.on(self._reveal_selection, Topic.SELECTION)

    @property
    def listing(self) -> ComponentLane | None:
        """The lane that shows the components, if one does."""
        if self._lower.isHidden():
            return None
        return self.matrices if "matrices" in self.wanted else self.components

    def show_task(self, task: Task) -> None:
        """Show the lanes that it needs, and no others."""
        self.wanted = set(task.lanes)
        self.spectrogram.teaches = task.teaches
        self._workbench.pointing.dismiss()
        self.components.detailed = task.detailed
        self.header.range.setVisible(task.detailed)
        self.components.refresh()
        self._arrange()

    def toggle(self, lane: str) -> None:
        """Show or hide one of `wanted`."""
        self.wanted ^= {lane}
        if lane == "matrices":
            self.wanted.add("components")
        self._arrange()
        self.take_focus()

    def take_focus(self) -> None:
        """Have the keys act on the song."""
        (self.listing or self.spectrogram).setFocus()

    def subject(self) -> Subject:
        """What is in view, for a figure or a table."""
        workbench = self._workbench
        request = self.spectrogram.request()
        analysis = request.analysis
        assert analysis
        shown = analysis is workbench.session.analysis
        return Subject(
            analysis,
            list(workbench.rows.places if shown else range(len(analysis.components))),
            request.span_s,
            request.view,
            workbench.comparing.reference,
            request.other,
            workbench.session.selection if shown else (),
        )

    def tick(self) -> None:
        """Move the playhead, and turn the page when it runs or jumps out of view."""
        listening = self._workbench.listening
        view = self.view
        before_s = self._position_s
        self._position_s = now_s = listening.position_s
        followed = view.start_s <= before_s <= view.stop_s or abs(now_s - before_s) > 1
        if now_s != before_s and followed and not self.spectrogram.holds_view:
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

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.overview.setVisible(self.height() >= _HEIGHT_FOR_OVERVIEW)

    def _song_changed(self) -> None:
        song = self._workbench.session.open
        self.view.duration_s = song.audio.duration_s if song else 1.0
        self.view.start_s, self.view.stop_s = 0.0, min(self.view.duration_s, _FIRST_VIEW_S)
        self._workbench.rows.set_span(self.view.start_s, self.view.stop_s)

    def _offer_marks(self) -> None:
        region_s = self._workbench.listening.choice.region_s
        self._workbench.pointing.set_area(Area(region_s) if region_s and self.spectrogram.teaches else None)

    def _reveal_selection(self) -> None:
        analysis, place = self._workbench.session.analysis, self._workbench.session.current
        if analysis and place is not None:
            mark = analysis.fingerprints[place]
            if mark.start_s >= self.view.stop_s or mark.stop_s <= self.view.start_s:
                self.view.show(mark.start_s, self.view.width_s)

    def _arrange(self) -> None:
        """A method without components gives their room to the spectrogram."""
        own = self._workbench.comparing.own
        self._lower.setVisible("components" in self.wanted and (own is None or bool(own.components)))
        self.spectrogram.selects = self.listing is not None
        self.components.setVisible("matrices" not in self.wanted)
        self.matrices.setVisible("matrices" in self.wanted)
        self.onsets.setVisible("onsets" in self.wanted and (own is None or own.result.onsets is not None))
        self.bars.setVisible("bars" in self.wanted)
        self.hits.setVisible("hits" in self.wanted)
        gutter = max(lane.gutter_needed for lane in self.lanes if lane.isVisibleTo(self))
        if gutter != self.view.gutter:
            self.view.gutter = gutter
            self.view.changed.emit()
            for lane in self.lanes:
                lane.refresh()


def _stacked(*parts: QWidget) -> QWidget:
    widget = QWidget()
    layout = QVBoxLayout(widget)
    layout.setSpacing(0)
    layout.setContentsMargins(0, 0, 0, 0)
    for part in parts:
        layout.addWidget(part, int(isinstance(part, Spectrogram | ComponentLane)))
    return widget
