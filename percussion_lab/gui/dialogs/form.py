"""What the export dialogs share."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QDialog, QDialogButtonBox, QFormLayout, QMessageBox, QWidget

from percussion_lab.audio.encodings import ENCODINGS
from percussion_lab.gui import widgets
from percussion_lab.store.library import Library


def confirm(parent: QWidget, question: str) -> bool:
    """Ask before something is replaced or cut short."""
    buttons = QMessageBox.StandardButton
    box = QMessageBox(QMessageBox.Icon.Question, "Percussion Lab", question, buttons.Yes | buttons.No, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setDefaultButton(buttons.No)
    return box.exec() == buttons.Yes


def encoding_choice(library: Library) -> QComboBox:
    """The formats of sound, with the last one used chosen."""
    box = widgets.choice("Format", {name: each.title for name, each in ENCODINGS.items()}, lambda _: None)
    stored = library.preference("encoding")
    widgets.show_choice(box, stored if stored in ENCODINGS else "float")
    return box


class ExportForm(QDialog):
    """A `form` over Cancel and the button `export`, which calls `submit`."""

    def __init__(self, parent: QWidget, title: str, button: str) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._buttons = buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.export = buttons.addButton(button, QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self.submit)
        buttons.rejected.connect(self.reject)
        self.form = QFormLayout()
        self._column = widgets.column(self.form, None, margin=14)
        self.setLayout(self._column)

    def open(self) -> None:
        """The buttons join last, so that Tab reaches them after the fields."""
        self._column.addWidget(self._buttons)
        self.export.setDefault(True)
        super().open()

    def add_fields(self, *fields: QWidget) -> None:
        """A row for each, under its accessible name."""
        for field in fields:
            self.form.addRow(field.accessibleName(), field)

    def submit(self) -> None:
        """Export as the form says."""
        raise NotImplementedError
