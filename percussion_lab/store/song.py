"""Songs are known by their content, so a moved, renamed or retagged file keeps its labels."""

import hashlib
import os
from collections.abc import Container
from dataclasses import dataclass, field, replace
from pathlib import Path

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.decode import check_audio, read_audio
from percussion_lab.audio.sound_digest import sound_digest
from percussion_lab.errors import file_error
from percussion_lab.progress import Progress, no_progress


@dataclass(frozen=True)
class Song:
    """A sound file."""

    id: str
    path: Path
    sound: str = field(default="", compare=False)
    """Its `sound_id`, if that was computed."""

    @classmethod
    def at(cls, path: Path) -> "Song":
        """Identify the file at `path` by all its bytes. What is plainly not sound is refused before it is read."""
        check_audio(path)
        try:
            with path.open("rb") as file:
                # The letter keeps a spreadsheet from reading the id as a number.
                return cls("s" + hashlib.file_digest(file, "sha256").hexdigest()[:24], path.absolute())
        except OSError as error:
            raise file_error(path, "read", error) from error

    def with_sound(
        self, known_files: Container[str], audio: Audio | None = None, progress: Progress = no_progress
    ) -> "Song":
        """Ready for `Library.recognise`. Unless the library knows the file, it is decoded, or taken from `audio`."""
        if self.id in known_files:
            return self
        audio = read_audio(self.path, progress, warn=False) if audio is None else audio
        return replace(self, sound=sound_id(self.path, audio))

    @property
    def name(self) -> str:
        """The file's name, for showing."""
        return readable(self.path.name)


def sound_id(path: Path, audio: Audio | None = None) -> str:
    """An identity that a file keeps when its tags or its cover change: ``n`` and 24 hexadecimal digits.

    It costs about as much as reading the file, so ask only when `Song.at` gives an id that is not known yet. `audio`
    is the file as `read_audio` gave it, if that is at hand. Libraries store these, so the result must never change.
    """
    return "n" + sound_digest(path, audio)[:24]


def readable(name: object) -> str:
    """A file name, or a message that holds one, with bytes that are not UTF-8 replaced."""
    return os.fsencode(str(name)).decode("utf-8", "replace")
