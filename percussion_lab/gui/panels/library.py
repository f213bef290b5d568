"""The active profile's labels, of all songs, to browse, hear, correct and delete."""

import time
from collections.abc import Callable

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtGui import QColor, QKeyEvent
from PySide6.QtWidgets import QHeaderView, QLineEdit, QTableView

from percussion_lab.gui import theme, widgets
from percussion_lab.gui.dialogs.form import confirm
from percussion_lab.gui.keys import native
from percussion_lab.gui.panels.panel import Panel, PanelContext
from percussion_lab.store.label import Label, LabelId
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.labelling import WORDS
from percussion_lab.workbench.song_titles import song_titles

Index = QModelIndex | QPersistentModelIndex
_COLUMNS: dict[str, Callable[[Label], str]] = {
    "Song": lambda label: label.song_name,
    "Component": lambda label: label.id.component,
    "Label": lambda label: WORDS[label.percussive],
    "Source": lambda label: label.source,
    "Method": lambda label: label.method,
    "Changed": lambda label: time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(label.changed)),
}
_MANY = 10
_CELLS = list(_COLUMNS.values())


class _Labels(QAbstractTableModel):
    def __init__(self, parent: Panel) -> None:
        super().__init__(parent)
        self.labels: list[Label] = []
        self.song_titles: dict[str, str] = {}
        """By song, for those whose folder is known."""
        self.suspects: set[LabelId] = set()

    def text(self, label: Label, column: int) -> str:
        if column == 0 and label.id.song in self.song_titles:
            return self.song_titles[label.id.song]
        is_suspect = _CELLS[column] is _COLUMNS["Label"] and label.id in self.suspects
        return _CELLS[column](label) + (" (suspect)" if is_suspect else "")

    def rowCount(self, parent: Index | None = None) -> int:
        return len(self.labels)

    def columnCount(self, parent: Index | None = None) -> int:
        return len(_COLUMNS)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole) -> object:
        shown = role == Qt.ItemDataRole.DisplayRole and orientation == Qt.Orientation.Horizontal
        return list(_COLUMNS)[section] if shown else None

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> object:
        label = self.labels[index.row()]
        if role == Qt.ItemDataRole.ForegroundRole and _CELLS[index.column()] is _COLUMNS["Label"]:
            return QColor(theme.current().side(label.percussive))
        return self.text(label, index.column()) if role == Qt.ItemDataRole.DisplayRole else None


