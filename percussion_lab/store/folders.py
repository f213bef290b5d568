"""Where a person's things are kept. PERCUSSION_LAB_HOME moves all of them into one folder."""

import os
import re
import sys
from pathlib import Path

import platformdirs

from percussion_lab.paths import on_windows, user_path

_NAME = "percussion-lab"


def data_folder() -> Path:
    """What must never be lost: the library, its backups, and the analyses that carry labels."""
    home = os.environ.get("PERCUSSION_LAB_HOME")
    return user_path(home) if home else platformdirs.user_data_path(_NAME, appauthor=False)


def cache_folder() -> Path:
    """What can be computed again."""
    home = os.environ.get("PERCUSSION_LAB_HOME")
    return user_path(home) / "cache" if home else platformdirs.user_cache_path(_NAME, appauthor=False)


def real_place(folder: Path) -> Path:
    """Where other programs find `folder`.

    Windows gives the Microsoft Store's Python a private copy of what it makes in AppData, and deletes it with it.
    """
    if not on_windows():
        return folder
    if folder.exists():
        return Path(os.path.realpath(folder))
    package = re.search(r"(PythonSoftwareFoundation\.Python\.[\d.]+)_(?:[^\\/]*_)?(\w{13})(?:[\\/]|$)", sys.base_prefix)
    local = os.environ.get("LOCALAPPDATA")
    if package and local and folder.is_relative_to(local):
        return Path(local, "Packages", f"{package[1]}_{package[2]}", "LocalCache", "Local", folder.relative_to(local))
    return folder
