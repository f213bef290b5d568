"""Keeps each measured result in a file of its own, so that a long comparison can stop and go on."""

import hashlib
import json
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from percussion_lab import __version__
from percussion_lab.archive import read_archive, write_archive
from percussion_lab.errors import LabError, file_error

_KIND, _VERSION = "measured result", 1

Arrays = dict[str, np.ndarray]


class ResultCache:
    """Results by all that they depend on, except the code: after a change to that, measure `afresh`."""

    def __init__(self, folder: Path, *, afresh: bool = False) -> None:
        self._folder = folder
        self._afresh = afresh
        self._written: set[Path] = set()
        self._digests: dict[Path, str] = {}

    def get(self, group: str, key: object, measure: Callable[[], Mapping[str, ArrayLike]]) -> Arrays:
        """What `measure` gives, or gave for this JSON-ready `key`. `group` names the sub-folder."""
        text = json.dumps([__version__, key], sort_keys=True)
        path = self._folder / group / f"{hashlib.sha256(text.encode()).hexdigest()[:24]}.npz"
        if not self._afresh or path in self._written:
            try:
                return read_result(path)
            except LabError:
                pass  # absent or damaged
        arrays = {name: np.asarray(values) for name, values in measure().items()}
        write_archive(path, _KIND, _VERSION, {"key": key}, arrays, compress=False)
        self._written.add(path)
        return arrays

    def contents(self, paths: Iterable[Path]) -> list[str]:
        """A digest of each file, for a key."""
        paths = sorted(paths)
        for path in set(paths) - set(self._digests):
            try:
                self._digests[path] = hashlib.sha256(path.read_bytes()).hexdigest()[:16]
            except OSError as error:
                raise file_error(path, "read", error) from error
        return [self._digests[path] for path in paths]


def read_result(path: Path) -> Arrays:
    """The arrays of one stored result."""
    with read_archive(path, _KIND, _VERSION) as (_, arrays):
        return arrays
