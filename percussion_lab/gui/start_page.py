"""What the window shows while no song is open: how to begin, the recent songs, and where one left off."""

import os
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QLabel, QListWidget, QListWidgetItem, QWidget

from percussion_lab.gui import widgets
from percussion_lab.gui.dialogs.files import FileDialogs
from percussion_lab.gui.keys import native
from percussion_lab.gui.notices import icon
from percussion_lab.gui.panels.songs import TwoLines, progress_text
from percussion_lab.gui.timeline.lane import TimeView
from percussion_lab.store.song import readable
from percussion_lab.workbench.song_titles import song_titles
from percussion_lab.workbench.workbench import Workbench

_RECENT = 5
_WIDTH = 420


class StartPage(QWidget):
    """The first of the recent songs reopens at the place, the view and the component at which it was left."""

    def __init__(
        self, workbench: Workbench, view: TimeView, files: FileDialogs, actions: Mapping[str, QAction]
    ) -> None:
        super().__init__()
        self._workbench = workbench
        self._view = view
        self._files = files
        picture = QLabel()
        picture.setPixmap(icon().pixmap(64, 64))
        self.open = widgets.button(
            "Open a song…", native("Any common sound or video file ({Ctrl+O})"), actions["open"].trigger
        )
        self.open.setObjectName("primary")
        self.demo = widgets.button("Try the demo", "A synthesised groove with bass and chords", actions["demo"].trigger)
        lines = [
            picture,
            widgets.label("Percussion Lab", "title"),
            widgets.label("Takes the drums out of a song, and shows how it did it."),
        ]
        hint = widgets.label(native("Or drop songs or a folder here. {F1} lists the keys."), "muted")
        for line in (*lines, hint):
            line.setAlignment(Qt.AlignmentFlag.AlignCenter)
        welcome = widgets.column(None, *lines, widgets.row(None, self.open, self.demo, None), hint, None)
        welcome.setSpacing(14)
        self._paths = workbench.session.library.recent(_RECENT)
        self.recent = self._recent_list()
        layout = widgets.row(None, welcome, margin=12)
        if self._paths:
            layout.addSpacing(48)
            layout.addLayout(widgets.column(None, widgets.label("Go on with", "heading"), self.recent, None))
        layout.addStretch()
        self.setLayout(layout)

    def remember_place(self) -> None:
        """Note where the open song is being left."""
        session = self._workbench.session
        if session.open:
            place = {
                "path": os.fspath(session.open.song.path),
                "position_s": self._workbench.listening.position_s,
                "view_s": [self._view.start_s, self._view.width_s],
                "selection": session.selection[-1:],
            }
            session.library.set_preference("left off", place)

    def _recent_list(self) -> QListWidget:
        songs = QListWidget()
        songs.setAccessibleName("Recent songs")
        songs.setItemDelegate(TwoLines(songs))
        songs.setMouseTracking(True)
        songs.setCursor(Qt.CursorShape.PointingHandCursor)
        songs.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        progress = self._workbench.session.library.progress() if self._paths else {}
        for path, title in song_titles(self._paths).items():
            place = self._place(path)
            left = f"left off at {widgets.clock(place['position_s'], 0)} · " if place else ""
            item = QListWidgetItem(f"{title}\n{left}{progress_text(progress.get(path))}", songs)
            item.setToolTip(widgets.tip(readable(path)))
        songs.setCurrentRow(0)
        songs.setFixedHeight(max(0, songs.sizeHintForRow(0)) * songs.count() + 2 * songs.frameWidth())
        songs.setMinimumWidth(_WIDTH // 2)
        songs.setMaximumWidth(_WIDTH)
        songs.itemEntered.connect(songs.setCurrentItem)
        songs.itemClicked.connect(self._open)
        songs.itemActivated.connect(self._open)
        return widgets.keeping_keys(songs)

    def _place(self, path: Path) -> dict | None:
        place = self._workbench.session.library.preference("left off")
        return place if isinstance(place, dict) and place.get("path") == os.fspath(path) else None

    def _open(self, item: QListWidgetItem) -> None:
        path = self._paths[self.recent.row(item)]
        place = self._place(path)
        self._files.open_known(path, partial(self._go_to, place) if place else None)

    def _go_to(self, place: dict) -> None:
        if place["selection"]:
            self._workbench.session.select(place["selection"])
        self._workbench.listening.seek(place["position_s"])
        self._view.show(*place["view_s"])