class LibraryPanel(Panel):
    """A double click opens a label's component. Every change can be undone."""

    def __init__(self, context: PanelContext) -> None:
        super().__init__(context, Topic.LIBRARY, Topic.PROFILE, Topic.SUSPECTS)
        self.model = _Labels(self)
        self.table = QTableView()
        self.table.setModel(self.model)
        widgets.as_list(self.table, "Labels of the profile")
        header = self.table.horizontalHeader()
        header.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        header.setSortIndicatorShown(True)
        header.setSortIndicator(len(_COLUMNS) - 1, Qt.SortOrder.DescendingOrder)
        header.sortIndicatorChanged.connect(self.invalidate)
        self.table.activated.connect(self._reveal)
        self.search = QLineEdit(placeholderText="Search", clearButtonEnabled=True)
        widgets.describe(self.search, "Search the labels", "Shows the rows that hold all these words")
        self.search.textChanged.connect(self.invalidate)
        self.only_suspects = widgets.check(
            "Suspect", "Only the labels that the rest of the profile contradicts", lambda _: self.invalidate()
        )
        self.count = widgets.Elided("muted")
        self.hear = widgets.button("Hear", "Open the selected label's component, and play it (H)", self._hear)
        self.drum = widgets.button("Drum", "Correct the selected labels (D)", lambda: self._correct(True))
        self.not_drum = widgets.button("Not drum", "Correct the selected labels (N)", lambda: self._correct(False))
        self.delete = widgets.button(
            "Delete", native("Delete the selected labels ({Del})"), lambda: self._correct(None)
        )
        merge = widgets.button(
            "Import…", "Merge a CSV file of labels and marks into this profile", self.files.import_labels
        )
        export = widgets.button("Export…", "This profile's labels and marks, as CSV", self.files.export_labels)
        bar = widgets.row(self.search, self.only_suspects)
        bar.addWidget(self.count, 1)
        for button in (self.hear, self.drum, self.not_drum, self.delete, merge, export):
            bar.addWidget(button)
        self.setLayout(widgets.column(bar, self.table, margin=6))
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.setFocusProxy(self.table)
        self.table.selectionModel().selectionChanged.connect(self._enable)
        self._enable()
        self.on_key("Ctrl+A", self.table.selectAll)
        self.on_key("H", self.hear.click)
        self.on_key("D Shift+D", self.drum.click)
        self.on_key("N Shift+N", self.not_drum.click)

    def take_focus(self) -> None:
        self.table.setFocus()

    def show_suspects(self) -> None:
        """List the suspect labels alone."""
        self.search.clear()
        self.only_suspects.setChecked(True)
        self.refresh()
        self.table.selectRow(0)
        self.take_focus()

    def refresh(self) -> None:
        known = self.session.library.labels
        self.model.suspects = {label.id for label in self.workbench.profiles.suspects if label.id in known}
        listed = [known[key] for key in self.model.suspects] if self.only_suspects.isChecked() else known.values()
        selected = {label.id for label in self._selected}
        self.model.song_titles = self._song_titles({key.song for key in known})
        header = self.table.horizontalHeader()
        words = self.search.text().casefold().split()

        def matches(label: Label) -> bool:
            text = " ".join(self.model.text(label, column) for column in range(len(_CELLS))).casefold()
            return all(word in text for word in words)

        scrolled = self.table.verticalScrollBar().value()
        column = header.sortIndicatorSection()
        self.model.beginResetModel()
        self.model.labels = sorted(
            filter(matches, listed) if words else listed,
            key=lambda label: self.model.text(label, column).casefold().zfill(4),  # component 2 before 10
            reverse=header.sortIndicatorOrder() == Qt.SortOrder.DescendingOrder,
        )
        self.model.endResetModel()
        if len(selected) == 1:  # it is being heard, and may be corrected next
            for row in (row for row, label in enumerate(self.model.labels) if label.id in selected):
                self.table.selectRow(row)
        self._enable()
        self.table.verticalScrollBar().setValue(scrolled)
        self.only_suspects.setText(f"Suspect ({len(self.model.suspects)})")
        self.count.setText(self._summary(len(known)))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace) and self.table.hasFocus():
            self._correct(None)

    @property
    def _selected(self) -> list[Label]:
        return [self.model.labels[index.row()] for index in self.table.selectionModel().selectedRows()]

    def _summary(self, total: int) -> str:
        profile = f"the profile {self.session.library.profile.name}"
        if not total:
            return f"No labels yet in {profile}"
        if not self.only_suspects.isChecked():
            return f"{len(self.model.labels)} of {total} labels in {profile}"
        if self.model.suspects:
            return f"Contradicted by the rest of {profile}: hear and correct"
        return f"No label in {profile} is contradicted by the rest"

    def _enable(self) -> None:
        for button in (self.hear, self.drum, self.not_drum, self.delete):
            button.setEnabled(self.table.selectionModel().hasSelection())

    def _song_titles(self, songs: set[str]) -> dict[str, str]:
        paths = {song: path for song in songs if (path := self.session.library.path_of(song))}
        titles = song_titles(paths.values())
        return {song: titles[path] for song, path in paths.items()}

    def _reveal(self, index: QModelIndex) -> None:
        self.workbench.opening.reveal(self.model.labels[index.row()])
        if "components" not in self.timeline.wanted:
            self.timeline.toggle("components")
        self.timeline.take_focus()

    def _hear(self) -> None:
        for label in self._selected[:1]:
            self.workbench.opening.reveal(label, self._play)

    def _play(self) -> None:
        """The keys stay with this list, even if another song had to be opened."""
        self.workbench.listening.audition()
        self.take_focus()

    def _correct(self, percussive: bool | None) -> None:
        rows = self._selected
        verb = "Delete" if percussive is None else "Change"
        if len(rows) > _MANY and not confirm(
            self, f"{verb} {len(rows)} labels? Undo reaches only until another song opens."
        ):
            return
        self.workbench.labelling.correct([label.id for label in rows], percussive)
