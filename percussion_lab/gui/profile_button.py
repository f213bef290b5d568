"""The corner of the status bar that says which profile is at work, and opens the menu of profiles."""

from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QMenu, QPushButton

from percussion_lab.gui import widgets
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.workbench import Workbench

_NAME_WIDTH = 130
_GUIDE = {
    None: ("nothing learned yet", "Its labels and marks are at work. Learn would give it a guide of its own."),
    True: ("learned guide on", "The guide that it learned is at work."),
    False: ("learned guide off", "Its labels and marks are at work, but not the guide that it learned."),
}
"""By `Profiles.guide_at_work`: in short, and in full."""


class ProfileButton(QPushButton):
    """It is there in every task, and before a song is open."""

    def __init__(self, workbench: Workbench, menu: QMenu) -> None:
        super().__init__()
        self._workbench, self._menu = workbench, menu
        self.setObjectName("profile")
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        widgets.keeping_keys(self, {Qt.Key.Key_Space})
        self.clicked.connect(self._open_menu)
        workbench.session.on(self._refresh, Topic.PROFILE, Topic.COMPONENTS, Topic.SUSPECTS)
        self._refresh()

    def _open_menu(self) -> None:
        size = self._menu.sizeHint()
        self._menu.popup(self.mapToGlobal(QPoint(self.width() - size.width(), -size.height())))

    def _refresh(self) -> None:
        profiles = self._workbench.profiles
        name = self._workbench.session.library.profile.name
        state, explanation = _GUIDE[profiles.guide_at_work]
        short = self.fontMetrics().elidedText(name, Qt.TextElideMode.ElideRight, _NAME_WIDTH)
        suspects = f" · {len(profiles.suspects)} suspect" if profiles.suspects else ""
        self.setText(f"Profile: {widgets.literal(short)} · {state}{suspects} ▾")
        widgets.describe(self, f"Profile: {name}", f"The profile {name}. {explanation}")
