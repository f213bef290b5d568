"""Ordinary widgets, each made with its accessible name and tooltip, and with users' text kept as text."""

import html
from collections.abc import Callable, Iterable, Mapping
from typing import TypeVar

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QAction, QKeyEvent, QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import (
    QAbstractItemView,
    QAbstractSpinBox,
    QApplication,
    QBoxLayout,
    QCheckBox,
    QComboBox,
    QHBoxLayout,
    QLabel,
    QLayout,
    QPushButton,
    QSizePolicy,
    QSlider,
    QTableView,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

Box = TypeVar("Box", bound=QBoxLayout)
Widget = TypeVar("Widget", bound=QWidget)
NumberBox = TypeVar("NumberBox", bound=QAbstractSpinBox)

_OWN_SELECTION = "own selection"
_IN_NUMBERS = "0123456789+-.,"
_NAVIGATION = {
    *(Qt.Key.Key_Up, Qt.Key.Key_Down, Qt.Key.Key_Left, Qt.Key.Key_Right, Qt.Key.Key_Home, Qt.Key.Key_End),
    *(Qt.Key.Key_PageUp, Qt.Key.Key_PageDown, Qt.Key.Key_Delete, Qt.Key.Key_Backspace, Qt.Key.Key_Return),
}


def tip(text: str) -> str:
    """A tooltip that shows `text` as it is, wrapped."""
    return f"<p>{html.escape(text)}</p>".replace("\n", "<br>")


def literal(text: str) -> str:
    """For a menu or a button, which would take ``&`` for the sign of a mnemonic."""
    return text.replace("&", "&&")


def describe(widget: QWidget, name: str, explanation: str = "") -> None:
    """Name a widget for screen readers, and explain it on hover."""
    widget.setAccessibleName(name)
    widget.setAccessibleDescription(explanation)
    widget.setToolTip(tip(explanation or name))


def label(text: str = "", role: str = "", *, wrap: bool = False) -> QLabel:
    """Plain text; `role` is ``muted``, ``warning``, ``heading``, ``title`` or ``tag``."""
    widget = QLabel(text)
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setObjectName(role)
    widget.setWordWrap(wrap)
    if wrap:
        widget.setMinimumWidth(40)  # a long path must not widen the window
    return widget


class Elided(QLabel):
    """One line of plain text that gives way instead of widening its window."""

    def __init__(self, role: str = "") -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setObjectName(role)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)

    def paintEvent(self, event: QPaintEvent) -> None:
        shown = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, self.contentsRect().width())
        self.setToolTip("" if shown == self.text() else tip(self.text()))
        with QPainter(self) as painter:
            painter.drawText(self.contentsRect(), self.alignment(), shown)


def button(text: str, explanation: str, clicked: Callable[[], object]) -> QPushButton:
    """A button that leaves the keyboard where it is when clicked."""
    widget = QPushButton(text)
    describe(widget, text.rstrip("…"), explanation)
    widget.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    widget.clicked.connect(lambda: clicked())
    return keeping_keys(widget, {Qt.Key.Key_Space})


def action_button(action: QAction, text: str) -> QToolButton:
    """A button that does, and is enabled and checked as, an action."""
    action.setIconText(text)
    widget = QToolButton()
    widget.setDefaultAction(action)
    widget.setAccessibleName(action.text())
    return widget


def spacer() -> QWidget:
    """Takes a toolbar's spare width."""
    widget = QWidget()
    widget.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
    return widget


def check(text: str, explanation: str, toggled: Callable[[bool], object]) -> QCheckBox:
    """A check box; `toggled` hears only of a person's clicks."""
    widget = QCheckBox(text)
    describe(widget, text, explanation)
    widget.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    widget.clicked.connect(lambda: toggled(widget.isChecked()))
    return keeping_keys(widget, {Qt.Key.Key_Space})


class _Choice(QComboBox):
    def wheelEvent(self, event: QWheelEvent) -> None:
        """Scrolling past it must not change a method or a setting."""
        event.ignore()


def choice(name: str, items: Mapping[str, str] | Iterable[str], chosen: Callable[[str], object]) -> QComboBox:
    """A drop-down of keys, or of keys with their titles; `chosen` hears only of a person's choices."""
    widget = _Choice()
    describe(widget, name)
    widget.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    widget.setMaxVisibleItems(30)
    widget.setMinimumWidth(60)  # on a small screen it gives way, and does not widen the window
    for key in items:
        widget.addItem(items[key] if isinstance(items, Mapping) else key, key)
    widget.activated.connect(lambda: chosen(widget.currentData()))
    return keeping_keys(widget)


