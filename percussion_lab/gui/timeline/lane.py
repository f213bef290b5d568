"""Strips on the song's time axis. They share one view, and each paints only what is in it."""

import functools

import numpy as np
from PySide6.QtCore import QEvent, QObject, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QFont, QImage, QMouseEvent, QPainter, QPaintEvent, QPixmap, QWheelEvent
from PySide6.QtWidgets import QWidget

from percussion_lab.gui import theme
from percussion_lab.gui.widgets import clock
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.workbench import Workbench

MARGIN = 12
"""Pixels right of the time axis, where the component list has its scroll bar."""
LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
CENTRE = Qt.AlignmentFlag.AlignCenter

_STEPS_S = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600)
_SHORTEST_S = 0.25
_DRAG_PX = 4
_SUBSTEPS = 8


class TimeView(QObject):
    """The stretch of the song that is on screen."""

    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.start_s, self.stop_s, self.duration_s = 0.0, 1.0, 1.0
        self.gutter = 0
        """Pixels left of the time axis: the most that any lane in sight needs."""

    @property
    def width_s(self) -> float:
        """How much is in view."""
        return self.stop_s - self.start_s

    def show(self, start_s: float, width_s: float) -> None:
        """Go there, or as near as the song allows."""
        width_s = min(max(width_s, _SHORTEST_S), self.duration_s)
        start_s = min(max(start_s, 0.0), self.duration_s - width_s)
        if (start_s, start_s + width_s) != (self.start_s, self.stop_s):
            self.start_s, self.stop_s = start_s, start_s + width_s
            self.changed.emit()

    def zoom(self, factor: float, around_s: float) -> None:
        """Magnify by `factor`; `around_s` stays where it is, or if out of view comes to the middle."""
        place = (around_s - self.start_s) / self.width_s
        width_s = min(max(self.width_s / factor, _SHORTEST_S), self.duration_s)
        self.show(around_s - (place if 0 <= place <= 1 else 0.5) * width_s, width_s)

    def reveal(self, time_s: float) -> None:
        """Turn the page if `time_s` is out of view."""
        if not self.start_s <= time_s <= self.stop_s:
            self.show(time_s - 0.05 * self.width_s, self.width_s)


