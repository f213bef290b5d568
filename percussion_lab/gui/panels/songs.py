"""The song list, with how far each is labelled."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QItemSelectionModel, QModelIndex, QPersistentModelIndex, QSize, Qt
from PySide6.QtGui import QColor, QKeyEvent, QPainter
from PySide6.QtWidgets import (
    QAbstractItemView,
    QListWidget,
    QListWidgetItem,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
)

from percussion_lab.evaluate.tables import Cell
from percussion_lab.gui import theme, widgets
from percussion_lab.gui.panels.panel import Panel, PanelContext
from percussion_lab.gui.panels.plots import offer_export
from percussion_lab.store.song import readable
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.song_titles import song_titles
from percussion_lab.workbench.tables import Table


def progress_text(progress: tuple[int, int] | None) -> str:
    """From a song's labels and components, if it has been analysed."""
    if progress is None:
        return "not opened yet"
    labels, total = progress
    return f"{labels} of {total} labelled" if total else "separated"


class TwoLines(QStyledItemDelegate):
    """The song's name, and under it its progress, fainter."""

    def paint(
        self, painter: QPainter, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex
    ) -> None:
        colours = theme.current()
        area = option.rect.adjusted(6, 3, -4, -3)
        if option.state & QStyle.StateFlag.State_Selected:
            painter.fillRect(option.rect, QColor(colours.selected))
        name, _, state = index.data().rpartition("\n")
        cut = Qt.TextElideMode.ElideRight if " / " in name else Qt.TextElideMode.ElideMiddle  # a folder tells it apart
        for text, colour, side in (
            (name, colours.text, Qt.AlignmentFlag.AlignTop),
            (state, colours.muted, Qt.AlignmentFlag.AlignBottom),
        ):
            painter.setPen(QColor(colour))
            painter.drawText(area, side, option.fontMetrics.elidedText(text, cut, area.width()))

    def sizeHint(self, option: QStyleOptionViewItem, index: QModelIndex | QPersistentModelIndex) -> QSize:
        return QSize(60, 2 * option.fontMetrics.height() + 8)


class SongsPanel(Panel):
    """A click opens a song."""

    def __init__(self, context: PanelContext) -> None:
        super().__init__(context, Topic.SONG_LIST)
        self._paths: list[Path] = []
        self._texts: list[str] = []
        self.songs = QListWidget()
        self.songs.setUniformItemSizes(True)
        self.songs.setItemDelegate(TwoLines(self))
        self.songs.setAccessibleName("Songs")
        self.songs.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        self.songs.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.songs.itemClicked.connect(self._open)
        self.songs.itemActivated.connect(self._open)
        files = widgets.button("Files…", "Add songs", self.files.open_songs)
        folder = widgets.button("Folder…", "Add all songs in a folder", self.files.open_folder)
        self.remove = widgets.button("Remove", "Take the selected songs off the list; their labels stay", self._remove)
        self.export = widgets.button(
            "Export…", "The drums and the rest of all these songs", context.actions["export_all"].trigger
        )
        buttons = widgets.column(widgets.row(files, folder), widgets.row(self.remove, self.export), margin=6)
        self.setLayout(widgets.column(widgets.keeping_keys(self.songs), buttons))
        self.on_key("Ctrl+A", self.songs.selectAll)
        offer_export(self.songs, self.files, "songs", table=self._table)

    def take_focus(self) -> None:
        self.songs.setFocus()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace) and self.songs.hasFocus():
            self._remove()

    def refresh(self) -> None:
        library, song = self.session.library, self.session.open
        paths = library.song_list
        progress = library.progress()
        if paths != self._paths:
            self._paths = paths
            self._texts = [""] * len(paths)
            self.songs.clear()
            self.songs.addItems(self._texts)
        for row, (path, title) in enumerate(song_titles(paths).items()):
            text = f"{title}\n{progress_text(progress.get(path))}"
            if text != self._texts[row]:
                self._texts[row] = text
                self.songs.item(row).setText(text)
                self.songs.item(row).setToolTip(widgets.tip(readable(path)))
        if song and song.song.path in paths and len(self.songs.selectedItems()) <= 1:
            self.songs.setCurrentRow(paths.index(song.song.path), QItemSelectionModel.SelectionFlag.ClearAndSelect)

    def _open(self, item: QListWidgetItem) -> None:
        path = self._paths[self.songs.row(item)]
        song = self.session.open
        if len(self.songs.selectedItems()) != 1:
            return
        if song and song.song.path == path:
            self.timeline.take_focus()
        else:
            self.files.open_known(path)

    def _table(self) -> Callable[[], Table]:
        progress = self.session.library.progress()
        rows: list[list[Cell]] = [[readable(path), *progress.get(path, (None, None))] for path in self._paths]
        return lambda: Table(["song", "labelled", "components"], rows)

    def _remove(self) -> None:
        self.workbench.opening.remove([self._paths[index.row()] for index in self.songs.selectedIndexes()])
