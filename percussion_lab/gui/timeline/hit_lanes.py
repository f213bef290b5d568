"""A lane of hits for each drum of the kit, to see and to correct."""

import bisect
import collections
import dataclasses
from collections.abc import Callable, Sequence

from PySide6.QtCore import QEvent, QPointF, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPen

from percussion_lab.gui import theme
from percussion_lab.gui.timeline.bar_ruler import bar_lines, beat_lines
from percussion_lab.gui.timeline.lane import CENTRE, LEFT, RIGHT, Lane, TimeView
from percussion_lab.gui.widgets import tip, with_own_selection
from percussion_lab.transcribe.hit import DRUMS, Hit
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.transcribing import DRUM_TITLES
from percussion_lab.workbench.workbench import Workbench

_ORDER = ("crash", "ride", "hihat-open", "hihat", "tom", "snare", "kick")
"""From the top down, as in drum notation."""
_HEIGHT = 28
_LEAST_HEIGHT = 12
_REACH_PX = 6
_DELETING = (Qt.Key.Key_Delete, Qt.Key.Key_Backspace)
_NUDGES_S = {Qt.Key.Key_Left: -0.005, Qt.Key.Key_Right: 0.005}
_LANE_STEPS = {Qt.Key.Key_Up: -1, Qt.Key.Key_Down: 1}
_KEYS = (*_DELETING, *_NUDGES_S, *_LANE_STEPS)
_MOST_DRAWN = 3000


