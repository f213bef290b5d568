"""The one container for stored arrays: an .npz, without pickle, that says what it is.

The entry ``header`` is a JSON string with ``format``, ``version`` and whatever else the writer adds.
"""

import contextlib
import io
import json
import math
import stat
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from percussion_lab.atomic import atomic_path
from percussion_lab.errors import LabError, file_error
from percussion_lab.paths import user_path


@dataclass(frozen=True)
class Limits:
    """The most that an archive may unpack to."""

    total_bytes: int = 256_000_000
    header_bytes: int = 4_000_000
    entries: int = 2000


LIMITS = {
    # Twelve hours of stereo drums at 96 kHz take 33 GB, and an hour of smooth-sparse has a header of 0.5 GB.
    "analysis": Limits(total_bytes=64_000_000_000, header_bytes=2_000_000_000, entries=50_000),
    "guide checkpoint": Limits(total_bytes=1_000_000_000),
    "profile": Limits(total_bytes=64_000_000),
    "tuned guide": Limits(total_bytes=64_000_000),
}
"""By kind; every other kind has the defaults."""

MOST_EXPANSION = 20
ALWAYS_ALLOWED_BYTES = 32_000_000
"""Beyond this size, an archive may unpack to at most `MOST_EXPANSION` times its own; real arrays pack far less well."""

_MOST_INDEX_BYTES = 4_000_000

_Content = tuple[dict[str, Any], dict[str, np.ndarray]]


class NewerVersion(LabError):
    """The file is sound, but a later release wrote it. It must be left as it is."""


def write_archive(
    path: Path,
    kind: str,
    version: int,
    header: Mapping[str, Any],
    arrays: Mapping[str, np.ndarray],
    *,
    compress: bool = True,
) -> None:
    """Write `arrays` and the JSON-ready `header` atomically."""
    text = _header_text(kind, version, header)
    most_bytes = LIMITS.get(kind, Limits()).total_bytes
    if 4 * len(text) + sum(np.asarray(array).nbytes for array in arrays.values()) > most_bytes:  # it would never open
        raise LabError(f"{path}: cannot write it: the limit for this kind of file is {most_bytes / 1e6:,.0f} MB")
    save = np.savez_compressed if compress else np.savez
    with atomic_path(path) as partial, partial.open("wb") as file:
        save(file, header=np.array(text), **arrays)  # type: ignore[arg-type]


def archive_bytes(kind: str, version: int, header: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> bytes:
    """What `write_archive` would write, for storing within something else."""
    file = io.BytesIO()
    np.savez_compressed(file, header=np.array(_header_text(kind, version, header)), **arrays)  # type: ignore[arg-type]
    return file.getvalue()


def read_archive(path: Path, kind: str, newest: int) -> contextlib.AbstractContextManager[_Content]:
    """Yield the header and the arrays of a `kind` archive of version `newest` or older.

    Build the stored object inside the block: a missing or ill-shaped entry then reads as a damaged file.
    One beyond the `LIMITS` of its kind is refused before anything is unpacked.
    """
    try:
        status = user_path(path).stat()
        if not (stat.S_ISREG(status.st_mode) or stat.S_ISDIR(status.st_mode)):  # opening a pipe would wait for ever
            raise LabError(f"{path}: this is a pipe or a device, not a file")
        file = _ArchiveFile(io.FileIO(user_path(path)))
    except OSError as error:
        raise file_error(path, "read", error) from error
    return _read(file, status.st_size, path, kind, newest)


def read_archive_bytes(
    stored: bytes, name: object, kind: str, newest: int
) -> contextlib.AbstractContextManager[_Content]:
    """`read_archive` for what `archive_bytes` gave. Refusals speak of `name`."""
    return _read(_ArchiveFile(io.BytesIO(stored)), len(stored), name, kind, newest)


def _header_text(kind: str, version: int, header: Mapping[str, Any]) -> str:
    return json.dumps({**header, "format": f"percussion-lab {kind}", "version": version})


@contextlib.contextmanager
def _read(file: "_ArchiveFile", size: int, path: object, kind: str, newest: int) -> Iterator[_Content]:
    damaged = LabError(f"{path}: this is not a Percussion Lab {kind} file, or it is damaged")
    try:
        with file, zipfile.ZipFile(file) as stored:
            file.reading_index = False
            _check_limits(path, kind, stored.infolist(), size)
            header = json.loads(_read_entry(stored, "header.npy").item())
            if header["format"] != f"percussion-lab {kind}":
                raise damaged
            if (version := int(header["version"])) > newest:
                raise NewerVersion(
                    f"{path}: a newer Percussion Lab wrote this {kind} file (version {version}); please upgrade"
                )
            names = dict.fromkeys(name for name in stored.namelist() if name != "header.npy")
            arrays = {name.removesuffix(".npy"): _read_entry(stored, name) for name in names}
    except LabError:
        raise
    except MemoryError as error:
        raise LabError(f"{path}: there is not enough memory to read it") from error
    except Exception as error:  # zipfile, zlib and NumPy's parser each have their own ways to fail
        raise damaged from error
    try:
        yield header, arrays
    except (KeyError, IndexError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        raise damaged from error


class _ArchiveFile(io.BufferedReader):
    """zipfile reads the index in one piece and makes an object of every entry, before any can be counted."""

    reading_index = True

    def read(self, size: int | None = -1, /) -> bytes:
        if self.reading_index and (size or 0) > _MOST_INDEX_BYTES:
            raise ValueError("the index is too large")
        return super().read(size)


def _check_limits(path: object, kind: str, entries: list[zipfile.ZipInfo], packed_bytes: int) -> None:
    """zipfile never gives more of an entry than the index states, so the index is enough to go by."""
    limits = LIMITS.get(kind, Limits())
    if any(entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for entry in entries):
        raise ValueError("zipfile unpacks the other methods without bounds")
    if len(entries) > limits.entries:
        raise LabError(f"{path}: it has {len(entries):,} entries; the limit for such a file is {limits.entries:,}")
    total = sum(entry.file_size for entry in entries)
    allowed = min(limits.total_bytes, max(ALWAYS_ALLOWED_BYTES, MOST_EXPANSION * packed_bytes))
    header = sum(entry.file_size for entry in entries if entry.filename == "header.npy")
    for what, size, limit in (("it", total, allowed), ("its header", header, limits.header_bytes)):
        if size > limit:
            raise LabError(f"{path}: {what} would unpack to {size / 1e6:,.0f} MB; the limit is {limit / 1e6:,.0f} MB")


def _read_entry(stored: zipfile.ZipFile, name: str) -> np.ndarray:
    with stored.open(name) as entry:
        # NumPy sets aside room for the shape before it reads, so the shape must fit the entry.
        old = np.lib.format.read_magic(entry) == (1, 0)
        shape, _, dtype = (np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0)(entry)
        if math.prod(shape) * max(1, dtype.itemsize) > stored.getinfo(name).file_size:
            raise ValueError(f"{name} is shorter than its array")
        entry.seek(0)
        array = np.lib.format.read_array(entry, allow_pickle=False)
        # The checksum is tested only at an entry's end, which a damaged shape or type would keep NumPy from reaching.
        if entry.read(1):
            raise ValueError(f"{name} is longer than its array")
    return array
