"""The buttons that appear beside a box or a stretch, with what can be said of it."""

from collections.abc import Mapping

from PySide6.QtCore import QEvent, QObject, QPoint, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QFrame, QPushButton, QWidget

from percussion_lab.gui import keys, widgets
from percussion_lab.gui.timeline.teaching_spectrogram import TeachingSpectrogram
from percussion_lab.workbench.events import Topic

_CHOICES = {
    "new_component": "Finds this sound throughout the song, for you to label",
    "no_drums": "All of this goes to the rest, and Learn takes it as an example",
    "only_drums": "All of this goes to the drums, and Learn takes it as an example",
    "remove_marks": "The components decide here again",
}
"""Actions, each with what it does."""
_GAP = 6


class Offer(QFrame):
    """It floats over `parent` and leaves the keyboard where it is: the keys are those of the window's actions."""

    def __init__(self, parent: QWidget, lane: TeachingSpectrogram, actions: Mapping[str, QAction]) -> None:
        super().__init__(parent)
        self.setObjectName("offer")
        self.setAccessibleName("What is in the box")
        self._parent, self._lane = parent, lane
        self._pointing = lane.workbench.pointing
        self.buttons = {name: _choice(actions[name], explanation) for name, explanation in _CHOICES.items()}
        self._caption = widgets.label(role="muted")
        self.dismiss = widgets.button("✕", keys.native("Let go of it ({Esc})"), self._pointing.dismiss)
        self.dismiss.setAccessibleName("Let go of the box")
        self.dismiss.setObjectName("small")
        top = widgets.row(self._caption, None, self.dismiss)
        top.setContentsMargins(8, 0, 0, 0)
        self._column = widgets.column(top, *self.buttons.values(), margin=3)
        self._column.setSpacing(0)
        self.setLayout(self._column)
        self.hide()
        lane.session.on(self._refresh, Topic.AREA, Topic.DOCUMENTS, Topic.COMPONENTS)
        lane.view.changed.connect(self._place)
        lane.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Resize, QEvent.Type.Move):
            self._place()
        return False

    def _refresh(self) -> None:
        pointing = self._pointing
        if area := pointing.area:
            is_new = pointing.picked_mark is None
            self.buttons["new_component"].setVisible(is_new and pointing.has_stroke)
            self.buttons["no_drums"].setVisible(is_new)
            self.buttons["only_drums"].setVisible(is_new)
            self.buttons["remove_marks"].setVisible(bool(pointing.marks_here))
            self._caption.setText(" to ".join(widgets.clock(time_s, 2) for time_s in area.span_s))
        self._place()

    def _place(self) -> None:
        """Right of the box, or else left of it, or else in it."""
        lane, area = self._lane, self._pointing.area
        if area is None or not lane.rect_of(area).intersects(lane.plot):
            self.hide()
            return
        self._column.activate()
        self.adjustSize()
        box = lane.rect_of(area).toRect()
        last = lane.width() - self.width()
        places = (box.right() + _GAP, box.left() - _GAP - self.width())
        x = next((x for x in places if 0 <= x <= last), last - _GAP)
        y = max(0, min(box.top(), lane.height() - self.height()))
        corner = lane.mapTo(self._parent, QPoint(x, y))
        self.move(corner.x(), min(corner.y(), self._parent.height() - self.height()))
        self.show()
        self.raise_()


def _choice(action: QAction, explanation: str) -> QPushButton:
    """Laid out like a menu's entry, with the key at the right."""
    button = widgets.button(action.text(), explanation, action.trigger)
    key = widgets.label(keys.spelled(action.shortcut().toString()), "muted")
    key.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
    layout = widgets.row(None, key)
    layout.setContentsMargins(0, 0, 8, 0)
    button.setLayout(layout)
    button.setObjectName("entry")
    button.setMinimumWidth(button.fontMetrics().horizontalAdvance(action.text() + key.text()) + 40)
    return button
