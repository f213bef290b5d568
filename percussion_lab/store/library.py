"""Everything that a person made: labels, splits and merges, names, hits and preferences."""

import contextlib
import json
import math
import os
import sqlite3
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from percussion_lab.errors import LabError
from percussion_lab.separate.decomposition import Edit
from percussion_lab.separate.fingerprint import Fingerprint
from percussion_lab.store.analysis_file import pack_components, unpack_components
from percussion_lab.store.analysis_spec import AnalysisRecord, AnalysisSpec, release
from percussion_lab.store.database import memory_database, open_database, transaction, translated
from percussion_lab.store.folders import data_folder
from percussion_lab.store.label import Label, LabelId
from percussion_lab.store.song import Song
from percussion_lab.store.transcription import Transcription

_RECORD = "song, id, method, settings, hits, components, seconds"
_WORKED_ON = (
    "SELECT song, analysis FROM labels UNION SELECT song, analysis FROM edits UNION SELECT song, analysis FROM names"
)


@dataclass(frozen=True)
class ChangeSet:
    """New values for some of the library's entries, written all or not at all. None deletes a label or a name."""

    labels: Mapping[LabelId, Label | None] = field(default_factory=dict)
    names: Mapping[LabelId, str | None] = field(default_factory=dict)
    edits: Mapping[tuple[str, str], Sequence[Edit]] = field(default_factory=dict)
    """By song and analysis."""
    transcriptions: Mapping[str, Transcription] = field(default_factory=dict)


def library_path() -> Path:
    """The user's library."""
    return data_folder() / "library.sqlite"


