"""What all panels share: they redraw only while they can be seen, and once for a burst of changes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from PySide6.QtCore import QEvent, Qt, QTimer
from PySide6.QtGui import QAction, QKeySequence, QShortcut
from PySide6.QtWidgets import QWidget

from percussion_lab.gui import widgets
from percussion_lab.gui.dialogs.files import FileDialogs
from percussion_lab.gui.timeline.timeline import Timeline
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.workbench import Workbench

_SETTLE_MS = 40  # a label is heard and shown in the list before any panel takes its turn


@dataclass(frozen=True)
class PanelContext:
    """All that a panel may use."""

    workbench: Workbench
    files: FileDialogs
    timeline: Timeline
    actions: Mapping[str, QAction]
    """By their names in the table of actions."""


class Panel(QWidget):
    """`refresh` is called after any of `topics` has changed."""

    def __init__(self, context: PanelContext, *topics: Topic) -> None:
        super().__init__()
        self.workbench = context.workbench
        self.session = context.workbench.session
        self.files, self.timeline = context.files, context.timeline
        self.in_front = False
        self._stale = True
        self._timer = QTimer(self, singleShot=True, interval=_SETTLE_MS)
        self._timer.timeout.connect(self._catch_up)
        self.session.on(self.invalidate, *topics)

    def refresh(self) -> None:
        """Show things as they stand."""
        raise NotImplementedError

    def take_focus(self) -> None:
        """It was opened by its key. A panel that has a list to work in takes the keyboard."""

    def on_key(self, keys: str, run: Callable[[], object]) -> None:
        """While the focus is in this panel, these keys, separated by spaces, act on its own list."""
        widgets.with_own_selection(self)
        for each in keys.split():
            shortcut = QShortcut(QKeySequence(each), self, context=Qt.ShortcutContext.WidgetWithChildrenShortcut)
            shortcut.setAutoRepeat(False)
            shortcut.activated.connect(run)

    def invalidate(self) -> None:
        """Refresh soon, or when next seen."""
        self._stale = True
        if self.in_front and not self._timer.isActive():
            self._timer.start()

    def set_in_front(self, in_front: bool) -> None:
        """A tab behind another counts as visible to Qt, so the docks say."""
        self.in_front = in_front
        self._catch_up()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            self.invalidate()

    def _catch_up(self) -> None:
        if self.in_front and self._stale and not self.session.closed:
            self._stale = False
            self.refresh()
