"""The panels around the timeline. Each is imported and built when it is first shown, so the window opens at once."""

import pkgutil

from PySide6.QtCore import QByteArray, Qt, QTimer
from PySide6.QtWidgets import QDockWidget, QFrame, QMainWindow, QScrollArea, QTabWidget, QWidget

from percussion_lab.gui.panels import inspector  # noqa: F401 (importing pyqtgraph later would stall the window and the sound)
from percussion_lab.gui.panels.panel import Panel, PanelContext
from percussion_lab.gui.tasks import FIRST_TASK, TASKS

_Area = Qt.DockWidgetArea
PANELS = {
    "Songs": ("songs:SongsPanel", _Area.LeftDockWidgetArea),
    "Inspector": ("inspector:Inspector", _Area.RightDockWidgetArea),
    "Model": ("model:ModelPanel", _Area.RightDockWidgetArea),
    "Settings": ("settings:SettingsPanel", _Area.RightDockWidgetArea),
    "Compare": ("compare:ComparePanel", _Area.RightDockWidgetArea),
    "Hits": ("hits:HitsPanel", _Area.RightDockWidgetArea),
    "Instrument": ("instrument:InstrumentPanel", _Area.RightDockWidgetArea),
    "Library": ("library:LibraryPanel", _Area.BottomDockWidgetArea),
    "Similarity": ("similarity:SimilarityPanel", _Area.RightDockWidgetArea),
}
_AT_THE_SIDE = [name for name, (_, area) in PANELS.items() if area == _Area.RightDockWidgetArea]
"""Each task has its own choice of these. The others stay as they are from task to task."""
_SIDE_WIDTH, _TAB_WIDTH = 356, 71
_SIZES = {"Songs": 190, "Library": 230}
"""The width, or at the bottom the height."""
_LAYOUT_VERSION = 2


class Docks:
    """They stay out of sight until there is a song."""

    def __init__(self, window: QMainWindow, context: PanelContext) -> None:
        self._window = window
        self._context = context
        self._session = context.workbench.session
        self._panels: dict[str, Panel] = {}
        self._in_front = dict.fromkeys(PANELS, False)
        self._laid_out = False
        self._task = FIRST_TASK
        self.docks: dict[str, QDockWidget] = {}
        window.setDockOptions(window.dockOptions() | window.DockOption.GroupedDragging)
        window.setTabPosition(_Area.AllDockWidgetAreas, QTabWidget.TabPosition.North)
        for name, (_, area) in PANELS.items():
            dock = self.docks[name] = QDockWidget(name, window)
            dock.setObjectName(name)
            scroller = QScrollArea(widgetResizable=True)
            scroller.setFrameShape(QFrame.Shape.NoFrame)
            scroller.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            dock.setWidget(scroller)
            dock.setMinimumWidth(_SIDE_WIDTH if area == _Area.RightDockWidgetArea else 176)
            window.addDockWidget(area, dock)
            dock.hide()
            dock.visibilityChanged.connect(lambda shown, name=name: self._seen(name, shown))

    def toggle(self, name: str) -> None:
        """Bring a panel to the front, or close it if it is there."""
        if self._in_front[name]:
            self.docks[name].hide()
            self._context.timeline.take_focus()
        else:
            self.show(name).take_focus()

    def show_task(self, task: str) -> None:
        """Note which panels the last task had open, and open this one's."""
        self._note_open()
        self._task = task
        if self._laid_out:
            self._open(self._wanted)

    def prepare(self) -> None:
        """Build the task's first panel now, so that opening a song does not stall."""
        for name in self._wanted[:1]:
            self.panel(name)

    def panel(self, name: str) -> Panel:
        """A panel, built if need be."""
        if name not in self._panels:
            self._panels[name] = pkgutil.resolve_name(f"percussion_lab.gui.panels.{PANELS[name][0]}")(self._context)
            area = self.docks[name].widget()
            assert isinstance(area, QScrollArea)
            area.setWidget(self._panels[name])
        return self._panels[name]

    def show(self, name: str) -> Panel:
        """Bring a panel to the front."""
        self.lay_out()
        was_closed = self.docks[name].isHidden()
        self.docks[name].show()
        self.docks[name].raise_()
        if was_closed:
            self._resize(name)
        self.panel(name).set_in_front(True)
        return self._panels[name]

    def lay_out(self) -> None:
        """Once: arrange them as they were left."""
        if not self._laid_out:
            self._laid_out = True
            stored = QByteArray.fromBase64(self._session.library.preference("layout", "").encode())
            if not self._window.restoreState(stored, _LAYOUT_VERSION):
                self._arrange()
            self._open(self._wanted)

    def reset(self) -> None:
        """Arrange them as on the first day."""
        self._laid_out = True
        for task in TASKS:
            self._session.library.set_preference(f"panels {task}", None)
        self._arrange()
        self._open(self._wanted if self._session.open else [])

    def save(self) -> None:
        """Remember the arrangement."""
        if self._laid_out:
            self._note_open()
            state = self._window.saveState(_LAYOUT_VERSION).toBase64()
            self._session.library.set_preference("layout", bytes(state.data()).decode())

    @property
    def _wanted(self) -> list[str]:
        """The task's panels, the one in front first."""
        stored = self._session.library.preference(f"panels {self._task}")
        return [name for name in (TASKS[self._task].panels if stored is None else stored) if name in PANELS]

    def _note_open(self) -> None:
        if self._laid_out and self._session.open:
            names = [name for name in _AT_THE_SIDE if not self.docks[name].isHidden()]
            names.sort(key=lambda name: not self._in_front[name])
            if names != self._wanted:
                self._session.library.set_preference(f"panels {self._task}", names)

    def _open(self, names: list[str]) -> None:
        for name in _AT_THE_SIDE:
            self.docks[name].setVisible(name in names)
        for name in names[:1]:
            self.docks[name].raise_()
            self._resize(name)

    def _arrange(self) -> None:
        for name, (_, area) in PANELS.items():
            self.docks[name].setFloating(False)
            self._window.addDockWidget(area, self.docks[name])
            if name in _AT_THE_SIDE[1:]:
                self._window.tabifyDockWidget(self.docks[_AT_THE_SIDE[0]], self.docks[name])
        for dock in self.docks.values():
            dock.hide()

    def _resize(self, name: str) -> None:
        dock = self.docks[name]
        if name in _SIZES:
            size = _SIZES[name]
        else:
            tabs = sum(not self.docks[other].isHidden() for other in _AT_THE_SIDE)
            size = max(_SIDE_WIDTH, _TAB_WIDTH * tabs)
        below = PANELS[name][1] == _Area.BottomDockWidgetArea
        self._window.resizeDocks([dock], [size], Qt.Orientation.Vertical if below else Qt.Orientation.Horizontal)

    def _seen(self, name: str, shown: bool) -> None:
        self._in_front[name] = shown
        # Qt shows each tab for a moment while it arranges them; only what is in front afterwards counts.
        QTimer.singleShot(0, self.docks[name], lambda: self._settle(name))

    def _settle(self, name: str) -> None:
        dock = self.docks[name]
        tabbed = any(other.isVisible() for other in self._window.tabifiedDockWidgets(dock))
        if tabbed != (dock.titleBarWidget() is not None):  # its tab names it already
            dock.setTitleBarWidget(QWidget(dock) if tabbed else None)  # type: ignore[arg-type]
        if (self._in_front[name] or name in self._panels) and not self._session.closed:
            self.panel(name).set_in_front(self._in_front[name])