class Library:
    """One connection, for one thread. Several processes may have the same library open."""

    def __init__(self, connection: sqlite3.Connection, *, notice: str = "", refusal: str = "") -> None:
        self.path = library_path()
        self.notice = notice
        """What the user must be told about how it was opened."""
        self.refusal = refusal
        """Why nothing can be saved, if that is so."""
        self._connection = connection
        self._labels: dict[LabelId, Label] = {}
        self._stale = True
        self._seen_version = self._data_version()

    @classmethod
    def open(cls) -> "Library":
        """The user's library, created or restored if need be."""
        connection, notice = open_database(library_path())
        return cls(connection, notice=notice)

    @classmethod
    def for_reading(cls) -> "Library":
        """The user's library, without creating one where there is none."""
        exists = library_path().exists() or (data_folder() / "backups").exists()
        return cls.open() if exists else cls.blank()

    @classmethod
    def blank(cls, refusal: str = "no label library is open") -> "Library":
        """An empty stand-in. It refuses labels, since it would lose them."""
        return cls(memory_database(), refusal=refusal)

    def close(self) -> None:
        """Nothing is pending: every write was committed when it was made."""
        self._connection.close()

    def changed_elsewhere(self) -> bool:
        """Whether another window or command has written since the last call."""
        seen = self._seen_version
        self._seen_version = self._data_version()
        self._stale |= seen != self._seen_version
        return seen != self._seen_version

    # What a person made

    @property
    def labels(self) -> Mapping[LabelId, Label]:
        """Every label."""
        if self._stale:
            rows = self._rows("SELECT * FROM labels")
            labels = {label.id: label for label in (_label_of(row, self._labels) for row in rows)}
            self._labels = labels
            self._stale = False
        return self._labels

    def names(self, record: AnalysisRecord) -> dict[str, str]:
        """The drums that a person named the components as, by key."""
        return dict(
            self._rows("SELECT component, name FROM names WHERE song = ? AND analysis = ?", record.song, record.id)
        )

    def edits(self, record: AnalysisRecord) -> tuple[Edit, ...]:
        """The splits and merges of an analysis, in order."""
        query = "SELECT description, spectra, gains FROM edits WHERE song = ? AND analysis = ? ORDER BY position"
        edits = []
        for text, spectra, gains in self._rows(query, record.song, record.id):
            group = json.loads(text)
            children = unpack_components(group, np.frombuffer(spectra, "<f4"), np.frombuffer(gains, "<f4"))
            edits.append(Edit(tuple(group["parents"]), children))
        return tuple(edits)

    def transcription(self, song_id: str) -> Transcription:
        """A song's hits; empty if it has none."""
        rows = self._rows("SELECT score FROM scores WHERE song = ?", song_id)
        return Transcription.from_json(rows[0][0]) if rows else Transcription()

    def write(self, changes: ChangeSet, record: AnalysisRecord | None = None) -> None:
        """Commit `changes`, with the `record` of the analysis that they belong to, or raise and change nothing."""
        if self.refusal:
            raise LabError(self.refusal)
        run = self._connection.execute
        with translated(self.path, "write to"), transaction(self._connection):
            for key, label in changes.labels.items():
                run("DELETE FROM labels WHERE (song, analysis, component) = (?, ?, ?)", key)
                if label:
                    run("INSERT INTO labels VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", _label_row(label))
            for key, name in changes.names.items():
                run("DELETE FROM names WHERE (song, analysis, component) = (?, ?, ?)", key)
                if name is not None:
                    run("INSERT INTO names VALUES (?, ?, ?, ?)", (*key, name))
            for owner, edits in changes.edits.items():
                run("DELETE FROM edits WHERE (song, analysis) = (?, ?)", owner)
                for position, edit in enumerate(edits):
                    group, spectra, gains = pack_components(edit.children)
                    text = json.dumps(group | {"parents": edit.parents})
                    row = (*owner, position, text, spectra.tobytes(), gains.tobytes())
                    run("INSERT INTO edits VALUES (?, ?, ?, ?, ?, ?)", row)
            for song_id, transcription in changes.transcriptions.items():
                run("REPLACE INTO scores VALUES (?, ?)", (song_id, transcription.to_json()))
            if record:
                self._put_record(record, shown=True)
        if changes.labels:
            merged = {**self._labels, **changes.labels}
            self._labels = {key: label for key, label in merged.items() if label}

    # Analyses

    def remember(self, record: AnalysisRecord, *, shown: bool = False) -> None:
        """Note an analysis; with `shown`, that the song should reopen with it, unless only another has labels."""
        with self._incidental():
            self._put_record(record, shown=shown)

    def find(self, song_id: str, spec: AnalysisSpec) -> AnalysisRecord | None:
        """The song's analysis by `spec`: one that a person worked on, or else one of this release."""
        return self._record(
            f"song = ? AND recipe = ? AND (release = ? OR (song, id) IN ({_WORKED_ON})) "
            f"ORDER BY (song, id) IN ({_WORKED_ON}) DESC, rowid DESC",
            *(song_id, spec.key, release()),
        )

    def record(self, song_id: str, analysis_id: str) -> AnalysisRecord | None:
        """The analysis that a label belongs to, if it was made here."""
        return self._record("song = ? AND id = ? ORDER BY rowid DESC", song_id, analysis_id)

    def last_shown(self, song_id: str) -> AnalysisRecord | None:
        """The analysis that a song reopens with."""
        return self._record(
            "song = ?1 AND id = (SELECT analysis FROM songs WHERE id = ?1) ORDER BY rowid DESC", song_id
        )

    def last_labelled(self, song_id: str, method: str | None = None) -> AnalysisRecord | None:
        """The song's analysis, by `method` if one is given, that was labelled most recently."""
        return self._record(
            "song = ?1 AND method = coalesce(?2, method) AND id IN (SELECT analysis FROM labels WHERE song = ?1) "
            "ORDER BY (SELECT max(changed) FROM labels WHERE song = ?1 AND analysis = id) DESC",
            *(song_id, method),
        )

    def worked_on(self) -> set[str]:
        """The ids of the analyses that carry anything a person made."""
        return {analysis for _, analysis in self._rows(_WORKED_ON)}

    # Songs and preferences

    def opened(self, song: Song) -> None:
        """Note where a song is now. If it has moved, the song list follows it."""
        old = self.path_of(song.id)
        path = os.fsencode(song.path)
        run = self._connection.execute
        with self._incidental():
            if old and not old.exists():
                run("UPDATE OR REPLACE song_list SET path = ? WHERE path = ?", (path, os.fsencode(old)))
            run(
                "INSERT INTO songs VALUES (?1, ?2, ?3, NULL) ON CONFLICT DO UPDATE SET path = ?2, opened = ?3",
                (song.id, path, time.time()),
            )

    def path_of(self, song_id: str) -> Path | None:
        """Where a song was last opened from."""
        return next(iter(self._paths("SELECT path FROM songs WHERE id = ?", song_id)), None)

    def recent(self, count: int) -> list[Path]:
        """The songs opened last, newest first."""
        return self._paths("SELECT path FROM songs GROUP BY path ORDER BY max(opened) DESC LIMIT ?", count)

    @property
    def song_list(self) -> list[Path]:
        """The songs that a person is working through."""
        return self._paths("SELECT path FROM song_list ORDER BY rowid")

    def change_song_list(self, *, add: Iterable[Path] = (), remove: Iterable[Path] = ()) -> None:
        """Append and remove songs; their labels stay."""
        with self._incidental():
            many = self._connection.executemany
            many("INSERT OR IGNORE INTO song_list VALUES (?)", [(os.fsencode(path),) for path in add])
            many("DELETE FROM song_list WHERE path = ?", [(os.fsencode(path),) for path in remove])

    def progress(self) -> dict[Path, tuple[int, int]]:
        """By path, the labels and the components of the analysis that a song reopens with."""
        rows = self._rows(
            "SELECT path, (SELECT count(*) FROM labels WHERE song = s.id AND analysis = s.analysis), components "
            "FROM songs s JOIN analyses a ON (a.song, a.id) = (s.id, s.analysis) ORDER BY opened"
        )
        return {Path(os.fsdecode(path)): (min(labels, total), total) for path, labels, total in rows}

    def preference(self, name: str, default: Any = None) -> Any:
        """A stored JSON value."""
        rows = self._rows("SELECT value FROM preferences WHERE name = ? AND json_valid(value)", name)
        return json.loads(rows[0][0]) if rows else default

    def set_preference(self, name: str, value: object) -> None:
        """Store a JSON-ready value."""
        with self._incidental():
            self._connection.execute("REPLACE INTO preferences VALUES (?, ?)", (name, json.dumps(value)))

    @contextlib.contextmanager
    def _incidental(self) -> Iterator[None]:
        """A transaction whose failure, on a full or read-only disk, must not keep a song from opening."""
        with contextlib.suppress(sqlite3.OperationalError), transaction(self._connection):
            yield

    def _rows(self, query: str, *values: object) -> list[Any]:
        with translated(self.path, "read"):
            return self._connection.execute(query, values).fetchall()

    def _paths(self, query: str, *values: object) -> list[Path]:
        return [Path(os.fsdecode(path)) for (path,) in self._rows(query, *values)]

    def _data_version(self) -> int:
        return self._rows("PRAGMA data_version")[0][0]

    def _record(self, condition: str, *values: object) -> AnalysisRecord | None:
        rows = self._rows(f"SELECT {_RECORD} FROM analyses WHERE {condition} LIMIT 1", *values)
        if not rows:
            return None
        song, id_, method, settings, hits, components, seconds = rows[0]
        spec = AnalysisSpec(
            method, json.loads(settings), None if hits is None else Transcription.from_json(hits).candidates
        )
        return AnalysisRecord(song, id_, spec, components, seconds)

    def _put_record(self, record: AnalysisRecord, *, shown: bool) -> None:
        if shown:
            self._connection.execute(
                "UPDATE songs SET analysis = ?2 WHERE id = ?1 AND "
                f"((?1, ?2) IN ({_WORKED_ON}) OR (id, coalesce(analysis, '')) NOT IN ({_WORKED_ON}))",
                (record.song, record.id),
            )
        spec = record.spec
        hits = None if spec.hits is None else Transcription(spec.hits).to_json()
        self._connection.execute(
            "REPLACE INTO analyses VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (
                *(record.song, record.id, spec.key, release(), spec.method, json.dumps(dict(spec.changes)), hits),
                *(record.components, record.seconds),
            ),
        )


def _label_of(row: Sequence[Any], known: Mapping[LabelId, Label]) -> Label:
    """Parsing takes most of the time, so a label that is as it was is taken from `known`."""
    *id_, percussive, source, name, method, features, code, start_s, stop_s, changed = row
    old = known.get(key := LabelId(*id_))
    if old and (old.percussive, old.changed) == (percussive, changed):
        return old
    mark = Fingerprint(code, start_s, stop_s)
    return Label(key, bool(percussive), source, name, method, json.loads(features), mark, changed)


def _label_row(label: Label) -> tuple[object, ...]:
    features = json.dumps({name: float(value) for name, value in label.features.items() if math.isfinite(value)})
    mark = label.fingerprint
    return (
        *label.id,
        *(bool(label.percussive), label.source, label.song_name, label.method, features),
        *(mark.code, mark.start_s, mark.stop_s, label.changed),
    )
