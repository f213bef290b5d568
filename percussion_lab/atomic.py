"""Files appear whole or not at all, and stay through a power cut."""

import contextlib
import errno
import os
import secrets
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from percussion_lab.errors import file_error
from percussion_lab.paths import on_windows

PARTIAL_SUFFIX = ".partial"
_ABANDONED_S = 600
_RETRY_WAITS_S = (0.01, 0.02, 0.05, 0.1, 0.2, 0.4, 0.6, 0.6)


@contextlib.contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a temporary name beside `path`, and give it the final name once the block has written it.

    Missing folders are made. An `OSError` becomes a `LabError` that names `path`.
    """
    partial = path.parent / f".{secrets.token_hex(6)}{PARTIAL_SUFFIX}"
    try:
        if path.is_dir():  # say so before the work of writing, not after
            raise IsADirectoryError(errno.EISDIR, "There is a folder of that name")
        _make_folder(path.parent)
        yield partial
        _patiently(lambda: _sync_file(partial))
        replace(partial, path)
    except OSError as error:
        raise file_error(path, "write", error) from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def replace(source: Path, target: Path) -> None:
    """Rename `source` to `target`, over any file of that name, and see the new name onto the disk."""
    _patiently(lambda: os.replace(source, target))  # noqa: PTH105
    sync_folder(target.parent)


def sync_folder(folder: Path) -> None:
    """See the names in `folder` onto the disk. Windows and some network file systems offer no way, and are left."""
    if on_windows():
        return
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            _sync(descriptor)
        finally:
            os.close(descriptor)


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


def _make_folder(folder: Path) -> None:
    missing = [each for each in (folder, *folder.parents) if not each.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except FileExistsError:
        raise NotADirectoryError(errno.ENOTDIR, "There is a file where its folder should be") from None
    for made in missing:
        sync_folder(made.parent)


def _sync_file(path: Path) -> None:
    with path.open("rb+") as file:
        _sync(file.fileno())


def _sync(descriptor: int) -> None:
    if sys.platform == "darwin":  # there, fsync leaves the data in the drive's own cache
        import fcntl

        with contextlib.suppress(OSError):  # not every file system can
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def _patiently(action: Callable[[], None]) -> None:
    """On Windows a virus scanner, an indexer or a player that has a file open blocks it, mostly for a moment."""
    if not on_windows():
        return action()
    for wait_s in _RETRY_WAITS_S:
        with contextlib.suppress(PermissionError):
            return action()
        time.sleep(wait_s)
    try:
        return action()
    except PermissionError as error:
        raise PermissionError(error.errno, "Another program has it open, or it is read-only") from error
