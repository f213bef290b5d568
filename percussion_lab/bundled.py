"""Finds the files in resources/, in a checkout and in an installed wheel alike."""

from importlib.resources import files
from pathlib import Path


def resource_path(name: str = "") -> Path:
    """The bundled file `name`, or with no name their folder."""
    return Path(str(files("percussion_lab.resources"))) / name
