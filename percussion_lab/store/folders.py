"""Where a person's things are kept. PERCUSSION_LAB_HOME moves all of them into one folder."""

import os
from pathlib import Path

import platformdirs

from percussion_lab.paths import user_path

_NAME = "percussion-lab"


def data_folder() -> Path:
    """What must never be lost: the library, its backups, and the analyses that carry labels."""
    home = os.environ.get("PERCUSSION_LAB_HOME")
    return user_path(home) if home else platformdirs.user_data_path(_NAME, appauthor=False)


def cache_folder() -> Path:
    """What can be computed again."""
    home = os.environ.get("PERCUSSION_LAB_HOME")
    return user_path(home) / "cache" if home else platformdirs.user_cache_path(_NAME, appauthor=False)
