"""The ruler of bars and beats, with the tempo beside it."""

import bisect

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter
from PySide6.QtWidgets import QToolButton

from percussion_lab.gui import theme, widgets
from percussion_lab.gui.timeline.lane import LEFT, Lane, TimeView
from percussion_lab.transcribe.beat_grid import BeatGrid
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.song_beats import summary
from percussion_lab.workbench.workbench import Workbench

_HEIGHT = 22
_LEAST_BAR_PX = 36
_LEAST_BEAT_PX = 7


class BarRuler(Lane):
    """Dragging along it marks the loop, and a double click loops a bar. The window gives `tempo` its menu."""

    gutter_needed = 104

    def __init__(self, workbench: Workbench, view: TimeView) -> None:
        super().__init__(workbench, view, "Bars and beats", Topic.LISTENING, Topic.DOCUMENTS)
        self.setFixedHeight(_HEIGHT)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.setToolTip(
            widgets.tip("Double-click a bar to loop it, or drag over several. Right-click to correct them.")
        )
        self.tempo = QToolButton(self)
        self.tempo.setObjectName("tempo")
        self.tempo.setGeometry(4, 1, self.gutter_needed - 8, _HEIGHT - 2)
        self.tempo.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.session.on(self._show_tempo, Topic.SONG, Topic.DOCUMENTS)
        self._show_tempo()

    def marks_region(self, event: QMouseEvent) -> bool:
        return True

    def draw(self, painter: QPainter) -> None:
        colours = theme.current()
        beats = self.workbench.transcribing.beats
        painter.fillRect(self.plot, QColor(colours.window))
        self.draw_region(painter, 0.35)
        painter.setClipRect(self.plot)
        painter.setPen(QColor(colours.muted))
        if beats.grid:
            self._draw_beats(painter, beats.grid)
        else:
            text = "This song has no steady pulse" if beats.state else "Find the bars, and loops snap to them"
            painter.drawText(self.plot.adjusted(4, 0, 0, 0), LEFT, text)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and self.plot.contains(event.position()):
            self.workbench.listening.loop_bar(self.time_at(event.position().x()))

    def _draw_beats(self, painter: QPainter, grid: BeatGrid) -> None:
        for x in beat_lines(self, grid):
            painter.drawLine(x, _HEIGHT - 5, x, _HEIGHT)
        painter.setPen(QColor(theme.current().text))
        for number, x in bar_lines(self, grid).items():
            painter.drawLine(x, 3, x, _HEIGHT)
            painter.drawText(QRectF(x + 4, 0, _LEAST_BAR_PX, _HEIGHT - 3), LEFT, str(number))

    def _show_tempo(self) -> None:
        beats = self.workbench.transcribing.beats
        grid = beats.grid
        if grid:
            self.tempo.setText(f"{grid.tempo_bpm:.0f} bpm, {grid.metre}/4 ▾")
            widgets.describe(self.tempo, "Tempo and metre", f"{summary(grid)}. Click to correct them.")
        else:
            self.tempo.setText("Find again" if beats.state else "Find the bars")
            widgets.describe(self.tempo, "Find the bars", "Track the beats and bars, from the hits and the mix")


def bar_lines(lane: Lane, grid: BeatGrid) -> dict[int, int]:
    """The pixels of the bar lines in view, by the bars' numbers. Where they crowd, every second, fourth and so on."""
    step = 1
    while step * grid.metre * _beat_px(lane, grid) < _LEAST_BAR_PX:
        step *= 2
    first, stop = (bisect.bisect(grid.downbeats_s, time_s) for time_s in lane.span_s)
    first = max(first - 1, 0) // step * step
    return {index + 1: round(lane.x_at(grid.downbeats_s[index])) for index in range(first, stop, step)}


def beat_lines(lane: Lane, grid: BeatGrid) -> list[int]:
    """The pixels of the beats in view; none where they would crowd."""
    if _beat_px(lane, grid) < _LEAST_BEAT_PX:
        return []
    first, stop = (bisect.bisect(grid.times_s, time_s) for time_s in lane.span_s)
    return [round(lane.x_at(time_s)) for time_s in grid.times_s[first:stop]]


def _beat_px(lane: Lane, grid: BeatGrid) -> float:
    return 60 / (grid.tempo_bpm or 60) / lane.view.width_s * lane.plot.width()
