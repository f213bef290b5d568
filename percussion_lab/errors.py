"""The exceptions that Percussion Lab raises on purpose."""

from pathlib import Path


class LabError(Exception):
    """Something that the user can put right. The message names the file, if there is one, and the cause."""


class Cancelled(LabError):
    """Raised by a progress callback to stop the work that called it."""


class IrregularFile(UserWarning):
    """A file was read, but not all of it was as it should be. The message names the file."""


def file_error(path: Path | str, action: str, error: OSError) -> LabError:
    """The operating system's complaint as one line: ``song.wav: cannot write it: no space left on device``."""
    cause = error.strerror or str(error)
    return LabError(f"{path}: cannot {action} it: {cause[:1].lower()}{cause[1:]}")
