"""Songs are known by their content, so a moved or renamed file keeps its labels."""

import hashlib
import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from percussion_lab.audio.decode import AUDIO_SUFFIXES
from percussion_lab.errors import file_error


@dataclass(frozen=True)
class Song:
    """A sound file."""

    id: str
    path: Path

    @classmethod
    def at(cls, path: Path) -> "Song":
        """Identify the file at `path`."""
        try:
            with path.open("rb") as file:
                # The letter keeps a spreadsheet from reading the id as a number.
                return cls("s" + hashlib.file_digest(file, "sha256").hexdigest()[:24], path.absolute())
        except OSError as error:
            raise file_error(path, "read", error) from error

    @property
    def name(self) -> str:
        """The file's name, for showing."""
        return readable(self.path.name)


def readable(name: object) -> str:
    """A file name, or a message that holds one, with bytes that are not UTF-8 replaced."""
    return os.fsencode(str(name)).decode("utf-8", "replace")


def songs_below(folder: Path) -> list[Path]:
    """The sound files in and below `folder`, in order; hidden files and folders are left out."""
    return sorted(
        path
        for path in folder.rglob("*")
        if path.suffix.lower() in AUDIO_SUFFIXES
        and not any(part.startswith(".") for part in path.relative_to(folder).parts)
        and path.is_file()
    )


def expand_folders(paths: Iterable[Path]) -> list[Path]:
    """`paths` with each folder replaced by its songs."""
    return [found for path in paths for found in (songs_below(path) if path.is_dir() else [path])]
