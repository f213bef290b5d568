"""The panels around the timeline. Each is imported and built when it is first shown, so the window opens at once."""

import pkgutil

from PySide6.QtCore import QByteArray, Qt, QTimer
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QDockWidget, QFrame, QMainWindow, QScrollArea, QTabWidget, QWidget

from percussion_lab.gui.panels import inspector  # noqa: F401 (importing pyqtgraph later would stall the window and the sound)
from percussion_lab.gui.panels.panel import Panel, PanelContext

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
}
_AT_FIRST = ("Inspector", "Model", "Settings", "Compare", "Hits")
_SIZES = {"Songs": 170, "Inspector": 340, "Instrument": 410, "Library": 230}
"""Widths, or at the bottom the height. A sixth tab needs more room."""
_LAYOUT_VERSION = 1


class Docks:
    """They stay out of sight until there is a song."""

    def __init__(self, window: QMainWindow, context: PanelContext) -> None:
        self._window = window
        self._context = context
        self._session = context.workbench.session
        self._panels: dict[str, Panel] = {}
        self._in_front = dict.fromkeys(PANELS, False)
        self._laid_out = False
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
            dock.setMinimumWidth(330 if area == _Area.RightDockWidgetArea else 140)
            window.addDockWidget(area, dock)
            dock.hide()
            dock.visibilityChanged.connect(lambda shown, name=name: self._seen(name, shown))

    def toggles(self) -> list[QAction]:
        """A menu entry for each, which brings it to the front, or closes it if it is there."""
        actions = []
        for number, name in enumerate(PANELS, 1):
            action = QAction(f"{name} panel", self._window)
            action.setShortcut(QKeySequence(f"Ctrl+{number}"))
            action.triggered.connect(lambda _=False, name=name: self._toggle(name))
            actions.append(action)
        return actions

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
        if was_closed and name in _SIZES:
            self._resize(name)
        self.panel(name).set_in_front(True)
        return self._panels[name]

    def lay_out(self) -> None:
        """Once: arrange them as they were left."""
        if not self._laid_out:
            self._laid_out = True
            stored = QByteArray.fromBase64(self._session.library.preference("layout", "").encode())
            if not self._window.restoreState(stored, _LAYOUT_VERSION):
                self.reset()

    def reset(self) -> None:
        """Arrange them as on the first day."""
        window = self._window
        self._laid_out = True
        for name, (_, area) in PANELS.items():
            self.docks[name].setFloating(False)
            window.addDockWidget(area, self.docks[name])
            if area == _Area.RightDockWidgetArea and name != "Inspector":
                window.tabifyDockWidget(self.docks["Inspector"], self.docks[name])
        for name, dock in self.docks.items():
            dock.setVisible(name in _AT_FIRST)
        self.docks["Inspector"].raise_()
        self._resize("Inspector")

    def save(self) -> None:
        """Remember the arrangement."""
        if self._laid_out:
            state = self._window.saveState(_LAYOUT_VERSION).toBase64()
            self._session.library.set_preference("layout", bytes(state.data()).decode())

    def _resize(self, name: str) -> None:
        below = PANELS[name][1] == _Area.BottomDockWidgetArea
        self._window.resizeDocks(
            [self.docks[name]], [_SIZES[name]], Qt.Orientation.Vertical if below else Qt.Orientation.Horizontal
        )

    def _toggle(self, name: str) -> None:
        if self._in_front[name]:
            self.docks[name].hide()
        else:
            self.show(name)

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
