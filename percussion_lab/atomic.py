"""Files appear whole or not at all."""

import contextlib
import errno
import os
import secrets
import time
from collections.abc import Iterator
from pathlib import Path

from percussion_lab.errors import file_error

PARTIAL_SUFFIX = ".partial"
_ABANDONED_S = 600


@contextlib.contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a temporary name beside `path`, and give it the final name once the block has written it.

    Missing folders are made. An `OSError` becomes a `LabError` that names `path`.
    """
    partial = path.parent / f".{secrets.token_hex(6)}{PARTIAL_SUFFIX}"
    try:
        if path.is_dir():  # say so before the work of writing, not after
            raise IsADirectoryError(errno.EISDIR, "There is a folder of that name")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except FileExistsError:
            raise NotADirectoryError(errno.ENOTDIR, "There is a file where its folder should be") from None
        yield partial
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise file_error(path, "write", error) from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def write_text(path: Path, text: str, *, encoding: str = "utf-8") -> None:
    """Write a text file atomically, line endings as given."""
    with atomic_path(path) as partial:
        partial.write_bytes(text.encode(encoding, errors="replace"))


def remove_abandoned(folder: Path) -> None:
    """Delete the temporary files that a killed process left in one of our own folders."""
    for path in folder.glob(f".{'[0-9a-f]' * 12}{PARTIAL_SUFFIX}"):
        with contextlib.suppress(OSError):
            if time.time() - path.stat().st_mtime > _ABANDONED_S:
                path.unlink()
