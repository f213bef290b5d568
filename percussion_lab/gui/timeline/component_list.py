"""A row per component. Only the rows in view are painted, so hundreds cost no more than ten."""

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QScrollBar

from percussion_lab.batch.labelled_analysis import LabelledAnalysis
from percussion_lab.gui import theme
from percussion_lab.gui.timeline.component_lane import ComponentLane, class_text
from percussion_lab.gui.timeline.component_row import HEIGHT, PARTS, WIDTH, RowState, draw_controls, draw_gain
from percussion_lab.gui.timeline.lane import LEFT, MARGIN, RIGHT, TimeView
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.labelling import WORDS
from percussion_lab.workbench.rows import DOUBT
from percussion_lab.workbench.transcribing import DRUM_TITLES
from percussion_lab.workbench.workbench import Workbench

_HEADER = 18
_HEADINGS = {"key": "#", "drum": "Label", "basis": "Basis"}
_BUTTONS = {
    "drum": "Label it percussive (D)",
    "not drum": "Label it not percussive (N)",
    "mute": "Mute (M)",
    "solo": "Solo (S)",
}
_MOST_AHEAD = 3


class ComponentList(ComponentLane):
    """Each row has buttons to label, mute and solo it."""

    gutter_needed = WIDTH

    def __init__(self, workbench: Workbench, view: TimeView) -> None:
        super().__init__(workbench, view, "Components", Topic.LISTENING, Topic.NAMES)
        self.detailed = False
        """Whether predictions show their confidence as a figure."""
        self._clicking = False
        self.bar = QScrollBar(self)
        self.bar.setAccessibleName("Scroll the components")
        self.bar.setSingleStep(HEIGHT)
        self.bar.valueChanged.connect(self.refresh)
        self.setMinimumHeight(_HEADER + 2 * HEIGHT)
        self.session.on(self._fit_bar, Topic.ROWS)
        self.session.on(self._reveal, Topic.SELECTION)

    def place_of(self, key: str, part: str = "key") -> QPointF:
        """The middle of a part of a component's row."""
        return PARTS[part].center() + QPointF(0, self._top(self.workbench.rows.keys.index(key)))

    def draw(self, painter: QPainter) -> None:
        analysis = self.session.analysis
        places = self.workbench.rows.places
        colours = theme.current()
        painter.setPen(QColor(colours.muted))
        if not analysis or not analysis.decomposition or not places:
            self.draw_emptiness(painter)
            return
        painter.fillRect(QRectF(0, 0, self.width(), _HEADER), QColor(colours.window))
        for part, title in _HEADINGS.items():
            painter.drawText(QRectF(PARTS[part].left(), 0, 100, _HEADER), LEFT, title)
        gain = "Gain, 0 to 1" if self.detailed else "When it sounds"
        painter.drawText(QRectF(self.view.gutter + 4, 0, 300, _HEADER), LEFT, gain)
        if self.detailed and self.plot.width() > painter.fontMetrics().horizontalAdvance(f"{gain}    Confidence"):
            painter.drawText(QRectF(0, 0, self.plot.right() - 4, _HEADER), RIGHT, "Confidence")
        painter.setClipRect(QRectF(0, _HEADER, self.width(), self.height()), Qt.ClipOperation.IntersectClip)
        strip = self.workbench.listening.mixer
        names = self.workbench.transcribing.names
        offers = self.workbench.labelling.offers
        first = self.bar.value() // HEIGHT
        for row, place in enumerate(places[first : first + self.height() // HEIGHT + 2], first):
            key = analysis.components[place].key
            label = analysis.annotations.labels.get(key)
            level_db = strip.levels_db.get(key)
            notes = [
                "prediction changed" if key in self.workbench.learning.changed and not label else "",
                f"earlier: {WORDS[offers[key].percussive]}" if key in offers else "",
                f"{level_db:+.0f} dB" if level_db else "",
                DRUM_TITLES.get(names[place], names[place]).lower(),
                self._verdict(analysis, place),
            ]
            state = RowState(
                analysis.components[place],
                bool(analysis.percussive[place]),
                label.source if label else None,
                float(
                    (analysis.drum_parts if analysis.shared[place] and analysis.classifier else analysis.confidence)[
                        place
                    ]
                ),
                bool(analysis.shared[place]),
                *(key in self.session.selection, key in strip.muted, key in strip.soloed),
                list(filter(None, notes)),
            )
            painter.save()
            painter.translate(0, self._top(row))
            draw_gain(painter, state, analysis.decomposition, self.plot, self.span_s)
            if not self.moving:
                draw_controls(painter, state, analysis.decomposition)
            painter.restore()

    def key_at(self, position: QPointF) -> str | None:
        return self._under(position)[0]

    def explanation(self, position: QPointF) -> str:
        return _BUTTONS.get(self._under(position)[1]) or super().explanation(position)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        key, part = self._under(event.position())
        self._clicking = True
        try:
            if key is None or part not in _BUTTONS or event.button() != Qt.MouseButton.LeftButton:
                super().mousePressEvent(event)
            else:
                self._press(part, self.session.selection if key in self.session.selection else (key,))
        finally:
            self._clicking = False

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        part = self._under(event.position())[1]
        if part in ("mute", "solo"):
            self.mousePressEvent(event)
        elif part not in _BUTTONS:
            super().mouseDoubleClickEvent(event)

    def wheelEvent(self, event: QWheelEvent) -> None:
        if event.modifiers() or abs(event.angleDelta().x()) > abs(event.angleDelta().y()):
            super().wheelEvent(event)
        else:
            self.bar.setValue(self.bar.value() - (event.pixelDelta().y() or event.angleDelta().y() * HEIGHT // 60))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.bar.setGeometry(self.width() - MARGIN, _HEADER, MARGIN, self.height() - _HEADER)
        self._fit_bar()

    def _press(self, button: str, keys: tuple[str, ...]) -> None:
        if button == "mute":
            self.workbench.listening.toggle_mute(keys)
        elif button == "solo":
            self.workbench.listening.toggle_solo(keys)
        else:
            self.workbench.labelling.label(button == "drum", keys)

    def _verdict(self, analysis: LabelledAnalysis, place: int) -> str:
        """At most one figure, and only where the buttons do not say it all."""
        if analysis.labelled[place] or not analysis.classifier:
            return ""
        if analysis.shared[place]:
            return class_text(analysis, place)
        if self.detailed:
            return f"{analysis.confidence[place]:.2f}"
        return "unsure" if abs(analysis.confidence[place] - analysis.threshold) < DOUBT else ""

    def _top(self, row: int) -> int:
        return _HEADER + row * HEIGHT - self.bar.value()

    def _under(self, position: QPointF) -> tuple[str | None, str]:
        keys = self.workbench.rows.keys
        (row, y) = divmod(position.y() - _HEADER + self.bar.value(), HEIGHT)
        if position.y() < _HEADER or row >= len(keys):
            return None, ""
        inside = (name for name, rect in PARTS.items() if rect.adjusted(-1, -3, 1, 5).contains(position.x(), y))
        return keys[int(row)], next(inside, "")

    def _fit_bar(self) -> None:
        page = self.height() - _HEADER
        self.bar.setPageStep(page)
        self.bar.setMaximum(max(0, len(self.workbench.rows.places) * HEIGHT - page))
        self.bar.setVisible(self.bar.maximum() > 0)
        self.refresh()

    def _reveal(self) -> None:
        keys = self.workbench.rows.keys
        selection = self.session.selection
        if selection and selection[-1] in keys:
            top = keys.index(selection[-1]) * HEIGHT
            page = self.bar.pageStep()
            # By keyboard, the rows that come next stay in sight. Under a click, the rows stay where they are.
            margin = 0 if self._clicking else min(_MOST_AHEAD * HEIGHT, (page - HEIGHT) * 2 // 3)
            self.bar.setValue(min(max(self.bar.value(), top + HEIGHT + margin - page), top - margin // 3))
