"""Builds the menus and shortcuts from the table of actions, and keeps them in step with the workbench."""

from functools import partial

from PySide6.QtCore import QPoint
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMenu, QMenuBar, QWidget, QWidgetAction

from percussion_lab.gui import keys, widgets
from percussion_lab.gui.actions import ACTIONS, BAR_MENU, MENUS, PROFILE_MENU, ROW_MENU, Action, Window
from percussion_lab.gui.timeline.bar_ruler import BarRuler
from percussion_lab.store.beats import METRES
from percussion_lab.workbench.song_titles import song_titles

_RECENT = 10
_NOTES = {"why not": "Off at first: it helps songs with the same\nsounds, but can make others worse."}
_REPEATING = {"down", "up", "extend_down", "extend_up", "back", "forward", "zoom_in", "zoom_out", "undo", "redo"}
_REPEATING |= {"slower", "faster"}
# macOS moves these to the application's menu. Left to guess by titles, Qt would take a panel for the preferences.
_ROLES = {"quit": QAction.MenuRole.QuitRole, "about": QAction.MenuRole.AboutRole}


def shortcuts(action: Action) -> list[QKeySequence]:
    """Its keys."""
    return [QKeySequence(each) for each in action.keys.split()]


def keys_text(action: Action) -> str:
    """Its keys as this system writes them."""
    return " or ".join(map(keys.spelled, action.keys.split()))


class Menus:
    """`actions` holds a `QAction` for each name in the table."""

    def __init__(self, window: Window, owner: QWidget) -> None:
        self._window, self._owner = window, owner
        self.actions = {name: self._action(action) for name, action in ACTIONS.items()}
        self.row_menu = QMenu(owner)
        self.row_menu.addActions([self.actions[name] for name in ROW_MENU])
        self.profile_menu = QMenu(owner)
        self._add(self.profile_menu, MENUS[PROFILE_MENU])
        self.bar_menu = QMenu(owner)
        self._pointed_s: float | None = None
        self._bar_here = self.bar_menu.addAction("Start a bar here", self._start_bar)
        self._add(self.bar_menu, [ACTIONS.get(name, name) for name in BAR_MENU])

    def fill(self, bar: QMenuBar) -> None:
        """Make the menus."""
        for title, entries in MENUS.items():
            self._add(bar.addMenu(title), entries)

    def attach(self, ruler: BarRuler) -> None:
        """A click on the tempo or a right click on the bars offers to correct them."""
        ruler.tempo.clicked.connect(lambda: self._offer_bars(ruler, ruler.tempo.geometry().bottomLeft(), None))
        ruler.customContextMenuRequested.connect(lambda point: self._offer_bars(ruler, point, ruler.time_at(point.x())))

    def update(self) -> None:
        """Enable and check the actions as things stand."""
        rows_have_keys = self._window.timeline.listing is not None and not widgets.focus_has_own_selection()
        for name, action in ACTIONS.items():
            if action.enabled:
                allowed = rows_have_keys or not action.on_rows
                self.actions[name].setEnabled(allowed and bool(action.enabled(self._window)))
            if action.checked:
                self.actions[name].setChecked(bool(action.checked(self._window)))

    def _add(self, menu: QMenu, entries: list[Action | str]) -> None:
        submenus = {
            "recent": ("Open recent", self._recent),
            "profiles": ("Switch to", self._profiles),
            "devices": ("Output", self._devices),
            "metres": ("Beats in a bar", self._metres),
        }
        for entry in entries:
            if isinstance(entry, Action):
                menu.addAction(self.actions[entry.name])
            elif entry == "-":
                menu.addSeparator()
            elif entry in _NOTES:
                note = QWidgetAction(menu)
                note.setDefaultWidget(widgets.label(_NOTES[entry], "note"))
                menu.addAction(note)
            else:
                title, fill = submenus[entry]
                inner = menu.addMenu(title)
                inner.menuAction().setMenuRole(QAction.MenuRole.NoRole)
                inner.aboutToShow.connect(partial(fill, inner))

    def _offer_bars(self, ruler: BarRuler, point: QPoint, pointed_s: float | None) -> None:
        transcribing = self._window.workbench.transcribing
        if transcribing.beats.grid:
            self._pointed_s = pointed_s
            self._bar_here.setVisible(pointed_s is not None)
            self.bar_menu.popup(ruler.mapToGlobal(point))
        elif pointed_s is None and not transcribing.finding:
            transcribing.find_beats()

    def _start_bar(self) -> None:
        if self._pointed_s is not None:
            self._window.workbench.transcribing.beats.set_downbeat(self._pointed_s)

    def _metres(self, menu: QMenu) -> None:
        beats = self._window.workbench.transcribing.beats
        menu.clear()
        for metre in METRES:
            item = menu.addAction(str(metre), partial(beats.set_metre, metre))
            item.setEnabled(bool(beats.grid))
            item.setCheckable(True)
            item.setChecked(bool(beats.grid) and metre == beats.grid.metre)

    def _action(self, action: Action) -> QAction:
        made = QAction(action.title, self._owner, checkable=action.checked is not None)
        made.setObjectName(action.name)
        made.setMenuRole(_ROLES.get(action.name, QAction.MenuRole.NoRole))
        made.setShortcuts(shortcuts(action))
        made.setAutoRepeat(action.name in _REPEATING)  # a key that is held a little long must not label five rows
        made.setToolTip(f"{action.title} ({keys_text(action)})" if action.keys else action.title)
        made.triggered.connect(lambda: self._run(action))
        self._owner.addAction(made)
        return made

    def _run(self, action: Action) -> None:
        try:
            action.run(self._window)
        finally:
            self.update()

    def _recent(self, menu: QMenu) -> None:
        menu.clear()
        for path, title in song_titles(self._window.session.library.recent(_RECENT)).items():
            menu.addAction(widgets.literal(title), partial(self._window.files.open_known, path))
        if menu.isEmpty():
            menu.addAction("No songs yet").setEnabled(False)

    def _profiles(self, menu: QMenu) -> None:
        library = self._window.session.library
        menu.clear()
        for profile in library.profiles:
            item = menu.addAction(
                widgets.literal(profile.name), partial(self._window.workbench.profiles.switch, profile.id)
            )
            item.setMenuRole(QAction.MenuRole.NoRole)
            item.setCheckable(True)
            item.setChecked(profile.id == library.profile_id)

    def _devices(self, menu: QMenu) -> None:
        listening = self._window.workbench.listening
        menu.clear()
        for name in dict.fromkeys([None, *listening.player.devices, listening.device]):
            title = "The system's default" if name is None else widgets.literal(name)
            absent = name is not None and name not in listening.player.devices
            item = menu.addAction(title + (" (not connected)" if absent else ""), partial(listening.set_device, name))
            item.setCheckable(True)
            item.setChecked(name == listening.device)
        menu.addSeparator()
        menu.addAction("Look for devices again", listening.player.rescan)
