"""Strips on the song's time axis. They share one view, and each paints only what is in it."""

import functools

import numpy as np
from PySide6.QtCore import QEvent, QObject, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QFont, QImage, QMouseEvent, QPainter, QPaintEvent, QPixmap, QWheelEvent
from PySide6.QtWidgets import QWidget

from percussion_lab.gui import theme
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.workbench import Workbench

GUTTER = 316
"""Pixels left of the time axis, where a lane has its controls."""
MARGIN = 12
"""Pixels right of it, where the component list has its scroll bar."""
LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
CENTRE = Qt.AlignmentFlag.AlignCenter

_SHORTEST_S = 0.25
_DRAG_PX = 4
_SUBSTEPS = 8


class TimeView(QObject):
    """The stretch of the song that is on screen."""

    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.start_s, self.stop_s, self.duration_s = 0.0, 1.0, 1.0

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

    def __init__(self, workbench: Workbench, view: TimeView, name: str, *topics: Topic) -> None:
        super().__init__()
        self.workbench = workbench
        self.session = workbench.session
        self.view = view
        self._picture: QPixmap | None = None
        self.moving = False
        """Only the view has moved since the last painting, so the gutter may be left as it is."""
        self._pressed: tuple[float, float] | None = None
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
        return QRectF(GUTTER, 0, max(1, self.width() - GUTTER - MARGIN), self.height())

    @property
    def span_s(self) -> tuple[float, float]:
        """The times at its two ends."""
        return self.view.start_s, self.view.stop_s

    def x_at(self, time_s: float) -> float:
        """The pixel of a time."""
        start_s, stop_s = self.span_s
        return GUTTER + (time_s - start_s) / (stop_s - start_s) * self.plot.width()

    def time_at(self, x: float) -> float:
        """The time of a pixel."""
        start_s, stop_s = self.span_s
        return start_s + (x - GUTTER) / self.plot.width() * (stop_s - start_s)

    def paint_on(self, painter: QPainter) -> None:
        """The whole lane, on the screen's copy or into an exported file."""
        painter.fillRect(self.rect(), QColor(theme.current().window))
        painter.fillRect(self.plot, QColor(theme.current().base))
        font = QFont(self.font())
        font.setPixelSize(11)  # rows and gutters are laid out in pixels
        painter.setFont(font)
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
        self._pressed = (x, self.time_at(x)) if event.button() == Qt.MouseButton.LeftButton and x >= GUTTER else None

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._pressed and (self._dragged or abs(event.position().x() - self._pressed[0]) > _DRAG_PX):
            self._dragged = True
            self.dragged(event, self._pressed[1])

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._pressed and not self._dragged:
            self.clicked(event.position())
        self._pressed = None

    def wheelEvent(self, event: QWheelEvent) -> None:
        across, up = event.angleDelta().x() / 120, event.angleDelta().y() / 120
        if event.modifiers() & Qt.KeyboardModifier.ShiftModifier or abs(across) > abs(up):
            self.view.show(self.view.start_s - 0.1 * (across or up) * self.view.width_s, self.view.width_s)
        else:
            self.view.zoom(1.25**up, self.time_at(event.position().x()))


def peaks_per_pixel(values: np.ndarray, start: float, stop: float, pixels: int) -> np.ndarray:
    """A non-negative curve between two fractional indices: its peak in each pixel, or interpolated when zoomed in."""
    edges = np.linspace(start, stop, pixels + 1)
    centres = (edges[:-1] + edges[1:]) / 2
    inside = (centres >= -0.5) & (centres <= len(values) - 0.5)
    heights = np.zeros(pixels, np.float32)
    if stop - start < pixels:
        low, high = max(0, int(start) - 1), min(len(values), int(stop) + 2)
        if high > low:
            heights[inside] = np.interp(centres[inside], np.arange(low, high), values[low:high])
    elif inside.any():
        firsts = np.clip(np.rint(edges[:-1][inside]), 0, len(values) - 1).astype(np.intp)
        heights[inside] = np.maximum.reduceat(values[: max(firsts[-1] + 1, round(edges[1:][inside][-1]))], firsts)
    return heights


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
