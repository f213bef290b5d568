"""Asks what is needed to make, rename, delete, export and import profiles."""

from PySide6.QtWidgets import QInputDialog, QWidget

from percussion_lab.gui.dialogs.files import FileDialogs
from percussion_lab.gui.dialogs.form import confirm
from percussion_lab.paths import portable_name
from percussion_lab.workbench.workbench import Workbench

_KIND = "Profile (*.npz)"


class ProfileDialogs:
    """All act on the active profile."""

    def __init__(self, window: QWidget, workbench: Workbench, files: FileDialogs) -> None:
        self._window, self._files = window, files
        self._library, self._profiles = workbench.session.library, workbench.profiles

    def create(self) -> None:
        """Name an empty profile, and turn to it."""
        question = "A profile keeps its own labels and marks, and what Learn makes of them.\nIts name, such as Congas:"
        name, chosen = QInputDialog.getText(self._window, "New profile", question)
        if chosen:
            self._profiles.create(name)

    def rename(self) -> None:
        """Give it another name."""
        now = self._library.profile.name
        name, chosen = QInputDialog.getText(self._window, "Rename the profile", "Its new name:", text=now)
        if chosen:
            self._profiles.rename(name)

    def delete(self) -> None:
        """Say what would be lost, and delete it if the person agrees."""
        name, holdings = self._library.profile.name, self._profiles.holdings
        loss = f"You lose {holdings}. This cannot be undone; to keep a copy, export the profile first."
        if confirm(self._window, f"Delete the profile “{name}”?\n\n{loss if holdings else 'It is empty.'}"):
            self._profiles.delete()

    def export(self) -> None:
        """Write it to a file."""
        name = portable_name(self._library.profile.name)
        if path := self._files.ask_target("Export the profile", f"{name}.npz", _KIND):
            self._profiles.export(path)

    def import_file(self) -> None:
        """Add a file's profile, and turn to it."""
        if path := self._files.ask_file("Import a profile", f"{_KIND};;All files (*)"):
            self._profiles.import_file(path)
