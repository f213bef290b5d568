"""What the list of components and their matrices share: rows that a click selects."""

from PySide6.QtCore import QEvent, QPointF, Qt
from PySide6.QtGui import QColor, QHelpEvent, QMouseEvent, QPainter
from PySide6.QtWidgets import QToolTip

from percussion_lab.batch.labelled_analysis import LabelledAnalysis
from percussion_lab.gui import theme
from percussion_lab.gui.timeline.lane import CENTRE, Lane, TimeView
from percussion_lab.gui.widgets import tip
from percussion_lab.store.label import ACCEPTED, PERSON, STEM_DERIVED
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.labelling import WORDS
from percussion_lab.workbench.workbench import Workbench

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
        return f"{analysis.drum_parts[place]:.0%} goes to the drums"
    return _ORIGINS[label.source if label else None].format(WORDS[bool(analysis.percussive[place])])


def class_colour(analysis: LabelledAnalysis, place: int) -> str:
    """That of its side; grey while it is shared, or there is no model yet."""
    colours = theme.current()
    if analysis.shared[place] or not (analysis.classifier or analysis.labelled[place]):
        return colours.muted
    return colours.side(bool(analysis.percussive[place]))


class ComponentLane(Lane):
    """A click selects, with a modifier several; a double click plays the component alone."""

    def __init__(self, workbench: Workbench, view: TimeView, name: str, *topics: Topic) -> None:
        super().__init__(workbench, view, name, Topic.ANALYSIS, Topic.SELECTION, Topic.ROWS, *topics)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.session.on(self._describe_selection, Topic.SELECTION)

    def key_at(self, position: QPointF) -> str | None:
        """The component whose row is there."""
        raise NotImplementedError

    def explanation(self, position: QPointF) -> str:
        """The tooltip."""
        key = self.key_at(position)
        return f"{self._words(key)}. Double-click to hear it alone." if key else ""

    def draw_emptiness(self, painter: QPainter) -> None:
        """Say why there are no rows."""
        analysis = self.session.analysis
        if analysis and analysis.components:
            text = f"No component here passes the filter “{self.workbench.rows.filter}”."
        elif analysis:
            text = "Press 2 to come back to our drums and their components."
        elif self.workbench.opening.analysing:
            text = "Analysing. The song can be played meanwhile."
        else:
            text = "Choose a method in the toolbar to analyse the song."
        painter.setPen(QColor(theme.current().muted))
        painter.drawText(self.plot.adjusted(20, 0, -20, 0), CENTRE | Qt.TextFlag.TextWordWrap, text)

    def clicked(self, position: QPointF) -> None:
        """The press has selected the row; seeking as well would lose the person's place."""

    def mousePressEvent(self, event: QMouseEvent) -> None:
        super().mousePressEvent(event)
        key = self.key_at(event.position())
        if key is None:
            return
        if event.button() != Qt.MouseButton.LeftButton:
            self.session.select(self.session.selection if key in self.session.selection else [key])
        elif event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            self.workbench.labelling.select_to(key)
        elif event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            self.workbench.labelling.toggle(key)
        else:
            self.session.select([key])

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if key := self.key_at(event.position()):
            self.session.select([key])
            self.workbench.listening.audition()

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ToolTip and isinstance(event, QHelpEvent):
            text = self.explanation(QPointF(event.pos()))
            QToolTip.showText(event.globalPos(), tip(text) if text else "", self)
            return True
        return super().event(event)

    def _describe_selection(self) -> None:
        if self.session.selection:
            self.setAccessibleDescription(self._words(self.session.selection[-1]))

    def _words(self, key: str) -> str:
        analysis = self.session.analysis
        assert analysis
        place = analysis.index[key]
        predicted = analysis.classifier and not analysis.labelled[place] and not analysis.shared[place]
        confidence = f" (confidence {analysis.confidence[place]:.2f})" if predicted else ""
        energy = f"{analysis.energy_shares[place]:.1%} of the energy"
        return f"Component {key}: {class_text(analysis, place)}{confidence}; {energy}"