def show_choice(widget: QComboBox, key: str) -> None:
    """Show `key` in a `choice`."""
    widget.setCurrentIndex(widget.findData(key))


def slider(name: str, low: int, high: int, moved: Callable[[int], object]) -> QSlider:
    """A horizontal slider; set it with `show_value`."""
    widget = QSlider(Qt.Orientation.Horizontal)
    describe(widget, name)
    widget.setRange(low, high)
    widget.setPageStep(max(1, (high - low) // 14))
    widget.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    widget.valueChanged.connect(moved)
    return keeping_keys(widget)


def show_value(widget: QSlider, value: float) -> None:
    """Move a `slider` without reporting it."""
    widget.blockSignals(True)
    widget.setValue(round(value))
    widget.blockSignals(False)


def as_list(table: QTableView, name: str) -> None:
    """Make a table behave as a list of whole, read-only rows."""
    table.setAccessibleName(name)
    table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
    table.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
    table.setShowGrid(False)
    table.setWordWrap(False)
    table.setTabKeyNavigation(False)
    table.verticalHeader().hide()
    table.verticalHeader().setDefaultSectionSize(table.fontMetrics().height() + 6)
    table.horizontalHeader().setHighlightSections(False)
    keeping_keys(table)
    with_own_selection(table)


def with_own_selection(widget: QWidget) -> None:
    """While the focus is in `widget`, keys leave the selected components alone."""
    widget.setProperty(_OWN_SELECTION, True)


def focus_has_own_selection() -> bool:
    """Whether the focus is in a widget that is marked by `with_own_selection`."""
    widget = QApplication.focusWidget()
    while widget and not widget.property(_OWN_SELECTION):
        widget = widget.parentWidget()
    return widget is not None


def row(*items: QWidget | QLayout | None, margin: int = 0) -> QHBoxLayout:
    """Side by side; None is a stretch."""
    return _filled(QHBoxLayout(), items, margin)


def column(*items: QWidget | QLayout | None, margin: int = 0) -> QVBoxLayout:
    """One above the other; None is a stretch."""
    return _filled(QVBoxLayout(), items, margin)


def _filled(layout: Box, items: Iterable[QWidget | QLayout | None], margin: int) -> Box:
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(6)
    for item in items:
        if item is None:
            layout.addStretch()
        elif isinstance(item, QLayout):
            layout.addLayout(item)
        else:
            layout.addWidget(item)
    return layout


class _KeyKeeper(QObject):
    def __init__(self, widget: QWidget, keys: set[Qt.Key]) -> None:
        super().__init__(widget)
        self._keys = keys

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ShortcutOverride and isinstance(event, QKeyEvent) and event.key() in self._keys:
            event.accept()
            return True
        return False


def keeping_keys(widget: Widget, keys: set[Qt.Key] = _NAVIGATION) -> Widget:
    """While `widget` has the focus, it gets these keys instead of the window's shortcuts."""
    widget.installEventFilter(_KeyKeeper(widget, keys))
    return widget


class _NumberKeys(QObject):
    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not isinstance(watched, QWidget):
            return False
        if event.type() == QEvent.Type.MouseButtonRelease:  # on an arrow, since the text has a widget of its own
            watched.event(event)
            watched.clearFocus()
            return True
        if not isinstance(event, QKeyEvent):
            return False
        if event.type() == QEvent.Type.KeyPress and event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            watched.clearFocus()  # which commits the value
            return True
        command = event.modifiers() & Qt.KeyboardModifier.ControlModifier
        typed = event.text() if event.text().isprintable() and not command else ""
        if event.type() == QEvent.Type.ShortcutOverride and typed and typed not in _IN_NUMBERS:
            watched.clearFocus()
            event.ignore()
            return True
        return False


def number_field(box: NumberBox) -> NumberBox:
    """It keeps only the keys that edit a number. Any other key, Return or a click on an arrow makes it let go."""
    box.setKeyboardTracking(False)
    box.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
    keeping_keys(box).installEventFilter(_NumberKeys(box))
    return box


def clock(time_s: float, decimals: int = 1) -> str:
    """Such as ``1:07.2``."""
    minutes, seconds = divmod(round(max(time_s, 0), decimals), 60)
    return f"{minutes:.0f}:{seconds:0{3 + decimals if decimals else 2}.{decimals}f}"
