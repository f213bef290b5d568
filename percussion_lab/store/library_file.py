"""An open library: its transactions, its queries and its preferences."""

import contextlib
import json
import sqlite3
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from percussion_lab.errors import LabError
from percussion_lab.store.database import transaction, translated
from percussion_lab.store.folders import data_folder


def library_path() -> Path:
    """The user's library."""
    return data_folder() / "library.sqlite"


class LibraryFile:
    """What every part of `Library` reads and writes through."""

    def __init__(self, connection: sqlite3.Connection, *, notice: str = "", refusal: str = "") -> None:
        self.path = library_path()
        self.notice = notice
        """What the user must be told about how it was opened."""
        self.refusal = refusal
        """Why nothing can be saved, if that is so."""
        self._connection = connection

    def close(self) -> None:
        """Nothing is pending: every write was committed when it was made."""
        self._connection.close()

    def preference(self, name: str, default: Any = None) -> Any:
        """A stored JSON value."""
        rows = self._rows("SELECT value FROM preferences WHERE name = ? AND json_valid(value)", name)
        return json.loads(rows[0][0]) if rows else default

    def set_preference(self, name: str, value: object) -> None:
        """Store a JSON-ready value."""
        with self._incidental():
            self._connection.execute("REPLACE INTO preferences VALUES (?, ?)", (name, json.dumps(value)))

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        """A transaction whose failure the person must hear of."""
        if self.refusal:
            raise LabError(self.refusal)
        with translated(self.path, "write to"), transaction(self._connection):
            yield

    @contextlib.contextmanager
    def _incidental(self) -> Iterator[None]:
        """A transaction whose failure, on a full or read-only disk, must not keep a song from opening."""
        with (
            translated(self.path, "write to"),
            contextlib.suppress(sqlite3.OperationalError),
            transaction(self._connection),
        ):
            yield

    def _rows(self, query: str, *values: object) -> list[Any]:
        with translated(self.path, "read"):
            return self._connection.execute(query, values).fetchall()