class Lane(QWidget):
    """A click seeks, a drag pans, a drag with Shift marks the loop, and the wheel zooms.

    The picture is kept, so the playhead passing over it costs only a copy.
    """

    gutter_needed = 0
    region_marked = Signal()
    """A drag that marked the loop has ended."""

    def __init__(self, workbench: Workbench, view: TimeView, name: str, *topics: Topic) -> None:
        super().__init__()
        self.workbench = workbench
        self.session = workbench.session
        self.view = view
        self._picture: QPixmap | None = None
        self.moving = False
        """Only the view has moved since the last painting, so the gutter may be left as it is."""
        self._pressed: tuple[QPointF, float] | None = None
        self._dragged = False
        self.setAccessibleName(name)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.session.on(self.refresh, Topic.SONG, *topics)
        view.changed.connect(self._view_moved)

    def draw(self, painter: QPainter) -> None:
        """Paint the lane, over its background."""
        raise NotImplementedError

    def refresh(self) -> None:
        """Paint afresh soon."""
        self._picture = None
        self.update()

    def _view_moved(self) -> None:
        self.moving = True
        self.update()

    @property
    def plot(self) -> QRectF:
        """Where the time axis is."""
        return QRectF(self.view.gutter, 0, max(1, self.width() - self.view.gutter - MARGIN), self.height())

    @property
    def span_s(self) -> tuple[float, float]:
        """The times at its two ends."""
        return self.view.start_s, self.view.stop_s

    @property
    def lane_font(self) -> QFont:
        """What it is painted with."""
        font = QFont(self.font())
        font.setPixelSize(11)  # rows and gutters are laid out in pixels
        return font

    def x_at(self, time_s: float) -> float:
        """The pixel of a time."""
        start_s, stop_s = self.span_s
        return self.view.gutter + (time_s - start_s) / (stop_s - start_s) * self.plot.width()

    def time_at(self, x: float) -> float:
        """The time of a pixel."""
        start_s, stop_s = self.span_s
        return start_s + (x - self.view.gutter) / self.plot.width() * (stop_s - start_s)

    def paint_on(self, painter: QPainter) -> None:
        """The whole lane, on the screen's copy or into an exported file."""
        painter.fillRect(self.rect(), QColor(theme.current().window))
        painter.fillRect(self.plot, QColor(theme.current().base))
        painter.setFont(self.lane_font)
        if self.session.open:
            self.draw(painter)

    def draw_region(self, painter: QPainter, opacity: float) -> None:
        """Shade the loop region."""
        choice = self.workbench.listening.choice
        if choice.region_s:
            left, right = map(self.x_at, choice.region_s)
            colour = theme.current().good if choice.looping else theme.current().muted
            area = QRectF(left, 0, right - left, self.height())
            painter.fillRect(area.intersected(self.plot), theme.faded(colour, opacity))
            for x in (left, right - 1):
                painter.fillRect(QRectF(x, 0, 1, self.height()).intersected(self.plot), QColor(colour))

    def paintEvent(self, event: QPaintEvent) -> None:
        ratio = self.devicePixelRatioF()
        if self._picture is None or self._picture.size() != self.size() * ratio:
            self._picture = QPixmap(self.size() * ratio)
            self._picture.setDevicePixelRatio(ratio)
            self.moving = False
            with QPainter(self._picture) as painter:
                self.paint_on(painter)
        elif self.moving:
            with QPainter(self._picture) as painter:
                painter.setClipRect(self.plot)
                self.paint_on(painter)
            self.moving = False
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self._picture)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() in (QEvent.Type.PaletteChange, QEvent.Type.StyleChange):
            self.refresh()

    def draw_time_ticks(self, painter: QPainter, top: int, height: int) -> None:
        """Round times, in the pen's colour."""
        start_s, stop_s = self.span_s
        step = next((step for step in _STEPS_S if step / self.view.width_s * self.plot.width() >= 64), _STEPS_S[-1])
        painter.save()
        painter.setClipRect(self.plot)
        for tick in range(int(start_s / step), int(stop_s / step) + 1):
            x = round(self.x_at(tick * step))
            painter.drawLine(x, top + 4, x, top + height)
            painter.drawText(QRectF(x + 4, top, 60, height), LEFT, clock(tick * step, (step < 1) + (step < 0.1)))
        painter.restore()

    def marks_region(self, event: QMouseEvent) -> bool:
        """Whether this drag marks the loop region instead of panning."""
        return bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)

    def clicked(self, position: QPointF) -> None:
        """A click on the time axis that did not become a drag."""
        self.workbench.listening.seek(self.time_at(position.x()))

    def dragged(self, event: QMouseEvent, from_s: float) -> None:
        """The pointer has moved since it was pressed at `from_s`."""
        now_s = self.time_at(event.position().x())
        if self.marks_region(event):
            self.workbench.listening.set_region(from_s, now_s)
        else:
            self.view.show(self.view.start_s + from_s - now_s, self.view.width_s)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        x = event.position().x()
        self._dragged = False
        on_axis = event.button() == Qt.MouseButton.LeftButton and x >= self.view.gutter
        self._pressed = (event.position(), self.time_at(x)) if on_axis else None

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._pressed and (self._dragged or (event.position() - self._pressed[0]).manhattanLength() > _DRAG_PX):
            self._dragged = True
            self.dragged(event, self._pressed[1])

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._pressed and not self._dragged:
            self.clicked(event.position())
        elif self._pressed and self.marks_region(event):
            self.region_marked.emit()
        self._pressed = None

    def wheelEvent(self, event: QWheelEvent) -> None:
        across, up = event.angleDelta().x() / 120, event.angleDelta().y() / 120
        if event.modifiers() & Qt.KeyboardModifier.ShiftModifier or abs(across) > abs(up):
            self.view.show(self.view.start_s - 0.1 * (across or up) * self.view.width_s, self.view.width_s)
        else:
            self.view.zoom(1.25**up, self.time_at(event.position().x()))


def draw_area(painter: QPainter, rect: QRectF, heights: np.ndarray, colour: str, opacity: float = 1.0) -> None:
    """Fill under `heights`, 0 to 1 and one per device pixel. As an image: Qt fills a jagged polygon slowly."""
    rows = max(1, round(rect.height() * painter.device().devicePixelRatioF()))
    steps = (np.clip(heights, 0, 1) * (rows * _SUBSTEPS) + 0.5).astype(np.intp)
    draw_pixels(painter, rect, _columns(colour, opacity, rows).take(steps, axis=1))


def draw_pixels(painter: QPainter, rect: QRectF, pixels: np.ndarray) -> None:
    """Paint (rows, columns) of premultiplied 0xAARRGGBB."""
    pixels = np.ascontiguousarray(pixels, np.uint32)
    rows, columns = pixels.shape
    painter.drawImage(rect, QImage(pixels.data, columns, rows, QImage.Format.Format_ARGB32_Premultiplied))


def packed(colours: np.ndarray, opacity: np.ndarray | float = 1.0) -> np.ndarray:
    """(..., 3) colours of 0 to 255 as premultiplied 0xAARRGGBB."""
    red, green, blue, alpha = (
        np.rint(part * opacity).astype(np.uint32) for part in (*np.moveaxis(colours, -1, 0), 255)
    )
    return alpha << 24 | red << 16 | green << 8 | blue


def rgb(colour: str) -> np.ndarray:
    """Red, green and blue, 0 to 255."""
    return np.array(list(bytes.fromhex(colour[1:])), float)


@functools.cache
def _columns(colour: str, opacity: float, rows: int) -> np.ndarray:
    """A column of pixels for each height that `draw_area` tells apart."""
    cover = np.arange(rows * _SUBSTEPS + 1) / _SUBSTEPS - np.arange(rows)[::-1, None]
    return packed(rgb(colour), opacity * np.clip(cover, 0, 1))
