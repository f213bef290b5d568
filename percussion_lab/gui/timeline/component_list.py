"""A row per component. Only the rows in view are painted, so hundreds cost no more than ten."""

from PySide6.QtCore import QEvent, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QHelpEvent, QMouseEvent, QPainter, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QScrollBar, QToolTip

from percussion_lab.batch.labelled_analysis import LabelledAnalysis
from percussion_lab.gui import theme
from percussion_lab.gui.timeline.component_row import HEIGHT, PARTS, RowState, draw_controls, draw_gain
from percussion_lab.gui.timeline.hit_lanes import TITLES
from percussion_lab.gui.timeline.lane import CENTRE, GUTTER, LEFT, MARGIN, Lane, TimeView
from percussion_lab.gui.widgets import tip
from percussion_lab.store.label import ACCEPTED, PERSON, STEM_DERIVED
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.labelling import WORDS
from percussion_lab.workbench.workbench import Workbench

_HEADER = 18
_HEADINGS = {"key": "#", "drum": "Label", "confidence": "Conf.", "basis": "Basis, dB by Hz"}
_TIPS = {
    "drum": "Label it percussive (D)",
    "not drum": "Label it not percussive (N)",
    "confidence": "The model's confidence that it is percussive",
    "mute": "Mute (M)",
    "solo": "Solo (S)",
}
_ORIGINS = {
    PERSON: "labelled {} by you",
    ACCEPTED: "{}, an accepted prediction",
    STEM_DERIVED: "{}, stem-derived",
    None: "predicted {}",
}


def class_text(analysis: LabelledAnalysis, place: int) -> str:
    """What is known of a component, in words."""
    label = analysis.annotations.labels.get(analysis.components[place].key)
    if not label and not analysis.classifier:
        return "waiting for the model"
    if analysis.shared[place]:
        return f"shared, {analysis.drum_parts[place]:.0%} drum"
    return _ORIGINS[label.source if label else None].format(WORDS[bool(analysis.percussive[place])])


class ComponentList(Lane):
    """A click selects, with Ctrl or Shift several; a double click plays the component alone."""

    def __init__(self, workbench: Workbench, view: TimeView) -> None:
        super().__init__(workbench, view, "Components", Topic.ANALYSIS, Topic.SELECTION, Topic.LISTENING, Topic.NAMES)
        self.bar = QScrollBar(self)
        self.bar.setAccessibleName("Scroll the components")
        self.bar.setSingleStep(HEIGHT)
        self.bar.valueChanged.connect(self.refresh)
        self.setMinimumHeight(_HEADER + 3 * HEIGHT)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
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
            painter.drawText(self.plot.adjusted(20, 0, -20, 0), CENTRE | Qt.TextFlag.TextWordWrap, self._hint())
            return
        painter.fillRect(QRectF(0, 0, self.width(), _HEADER), QColor(colours.window))
        for part, title in _HEADINGS.items():
            painter.drawText(QRectF(PARTS[part].left(), 0, 100, _HEADER), LEFT, title)
        painter.drawText(QRectF(GUTTER, 0, 200, _HEADER), LEFT, "Gain, 0 to 1")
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
                class_text(analysis, place) if analysis.shared[place] else "",
                f"{level_db:+.0f} dB" if level_db else "",
                TITLES.get(names[place], names[place]).lower(),
            ]
            state = RowState(
                analysis.components[place],
                bool(analysis.percussive[place]),
                label.source if label else None,
                float(analysis.confidence[place]),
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

    def clicked(self, position: QPointF) -> None:
        """The press has selected the row; seeking as well would lose the person's place."""

    def mousePressEvent(self, event: QMouseEvent) -> None:
        super().mousePressEvent(event)
        key, part = self._under(event.position())
        labelling = self.workbench.labelling
        selection = self.session.selection
        if key is None:
            return
        keys = selection if key in selection else (key,)
        if event.button() != Qt.MouseButton.LeftButton:
            self.session.select(keys)
        elif part in ("drum", "not drum"):
            labelling.label(part == "drum", keys)
        elif part in ("mute", "solo"):
            (self.workbench.listening.toggle_mute if part == "mute" else self.workbench.listening.toggle_solo)(keys)
        elif event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            labelling.select_to(key)
        elif event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            labelling.toggle(key)
        else:
            self.session.select([key])

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        key, part = self._under(event.position())
        if part in ("mute", "solo"):
            self.mousePressEvent(event)
        elif key and part not in ("drum", "not drum"):
            self.session.select([key])
            self.workbench.listening.audition()

    def wheelEvent(self, event: QWheelEvent) -> None:
        if event.modifiers() or abs(event.angleDelta().x()) > abs(event.angleDelta().y()):
            super().wheelEvent(event)
        else:
            self.bar.setValue(self.bar.value() - (event.pixelDelta().y() or event.angleDelta().y() * HEIGHT // 60))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.bar.setGeometry(self.width() - MARGIN, _HEADER, MARGIN, self.height() - _HEADER)
        self._fit_bar()

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ToolTip and isinstance(event, QHelpEvent):
            key, part = self._under(QPointF(event.pos()))
            text = _TIPS.get(part) or (key and f"{self._words(key)}. Double-click to hear it alone.")
            QToolTip.showText(event.globalPos(), tip(text) if text else "", self)
            return True
        return super().event(event)

    def _words(self, key: str) -> str:
        analysis = self.session.analysis
        assert analysis
        place = analysis.index[key]
        return f"Component {key}: {class_text(analysis, place)}, {analysis.energy_shares[place]:.1%} of the energy"

    def _top(self, row: int) -> int:
        return _HEADER + row * HEIGHT - self.bar.value()

    def _under(self, position: QPointF) -> tuple[str | None, str]:
        keys = self.workbench.rows.keys
        (row, y) = divmod(position.y() - _HEADER + self.bar.value(), HEIGHT)
        if position.y() < _HEADER or row >= len(keys):
            return None, ""
        inside = (name for name, rect in PARTS.items() if rect.adjusted(-1, -3, 1, 3).contains(position.x(), y))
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
        if selection:
            self.setAccessibleDescription(self._words(selection[-1]))
        if selection and selection[-1] in keys:
            top = keys.index(selection[-1]) * HEIGHT
            ahead = HEIGHT * (1 if self.underMouse() else 2)  # by keyboard, the next row shows too
            self.bar.setValue(min(max(self.bar.value(), top + ahead - self.bar.pageStep()), top))

    def _hint(self) -> str:
        analysis = self.session.analysis
        if analysis and analysis.components:
            return f"No component in view passes the filter “{self.workbench.rows.filter}”."
        if analysis:
            return f"{analysis.record.spec.method} gives drums and rest without components. Press 2 and 3 to hear them."
        if self.workbench.opening.analysing:
            return "Analysing. The song can be played meanwhile."
        return "Choose a method in the toolbar to analyse the song."