class HitLanes(Lane):
    """A double click adds a hit, a drag moves it, and a right click or Delete removes it.

    Empty lanes are hidden, but not one that was emptied here: the others would jump under the pointer.
    """

    gutter_needed = 104

    def __init__(self, workbench: Workbench, view: TimeView) -> None:
        super().__init__(workbench, view, "The hits of each drum", Topic.HITS, Topic.DOCUMENTS, Topic.LISTENING)
        self.selected: Hit | None = None
        self.drums: list[str] = []
        """Those that have a lane, from the top down."""
        self.whole_kit = False
        """Whether empty lanes are shown too."""
        self._moved: Hit | None = None
        self._editing = False
        with_own_selection(self)
        self.setToolTip(
            tip("Double-click to add a hit, drag it in time or to another drum, right-click or Delete to remove it.")
        )
        self.session.on(self._choose_lanes, Topic.HITS)
        self._choose_lanes()

    def toggle_whole_kit(self) -> None:
        """Show or hide the empty lanes."""
        self.whole_kit = not self.whole_kit
        self._choose_lanes()

    def sizeHint(self) -> QSize:
        return QSize(0, _HEIGHT * len(self.drums))

    def place_of(self, time_s: float, drum: str) -> QPointF:
        """Where a hit is drawn."""
        return QPointF(self.x_at(time_s), (self.drums.index(drum) + 0.5) * self._lane_height)

    def draw(self, painter: QPainter) -> None:
        colours = theme.current()
        hits = self._hits
        self._draw_lanes(painter)
        if not hits and not self.workbench.transcribing.matching:
            painter.drawText(self.plot, CENTRE, "Press T to find the hits, or double-click to add one")
        painter.setClipRect(self.plot)
        self._draw_grid(painter)
        self.draw_region(painter, 0.06)
        added = set(self.session.transcription.added)
        shown = self._in_view(hits)
        found, own = QColor(colours.drum), QColor(colours.text)
        for hit in shown[:: len(shown) // _MOST_DRAWN + 1]:
            self._draw_hit(painter, hit, own if hit in added else found, 3 if len(shown) < self.plot.width() else 1)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        self._draw_errors(painter)
        if marked := self._moved or self._selection():
            painter.setPen(QPen(own, 1.5))
            centre = self.place_of(marked.time_s, marked.drum)
            height = self._lane_height - 4
            painter.drawRoundedRect(QRectF(centre.x() - 5, centre.y() - height / 2, 10, height), 2, 2)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        super().mousePressEvent(event)
        self.selected = self._under(event.position())
        if self.selected and event.button() == Qt.MouseButton.RightButton:
            self._edit(self.workbench.transcribing.delete, self.selected)
        self.refresh()

    def clicked(self, position: QPointF) -> None:
        if not self.selected:
            super().clicked(position)

    def dragged(self, event: QMouseEvent, from_s: float) -> None:
        if not self.selected:
            super().dragged(event, from_s)
            return
        drum = self._hit_at(event.position()).drum
        by_s = self.time_at(event.position().x()) - from_s
        # A hand that drags to another lane strays a little, and must not move the hit in time.
        if drum != self.selected.drum and abs(event.position().x() - self.x_at(from_s)) <= _REACH_PX:
            by_s = 0.0
        self._moved = self._displaced(self.selected, by_s, drum)
        self.refresh()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        super().mouseReleaseEvent(event)
        moved = self._moved
        self._moved = None
        if moved and self.selected:
            self._move(self.selected, moved)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        adding = event.button() == Qt.MouseButton.LeftButton and self.plot.contains(event.position())
        if adding and not self._under(event.position()):
            self.selected = self._hit_at(event.position())
            self._edit(self.workbench.transcribing.add, self.selected)

    def event(self, event: QEvent) -> bool:
        # Delete is claimed even with no hit selected: pressed twice, it must not go on to clear a label.
        if isinstance(event, QKeyEvent) and event.key() in (_KEYS if self._selection() else _DELETING):
            event.accept()
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        hit = self._selection()
        if not hit or event.key() not in _KEYS:
            super().keyPressEvent(event)
        elif event.key() in _DELETING:
            self._edit(self.workbench.transcribing.delete, hit)
        else:
            key = Qt.Key(event.key())
            drum = self._drum_at(self.drums.index(hit.drum) + _LANE_STEPS.get(key, 0))
            self._move(hit, self._displaced(hit, _NUDGES_S.get(key, 0.0), drum))

    @property
    def _hits(self) -> list[Hit]:
        return self.session.transcription.kit_hits

    @property
    def _lane_height(self) -> float:
        return self.height() / len(self.drums)

    def _choose_lanes(self) -> None:
        if self._editing:
            return
        played = {hit.drum for hit in (*self._hits, *(self.workbench.transcribing.reference or ()))}
        self.drums = [drum for drum in _ORDER if self.whole_kit or drum in (played or DRUMS)]
        self.setMinimumHeight(_LEAST_HEIGHT * len(self.drums))
        self.updateGeometry()
        self.refresh()

    def _edit(self, change: Callable[..., None], *hits: Hit) -> None:
        self._editing = True
        try:
            change(*hits)
        finally:
            self._editing = False

    def _displaced(self, hit: Hit, by_s: float, drum: str) -> Hit:
        time_s = round(min(max(hit.time_s + by_s, 0.0), self.view.duration_s), 4) if by_s else hit.time_s
        key = hit.key if drum == hit.drum else 0
        return dataclasses.replace(hit, time_s=time_s, drum=drum, confidence=1.0, key=key)

    def _move(self, hit: Hit, to: Hit) -> None:
        if (to.time_s, to.drum) != (hit.time_s, hit.drum):
            self._edit(self.workbench.transcribing.move, hit, to)
            self.selected = to

    def _selection(self) -> Hit | None:
        return self.selected if self.selected and self.selected in self._hits else None

    def _draw_lanes(self, painter: QPainter) -> None:
        colours = theme.current()
        counts = collections.Counter(hit.drum for hit in self._hits)
        for row, drum in enumerate(self.drums):
            top = round(row * self._lane_height)
            painter.fillRect(QRectF(0, top, self.plot.right(), 1), QColor(colours.line))
            caption = QRectF(self.view.gutter - self.gutter_needed + 6, top, self.gutter_needed - 11, self._lane_height)
            painter.setPen(QColor(colours.text))
            painter.drawText(caption, LEFT, DRUM_TITLES[drum])
            painter.setPen(QColor(colours.muted))
            painter.drawText(caption, RIGHT, str(counts[drum]))

    def _draw_grid(self, painter: QPainter) -> None:
        colours = theme.current()
        if grid := self.workbench.transcribing.beats.grid:
            for x in beat_lines(self, grid):
                painter.fillRect(x, 0, 1, self.height(), theme.faded(colours.muted, 0.15))
            for x in bar_lines(self, grid).values():
                painter.fillRect(x, 0, 1, self.height(), theme.faded(colours.muted, 0.5))

    def _draw_hit(self, painter: QPainter, hit: Hit, colour: QColor, width: int) -> None:
        centre = self.place_of(hit.time_s, hit.drum)
        height = (0.25 + 0.5 * hit.velocity) * self._lane_height
        painter.fillRect(QRectF(round(centre.x() - width / 2), centre.y() - height / 2, width, height), colour)

    def _draw_errors(self, painter: QPainter) -> None:
        if matching := self.workbench.transcribing.matching:
            painter.setPen(QPen(QColor(theme.current().bad), 1.5))
            for hit in self._in_view(matching.misses):
                painter.drawEllipse(self.place_of(hit.time_s, hit.drum), 4, 4)
            for hit in self._in_view(matching.extras):
                centre = self.place_of(hit.time_s, hit.drum)
                for slant in (QPointF(4, 4), QPointF(4, -4)):
                    painter.drawLine(centre - slant, centre + slant)

    def _in_view(self, hits: Sequence[Hit]) -> Sequence[Hit]:
        low, high = (bisect.bisect(hits, time_s, key=lambda hit: hit.time_s) for time_s in self.span_s)
        return hits[max(0, low - len(_ORDER)) : high]

    def _drum_at(self, row: int) -> str:
        return self.drums[min(max(row, 0), len(self.drums) - 1)]

    def _hit_at(self, position: QPointF) -> Hit:
        time_s = min(max(self.time_at(position.x()), 0.0), self.view.duration_s)
        return Hit(round(time_s, 4), self._drum_at(int(position.y() // self._lane_height)))

    def _under(self, position: QPointF) -> Hit | None:
        pointed = self._hit_at(position)
        own = [hit for hit in self._in_view(self._hits) if hit.drum == pointed.drum]
        nearest = min(own, key=lambda hit: abs(hit.time_s - pointed.time_s), default=None)
        return nearest if nearest and abs(self.x_at(nearest.time_s) - position.x()) <= _REACH_PX else None
