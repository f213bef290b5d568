"""The dialog for exporting stems."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QFormLayout, QLineEdit, QMessageBox, QWidget

from percussion_lab.gui import widgets
from percussion_lab.paths import user_path
from percussion_lab.store.song import readable
from percussion_lab.transcribe.hit import DRUMS
from percussion_lab.workbench.exporting import PARTS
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
    """Which stems, in which format, into which folder."""

    def __init__(self, parent: QWidget, workbench: Workbench, ask_folder: Callable[[], Path | None]) -> None:
        super().__init__(parent)
        self.setWindowTitle("Export stems")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._workbench = workbench
        session = workbench.session
        assert session.open
        self.parts = {part: widgets.check(title, title, lambda _: self._check()) for part, title in PARTS.items()}
        for part, box in self.parts.items():
            box.setChecked(part in ("drums", "rest"))
            if part in DRUMS and part not in workbench.transcribing.names:
                box.setEnabled(False)
                box.setToolTip("No component has this name yet: transcribe (T), or name one in the inspector")
        self.parts["components"].setEnabled(bool(session.selection))
        self.encoding = widgets.choice("Format", _FORMATS, lambda _: None)
        widgets.show_choice(self.encoding, session.library.preference("encoding", "float"))
        stem = Path(session.open.song.name).stem
        self.folder = QLineEdit(str(Path(session.library.preference("exports", readable(Path.home()))) / stem))
        widgets.describe(self.folder, "Folder", "It is made if it does not exist")
        self.folder.setMinimumWidth(320)
        self.folder.textChanged.connect(self._check)

        def choose() -> None:
            if path := ask_folder():
                self.folder.setText(str(path / stem))

        browse = widgets.button("Browse…", "Choose a folder", choose)
        browse.setAutoDefault(False)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.export = buttons.addButton("Export", QDialogButtonBox.ButtonRole.AcceptRole)
        self.export.setDefault(True)
        buttons.accepted.connect(self._export)
        buttons.rejected.connect(self.reject)
        form = QFormLayout()
        form.addRow("Stems", widgets.column(*self.parts.values()))
        form.addRow("Format", self.encoding)
        form.addRow("Folder", widgets.row(self.folder, browse))
        self.setLayout(widgets.column(form, buttons, margin=14))

    def _chosen(self) -> list[str]:
        return [part for part, box in self.parts.items() if box.isChecked()]

    def _check(self) -> None:
        self.export.setEnabled(bool(self._chosen() and self.folder.text().strip()))

    def _export(self) -> None:
        exporting = self._workbench.exporting
        library = self._workbench.session.library
        order = user_path(self.folder.text().strip()), self._chosen(), self.encoding.currentData()
        existing = [path.name for path in exporting.stem_files(*order) if path.exists()]
        if not existing or confirm(self, f"Replace {', '.join(existing[:6])} in {order[0]}?"):
            library.set_preference("exports", str(order[0].parent))
            library.set_preference("encoding", order[2])
            self.accept()
            exporting.stems(*order)
