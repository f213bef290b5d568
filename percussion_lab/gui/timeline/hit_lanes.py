"""Three lanes of hits, to see and to correct."""

import bisect
import dataclasses

from PySide6.QtCore import QEvent, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPen

from percussion_lab.gui import theme
from percussion_lab.gui.timeline.lane import CENTRE, RIGHT, Lane, TimeView
from percussion_lab.gui.widgets import tip, with_own_selection
from percussion_lab.transcribe.hit import DRUMS, Hit
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.workbench import Workbench

TITLES = {"hihat": "Hi-hat", "snare": "Snare", "kick": "Kick"}
_ORDER = DRUMS[::-1]
_HEIGHT = 24
_REACH_PX = 6
_NUDGE_S = 0.005
_KEYS = (Qt.Key.Key_Delete, Qt.Key.Key_Backspace, Qt.Key.Key_Left, Qt.Key.Key_Right)
_MOST_DRAWN = 3000


class HitLanes(Lane):
    """A double click adds a hit, a drag moves it, and a right click or Delete removes it."""

    gutter_needed = 104

    def __init__(self, workbench: Workbench, view: TimeView) -> None:
        super().__init__(workbench, view, "Kick, snare and hi-hat hits", Topic.HITS)
        self.selected: Hit | None = None
        self._moved: Hit | None = None
        self.setFixedHeight(_HEIGHT * len(DRUMS) + 2)
        with_own_selection(self)
        self.setToolTip(tip("Double-click to add a hit, drag to move it, right-click or Delete to remove it."))

    def place_of(self, time_s: float, drum: str) -> QPointF:
        """Where a hit is drawn."""
        return QPointF(self.x_at(time_s), 2 + (_ORDER.index(drum) + 0.5) * _HEIGHT)

    def draw(self, painter: QPainter) -> None:
        colours = theme.current()
        hits = self.session.transcription.hits
        matching = self.workbench.transcribing.matching
        painter.setPen(QColor(colours.muted))
        for row, drum in enumerate(_ORDER):
            count = sum(hit.drum == drum for hit in hits)
            painter.fillRect(QRectF(self.view.gutter, 1 + row * _HEIGHT, self.plot.width(), 1), QColor(colours.line))
            painter.drawText(
                QRectF(0, 2 + row * _HEIGHT, self.view.gutter - 6, _HEIGHT), RIGHT, f"{count}  {TITLES[drum]}"
            )
        if not hits and not matching:
            painter.drawText(self.plot, CENTRE, "Press T to transcribe, or double-click to add a hit")
        painter.setClipRect(self.plot)
        added = set(self.session.transcription.added)
        shown = self._in_view(hits)
        found, own = QColor(colours.drum), QColor(colours.text)
        for hit in shown[:: len(shown) // _MOST_DRAWN + 1]:
            self._draw_hit(painter, hit, own if hit in added else found, 3 if len(shown) < self.plot.width() else 1)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(QColor(colours.bad), 1.5))
        for hit in self._in_view(list(matching.misses)) if matching else ():
            painter.drawEllipse(self.place_of(hit.time_s, hit.drum), 4, 4)
        for hit in self._in_view(list(matching.extras)) if matching else ():
            centre = self.place_of(hit.time_s, hit.drum)
            for slant in (QPointF(4, 4), QPointF(4, -4)):
                painter.drawLine(centre - slant, centre + slant)
        if marked := self._moved or self._selection():
            painter.setPen(QPen(own, 1.5))
            centre = self.place_of(marked.time_s, marked.drum)
            painter.drawRoundedRect(QRectF(centre.x() - 5, centre.y() - 9, 10, 18), 2, 2)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        super().mousePressEvent(event)
        self.selected = self._under(event.position())
        if self.selected and event.button() == Qt.MouseButton.RightButton:
            self.workbench.transcribing.delete(self.selected)
        self.refresh()

    def clicked(self, position: QPointF) -> None:
        if not self.selected:
            super().clicked(position)

    def dragged(self, event: QMouseEvent, from_s: float) -> None:
        if self.selected:
            pointed = self._hit_at(event.position())
            self._moved = dataclasses.replace(self.selected, time_s=pointed.time_s, drum=pointed.drum, confidence=1.0)
            self.refresh()
        else:
            super().dragged(event, from_s)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        super().mouseReleaseEvent(event)
        moved = self._moved
        self._moved = None
        if moved and self.selected:
            self._move(self.selected, moved)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if self.plot.contains(event.position()) and not self._under(event.position()):
            self.selected = self._hit_at(event.position())
            self.workbench.transcribing.add(self.selected)

    def event(self, event: QEvent) -> bool:
        # Delete is claimed even with no hit selected: pressed twice, it must not go on to clear a label.
        if isinstance(event, QKeyEvent) and event.key() in (_KEYS if self._selection() else _KEYS[:2]):
            event.accept()
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        hit = self._selection()
        if not hit or event.key() not in _KEYS:
            super().keyPressEvent(event)
        elif event.key() in _KEYS[:2]:
            self.workbench.transcribing.delete(hit)
        else:
            time_s = max(0.0, hit.time_s + (_NUDGE_S if event.key() == Qt.Key.Key_Right else -_NUDGE_S))
            self._move(hit, dataclasses.replace(hit, time_s=time_s, confidence=1.0))

    def _move(self, hit: Hit, to: Hit) -> None:
        self.workbench.transcribing.move(hit, to)
        self.selected = to

    def _selection(self) -> Hit | None:
        return self.selected if self.selected and self.selected in self.session.transcription.hits else None

    def _draw_hit(self, painter: QPainter, hit: Hit, colour: QColor, width: int) -> None:
        centre = self.place_of(hit.time_s, hit.drum)
        height = 5 + 11 * hit.velocity
        painter.fillRect(QRectF(round(centre.x() - width / 2), centre.y() - height / 2, width, height), colour)

    def _in_view(self, hits: list[Hit]) -> list[Hit]:
        low, high = (bisect.bisect(hits, time_s, key=lambda hit: hit.time_s) for time_s in self.span_s)
        return hits[max(0, low - len(DRUMS)) : high]

    def _hit_at(self, position: QPointF) -> Hit:
        time_s = min(max(self.time_at(position.x()), 0.0), self.view.duration_s)
        return Hit(round(time_s, 4), _ORDER[min(max(int((position.y() - 2) // _HEIGHT), 0), len(DRUMS) - 1)])

    def _under(self, position: QPointF) -> Hit | None:
        pointed = self._hit_at(position)
        own = [hit for hit in self._in_view(self.session.transcription.hits) if hit.drum == pointed.drum]
        nearest = min(own, key=lambda hit: abs(hit.time_s - pointed.time_s), default=None)
        return nearest if nearest and abs(self.x_at(nearest.time_s) - position.x()) <= _REACH_PX else None
