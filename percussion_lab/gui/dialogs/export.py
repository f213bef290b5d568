"""The dialog for exporting stems."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QFormLayout, QLineEdit, QMessageBox, QWidget

from percussion_lab.audio.encodings import ENCODINGS
from percussion_lab.gui import widgets
from percussion_lab.paths import user_path
from percussion_lab.store.song import readable
from percussion_lab.transcribe.hit import DRUMS
from percussion_lab.workbench.exporting import PARTS
from percussion_lab.workbench.song_titles import export_name
from percussion_lab.workbench.workbench import Workbench

_FORMATS = {"float": "WAV, 32-bit float", "wav24": "WAV, 24-bit", "wav16": "WAV, 16-bit", "flac": "FLAC, 24-bit"}


def confirm(parent: QWidget, question: str) -> bool:
    """Ask before something is replaced or cut short."""
    buttons = QMessageBox.StandardButton
    box = QMessageBox(QMessageBox.Icon.Question, "Percussion Lab", question, buttons.Yes | buttons.No, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setDefaultButton(buttons.No)
    return box.exec() == buttons.Yes


class ExportDialog(QDialog):
    """Which songs and stems, in which format, into which folder."""

    def __init__(
        self, parent: QWidget, workbench: Workbench, ask_folder: Callable[[], Path | None], all_songs: bool
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Export stems")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._workbench = workbench
        session = workbench.session
        assert session.open
        self.parts = {part: widgets.check(title, title, lambda _: self._check()) for part, title in PARTS.items()}
        count = len(session.library.song_list)
        scopes = {"open": "This song", "list": f"All {count} of the list, each into a folder of its own"}
        self.songs = widgets.choice("Songs", scopes, lambda _: self._scope_changed())
        widgets.show_choice(self.songs, "list" if all_songs else "open")
        self.encoding = widgets.choice(
            "Format", {name: _FORMATS.get(name, name.upper()) for name in ENCODINGS}, lambda _: None
        )
        widgets.show_choice(self.encoding, session.library.preference("encoding", "float"))
        self._name = readable(export_name(session.open.song.path))
        self._parent = Path(session.library.preference("exports", readable(Path.home())))
        self.folder = QLineEdit()
        widgets.describe(self.folder, "Folder", "It is made if it does not exist")
        self.folder.setMinimumWidth(320)
        self.folder.textChanged.connect(self._check)

        def choose() -> None:
            if path := ask_folder():
                self._parent = path
                self._suggest_folder()

        browse = widgets.button("Browse…", "Choose a folder", choose)
        browse.setAutoDefault(False)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.export = buttons.addButton("Export", QDialogButtonBox.ButtonRole.AcceptRole)
        self.export.setDefault(True)
        buttons.accepted.connect(self._export)
        buttons.rejected.connect(self.reject)
        form = QFormLayout()
        form.addRow("Songs", self.songs)
        form.addRow("Stems", widgets.column(*self.parts.values()))
        form.addRow("Format", self.encoding)
        form.addRow("Folder", widgets.row(self.folder, browse))
        self.setLayout(widgets.column(form, buttons, margin=14))
        self._scope_changed()

    @property
    def _all_songs(self) -> bool:
        return self.songs.currentData() == "list"

    def _scope_changed(self) -> None:
        """Of a whole list, the drums and the rest are written."""
        names = self._workbench.transcribing.names
        for part, box in self.parts.items():
            box.setChecked(part in ("drums", "rest"))
            box.setEnabled(not self._all_songs)
            if part in DRUMS and part not in names:
                box.setEnabled(False)
                box.setToolTip("No component has this name yet: transcribe (T), or name one in the inspector")
        if not self._workbench.session.selection:
            self.parts["components"].setEnabled(False)
        self._suggest_folder()

    def _suggest_folder(self) -> None:
        self.folder.setText(str(self._parent / ("Stems" if self._all_songs else self._name)))

    def _chosen(self) -> list[str]:
        return [part for part, box in self.parts.items() if box.isChecked()]

    def _check(self) -> None:
        self.export.setEnabled(bool(self._chosen() and self.folder.text().strip()))

    def _export(self) -> None:
        exporting = self._workbench.exporting
        library = self._workbench.session.library
        folder = user_path(self.folder.text().strip())
        encoding = self.encoding.currentData()
        files = [] if self._all_songs else exporting.stem_files(folder, self._chosen(), encoding)
        existing = [path.name for path in files if path.exists()]
        if existing and not confirm(self, f"Replace {', '.join(existing[:6])} in {folder}?"):
            return
        library.set_preference("exports", str(folder.parent))
        library.set_preference("encoding", encoding)
        self.accept()
        if self._all_songs:
            exporting.all_songs(folder, self._workbench.opening.spec, encoding)
        else:
            exporting.stems(folder, self._chosen(), encoding)
