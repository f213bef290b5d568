"""The one container for stored arrays: an .npz, without pickle, that says what it is.

The entry ``header`` is a JSON string with ``format``, ``version`` and whatever else the writer adds.
"""

import contextlib
import json
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from percussion_lab.atomic import atomic_path
from percussion_lab.errors import LabError, file_error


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
    text = json.dumps({**header, "format": f"percussion-lab {kind}", "version": version})
    save = np.savez_compressed if compress else np.savez
    with atomic_path(path) as partial, partial.open("wb") as file:
        save(file, header=np.array(text), **arrays)  # type: ignore[arg-type]


@contextlib.contextmanager
def read_archive(path: Path, kind: str, newest: int) -> Iterator[tuple[dict[str, Any], dict[str, np.ndarray]]]:
    """Yield the header and the arrays of a `kind` archive of version `newest` or older.

    Build the stored object inside the block: a missing or ill-shaped entry then reads as a damaged file.
    """
    damaged = LabError(f"{path}: this is not a Percussion Lab {kind} file, or it is damaged")
    try:
        file = Path(path).open("rb")  # noqa: SIM115
    except OSError as error:
        raise file_error(path, "read", error) from error
    try:
        with file, zipfile.ZipFile(file) as stored:
            arrays = {name.removesuffix(".npy"): _read_entry(stored, name) for name in stored.namelist()}
        header = json.loads(str(arrays.pop("header")))
        right_kind = header["format"] == f"percussion-lab {kind}"
        version = int(header["version"])
    except Exception as error:  # zipfile, zlib and NumPy's parser each have their own ways to fail
        raise damaged from error
    if not right_kind:
        raise damaged
    if version > newest:
        raise NewerVersion(f"{path}: a newer Percussion Lab wrote this {kind} file (version {version}); please upgrade")
    try:
        yield header, arrays
    except (KeyError, IndexError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        raise damaged from error


def _read_entry(stored: zipfile.ZipFile, name: str) -> np.ndarray:
    with stored.open(name) as entry:
        array = np.lib.format.read_array(entry, allow_pickle=False)
        # The checksum is tested only at an entry's end, which a damaged shape or type would keep NumPy from reaching.
        if entry.read(1):
            raise ValueError(f"{name} is longer than its array")
    return array
