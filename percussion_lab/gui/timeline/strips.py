"""The thin lanes: the overview of the whole song, the ruler, and the onsets with their accent curve."""

import math

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF
from PySide6.QtGui import QColor, QMouseEvent, QPainter

from percussion_lab.audio.clip import Audio
from percussion_lab.gui import theme
from percussion_lab.gui.timeline.lane import RIGHT, Lane, TimeView, draw_area
from percussion_lab.gui.timeline.marks import draw_hatched
from percussion_lab.gui.widgets import tip
from percussion_lab.parallel import spans
from percussion_lab.progress import Progress
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.matrices import peaks_per_pixel
from percussion_lab.workbench.workbench import Workbench


class Overview(Lane):
    """The whole song's level, with a frame around what is in view."""

    def __init__(self, workbench: Workbench, view: TimeView) -> None:
        super().__init__(workbench, view, "Overview of the song", Topic.LISTENING, Topic.DOCUMENTS, Topic.ANALYSIS)
        self._levels = np.zeros(1, np.float32)
        self.setFixedHeight(26)
        self.setToolTip(tip("The whole song. Click to go there; drag to move the view."))
        self.session.on(self._measure, Topic.SONG)

    @property
    def span_s(self) -> tuple[float, float]:
        return 0.0, self.view.duration_s

    def draw(self, painter: QPainter) -> None:
        colours = theme.current()
        plot = self.plot
        pixels = round(plot.width() * self.devicePixelRatioF())
        draw_area(
            painter,
            plot.adjusted(0, 4, 0, 0),
            peaks_per_pixel(self._levels, 0, len(self._levels), pixels),
            colours.muted,
            0.55,
        )
        self.draw_region(painter, 0.25)
        for mark in self.workbench.marking.heard:
            left, right = self.x_at(mark.start_s), self.x_at(mark.stop_s)
            draw_hatched(painter, mark, QRectF(left, 0, max(3, right - left), self.height()))
        left, right = self.x_at(self.view.start_s), self.x_at(self.view.stop_s)
        if self.view.width_s < self.view.duration_s:
            painter.setPen(QColor(colours.text))
            painter.setBrush(theme.faded(colours.text, 0.1))
            painter.drawRect(QRectF(left, 0, max(2, right - left - 1), self.height() - 1))
        painter.setPen(QColor(colours.muted))
        painter.drawText(QRectF(0, 0, plot.left() - 6, self.height()), RIGHT, "whole song")

    def clicked(self, position: QPointF) -> None:
        super().clicked(position)
        self._centre(position)

    def dragged(self, event: QMouseEvent, from_s: float) -> None:
        if self.marks_region(event):
            super().dragged(event, from_s)
        else:
            self._centre(event.position())

    def _centre(self, position: QPointF) -> None:
        self.view.show(self.time_at(position.x()) - self.view.width_s / 2, self.view.width_s)

    def _measure(self) -> None:
        def measured(levels: np.ndarray) -> None:
            self._levels = levels
            self.refresh()

        measured(np.zeros(1, np.float32))
        if song := self.session.open:
            self.session.jobs.start("overview", lambda progress: _levels(song.audio, progress), measured)


def _levels(audio: Audio, progress: Progress) -> np.ndarray:
    step = math.ceil(len(audio) / 2048)
    levels = []
    for start, stop in spans(len(audio), 32 * step):
        progress(start / len(audio), "")
        block = audio.block(start, start + math.ceil((stop - start) / step) * step).reshape(-1, step * audio.channels)
        levels.append(np.sqrt(np.einsum("ij,ij->i", block, block)))
    joined = np.concatenate(levels)
    return joined / (joined.max() or 1)


class Ruler(Lane):
    """The time axis. Dragging along it marks the loop."""

    def __init__(self, workbench: Workbench, view: TimeView) -> None:
        super().__init__(workbench, view, "Time ruler", Topic.LISTENING)
        self.setFixedHeight(20)
        self.setToolTip(tip("Drag here to mark a loop; click to seek."))

    def marks_region(self, event: QMouseEvent) -> bool:
        return True

    def draw(self, painter: QPainter) -> None:
        colours = theme.current()
        painter.fillRect(self.plot, QColor(colours.window))
        self.draw_region(painter, 0.35)
        painter.setPen(QColor(colours.muted))
        painter.drawText(QRectF(0, 0, self.view.gutter - 6, self.height()), RIGHT, "min:s")
        self.draw_time_ticks(painter, 0, self.height())


class OnsetStrip(Lane):
    """The accent curve, and a tick at each onset."""

    def __init__(self, workbench: Workbench, view: TimeView) -> None:
        super().__init__(workbench, view, "Onsets and their accent curve", Topic.COMPONENTS)
        self.setFixedHeight(26)

    def draw(self, painter: QPainter) -> None:
        colours = theme.current()
        analysis = self.workbench.comparing.own
        plot = self.plot
        onsets = analysis.result.onsets if analysis else None
        painter.setPen(QColor(colours.muted))
        caption = f"{len(onsets.times_s)} onsets" if onsets else ""
        painter.drawText(QRectF(0, 0, self.view.gutter - 6, self.height()), RIGHT, caption)
        if onsets:
            start, stop = (time_s * onsets.frame_rate for time_s in self.span_s)
            heights = peaks_per_pixel(onsets.accent, start, stop, round(plot.width() * self.devicePixelRatioF()))
            draw_area(painter, plot.adjusted(0, 8, 0, 0), heights, colours.muted, 0.8)
            low, high = np.searchsorted(onsets.times_s, self.span_s)
            places = np.unique(np.rint(np.interp(onsets.times_s[low:high], self.span_s, (plot.left(), plot.right()))))
            painter.setPen(QColor(colours.text))
            painter.drawLines([QLineF(x, 1, x, 6) for x in places.tolist()])
