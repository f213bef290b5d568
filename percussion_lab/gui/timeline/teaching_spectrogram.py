"""The spectrogram as the place to teach: it takes points and boxes, and shows the marks and whose sound it is."""

from PySide6.QtCore import QEvent, QPoint, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QContextMenuEvent, QFontMetrics, QMouseEvent, QPainter, QPen

from percussion_lab.gui import theme, widgets
from percussion_lab.gui.keys import native
from percussion_lab.gui.timeline import marks
from percussion_lab.gui.timeline.lane import TimeView
from percussion_lab.gui.timeline.spectrogram import Spectrogram
from percussion_lab.separate.marks import HIGHEST_HZ, WORDS, Mark
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.pictures import LOWEST_HZ
from percussion_lab.workbench.pointing import Area
from percussion_lab.workbench.workbench import Workbench

_FLAT_PX = 8  # a drag that rises less is meant as a stretch of time
_EDGE_PX = 4
_NARROWEST_PX = 3
_AS_IT_CAME = "As it came, without your work · {A} goes back"


class TeachingSpectrogram(Spectrogram):
    """While it `teaches`, a click plays the component under it and a drag draws a box; with Ctrl they seek and pan."""

    def __init__(self, workbench: Workbench, view: TimeView) -> None:
        super().__init__(workbench, view)
        self.teaches = False
        self.selects = False
        """Whether a click selects a component, as the components are in sight."""
        self.owner = widgets.label(role="tag")
        self.owner.setParent(self)
        self.owner.setAccessibleName("The component under the pointer")
        self.owner.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.owner.hide()
        self._pointing = workbench.pointing
        self._plain = False
        """The button went down with Ctrl."""
        self._corner = QPointF()
        self._drawn: Area | None = None
        """The box, while it is being dragged."""
        self.session.on(self.refresh, Topic.AREA, Topic.DOCUMENTS)
        self.session.on(self.owner.hide, Topic.ANALYSIS)

    @property
    def holds_view(self) -> bool:
        """Whether there is a box, from which the playhead must not turn the page away."""
        return bool(self._drawn or self._pointing.area)

    def rect_of(self, area: Area) -> QRectF:
        """Where an area is. What lies far out of view is cut off."""
        left, right = (min(max(self.x_at(time_s), -9), self.width() + 9) for time_s in area.span_s)
        bottom, top = (min(max(self.y_at(max(edge_hz, 1)), 0), self.height()) for edge_hz in area.span_hz)
        return QRectF(left, top, max(right - left, _NARROWEST_PX), bottom - top)

    def tags(self) -> dict[Mark, QRectF]:
        """Where the words of the marks in view are."""
        metrics = QFontMetrics(self.lane_font)
        areas = {mark: self.rect_of(Area.of(mark)) for mark in self.workbench.marking.heard}
        plot = self.plot
        return {
            mark: marks.tag_area(metrics, mark, area, plot) for mark, area in areas.items() if area.intersects(plot)
        }

    def draw(self, painter: QPainter) -> None:
        super().draw(painter)
        colours = theme.current()
        painter.save()
        painter.setClipRect(self.plot)
        tags = self.tags()
        for mark in tags:
            marks.draw_hatched(painter, mark, self.rect_of(Area.of(mark)))
        for mark, tag in tags.items():
            marks.draw_tag(painter, tag, WORDS[mark.drums], colours.side(mark.drums))
        if area := self._drawn or self._pointing.area:
            box = self.rect_of(area).adjusted(0, 0, -1, -1)
            painter.fillRect(box, theme.faded(colours.text, 0.14))
            for pen in (QPen(QColor(colours.base), 3), QPen(QColor(colours.text), 1, Qt.PenStyle.DashLine)):
                painter.setPen(pen)
                painter.drawRect(box)
        if self.workbench.teaching.as_it_came:
            self._draw_as_it_came(painter)
        painter.restore()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        super().mousePressEvent(event)
        self._plain = bool(event.modifiers() & Qt.KeyboardModifier.ControlModifier)
        self._corner = event.position()

    def clicked(self, position: QPointF) -> None:
        if mark := self._tag_at(position):
            self._pointing.set_area(Area.of(mark))
        elif self.selects and not self._plain:
            self._pointing.point(self.time_at(position.x()), self.frequency_at(position.y()), play=self.teaches)
        else:
            self._pointing.dismiss()
            super().clicked(position)

    def dragged(self, event: QMouseEvent, from_s: float) -> None:
        if self._plain or not self.teaches or self.marks_region(event):
            super().dragged(event, from_s)
        else:
            self._pointing.dismiss()
            self._drawn = self._area_to(event.position(), from_s)
            self.refresh()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        super().mouseReleaseEvent(event)
        if area := self._drawn:
            self._drawn = None
            self._pointing.set_area(area if self.rect_of(area).width() > _NARROWEST_PX else None)
            self.refresh()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        super().mouseMoveEvent(event)
        position = event.position()
        hovering = self.plot.contains(position) and event.buttons() == Qt.MouseButton.NoButton
        shape = Qt.CursorShape.CrossCursor if self.teaches and self.plot.contains(position) else None
        text = ""
        if hovering and self._tag_at(position):
            text = "Click to pick this mark, and remove it"
            shape = Qt.CursorShape.PointingHandCursor
        elif hovering and self.selects:
            text = self._pointing.name_at(self.time_at(position.x()), self.frequency_at(position.y()))
        self.setCursor(shape or Qt.CursorShape.ArrowCursor)
        self._name(text, position.toPoint())

    def leaveEvent(self, event: QEvent) -> None:
        super().leaveEvent(event)
        self.owner.hide()

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        point = event.pos()
        inside = self.workbench.marking.at(self.time_at(point.x()), self.frequency_at(point.y()))
        if inside and self.plot.contains(point):
            self._pointing.set_area(Area.of(min(inside, key=lambda mark: mark.stop_s - mark.start_s)))

    def _tag_at(self, position: QPointF) -> Mark | None:
        return next((mark for mark, tag in reversed(self.tags().items()) if tag.contains(position)), None)

    def _area_to(self, position: QPointF, from_s: float) -> Area:
        """Near an edge of the view it snaps to that, and at an end of the whole frequency axis it goes beyond."""
        view = self.view
        start_s, stop_s = sorted((from_s, self.time_at(position.x())))
        start_s = start_s if self.x_at(start_s) > self.plot.left() + _EDGE_PX else view.start_s
        stop_s = stop_s if self.x_at(stop_s) < self.plot.right() - _EDGE_PX else view.stop_s
        top, bottom = sorted(min(max(y, 0), self.height()) for y in (self._corner.y(), position.y()))
        if bottom - top < _FLAT_PX or not self.session.open:
            return Area((start_s, stop_s))
        at_bottom = self.frequency_at(bottom + _EDGE_PX) <= LOWEST_HZ
        at_top = self.frequency_at(top - _EDGE_PX) >= self.session.open.audio.rate / 2
        low_hz = 0.0 if at_bottom else round(self.frequency_at(bottom), 1)
        high_hz = HIGHEST_HZ if at_top else round(self.frequency_at(top), 1)
        return Area((start_s, stop_s), (low_hz, high_hz))

    def _name(self, text: str, pointer: QPoint) -> None:
        owner = self.owner
        owner.setText(text)
        owner.adjustSize()
        fits = pointer.x() + 14 + owner.width() <= self.width()
        x = pointer.x() + 14 if fits else pointer.x() - 8 - owner.width()
        owner.move(x, min(pointer.y() + 12, self.height() - owner.height()))
        owner.setVisible(bool(text))

    def _draw_as_it_came(self, painter: QPainter) -> None:
        colour = theme.current().good
        plot = self.plot
        painter.setPen(QPen(QColor(colour), 6))
        painter.drawRect(plot)
        font = painter.font()
        font.setPixelSize(13)
        font.setBold(True)
        painter.setFont(font)
        text = native(_AS_IT_CAME)
        width = painter.fontMetrics().horizontalAdvance(text) + 24
        marks.draw_tag(painter, QRectF(plot.center().x() - width / 2, 0, width, 24), text, colour)
