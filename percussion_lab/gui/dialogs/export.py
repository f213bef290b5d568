"""The dialog for exporting stems."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QLineEdit, QWidget

from percussion_lab.gui import widgets
from percussion_lab.gui.dialogs.form import ExportForm, confirm, encoding_choice
from percussion_lab.paths import portable_name, user_path
from percussion_lab.store.song import readable
from percussion_lab.workbench.exporting import PARTS
from percussion_lab.workbench.song_titles import export_name
from percussion_lab.workbench.workbench import Workbench


class ExportDialog(ExportForm):
    """Which songs and stems, in which format, into which folder."""

    def __init__(
        self, parent: QWidget, workbench: Workbench, ask_folder: Callable[[], Path | None], all_songs: bool
    ) -> None:
        super().__init__(parent, "Export stems", "Export")
        self._workbench = workbench
        session = workbench.session
        assert session.open
        self.parts = {part: widgets.check(title, title, lambda _: self._check()) for part, title in PARTS.items()}
        count = len(session.library.song_list)
        scopes = {"open": "This song", "list": f"All {count} of the list, each into a folder of its own"}
        self.songs = widgets.choice("Songs", scopes, lambda _: self._scope_changed())
        widgets.show_choice(self.songs, "list" if all_songs else "open")
        self.encoding = encoding_choice(session.library)
        self.named = widgets.check("Name the files after the song", "Such as Song - drums.mp3", lambda _: None)
        self.named.setChecked(bool(session.library.preference("name after song", True)))
        self._name = portable_name(readable(export_name(session.open.song.path)))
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
        self.add_fields(self.songs)
        self.form.addRow("Stems", widgets.column(*self.parts.values()))
        self.add_fields(self.encoding)
        self.form.addRow("Folder", widgets.row(self.folder, browse))
        self.form.addRow("", self.named)
        self._scope_changed()

    @property
    def _all_songs(self) -> bool:
        return self.songs.currentData() == "list"

    def _scope_changed(self) -> None:
        """Of a whole list, the drums and the rest are written."""
        for part, box in self.parts.items():
            box.setChecked(part in ("drums", "rest"))
            box.setEnabled(not self._all_songs)
        if not self._workbench.listening.kit_parts.stems:
            self.parts["kit"].setEnabled(False)
            self.parts["kit"].setText("The kit, a file each: first find the hits, under Transcribe")
        if not self._workbench.session.selection:
            self.parts["components"].setEnabled(False)
        self._suggest_folder()

    def _suggest_folder(self) -> None:
        self.folder.setText(str(self._parent / ("Stems" if self._all_songs else self._name)))

    def _chosen(self) -> list[str]:
        return [part for part, box in self.parts.items() if box.isChecked()]

    def _check(self) -> None:
        self.export.setEnabled(bool(self._chosen() and self.folder.text().strip()))

    def submit(self) -> None:
        exporting = self._workbench.exporting
        library = self._workbench.session.library
        folder = user_path(self.folder.text().strip())
        encoding = self.encoding.currentData()
        named = self.named.isChecked()
        files = [] if self._all_songs else exporting.stem_files(folder, self._chosen(), encoding, named=named)
        existing = [path.name for path in files if path.exists()]
        if existing and not confirm(self, f"Replace {', '.join(existing[:6])} in {folder}?"):
            return
        library.set_preference("exports", str(folder.parent))
        library.set_preference("encoding", encoding)
        library.set_preference("name after song", named)
        self.accept()
        if self._all_songs:
            exporting.all_songs(folder, self._workbench.opening.spec, encoding, named=named)
        else:
            exporting.stems(folder, self._chosen(), encoding, named=named)
