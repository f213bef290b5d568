"""Everything that a person made: profiles of labels, marks, edits and names; hits, beats and preferences."""

import json
import os
import sqlite3
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from percussion_lab.errors import LabError
from percussion_lab.separate.decomposition import Edit
from percussion_lab.separate.marks import Mark, marks_from_json
from percussion_lab.store.analysis_file import unpack_edit
from percussion_lab.store.analysis_spec import AnalysisRecord, AnalysisSpec, release
from percussion_lab.store.change_set import MARKS, TAUGHT, ChangeSet, apply_changes, document_owner, label_of
from percussion_lab.store.database import NotMigrated, memory_database, open_database
from percussion_lab.store.folders import data_folder
from percussion_lab.store.label import Label, LabelId
from percussion_lab.store.library_file import library_path
from percussion_lab.store.library_songs import LibrarySongs
from percussion_lab.store.schema import NO_PROFILE, PROFILE_TABLES
from percussion_lab.store.song import readable
from percussion_lab.store.transcription import Transcription

LONGEST_NAME = 80

_RECORD = "song, id, method, settings, hits, components, seconds, origin"
_ALL_WORK = f"""SELECT song, analysis, profile FROM labels UNION SELECT song, analysis, profile FROM edits
    UNION SELECT song, analysis, profile FROM names
    UNION SELECT song, json_extract(value, '$'), profile FROM documents WHERE kind = '{TAUGHT}'"""


@dataclass(frozen=True)
class ProfileEntry:
    """A profile as the library lists it."""

    id: int
    name: str
    for_other_songs: bool
    """Whether its tuned guide separates songs that it was not taught on."""
    guide_id: str
    """Empty until it has learned."""


class Library(LibrarySongs):
    """One connection, for one thread. Several processes may have the same library open.

    Labels, marks, edits and names are read from and written to the active profile.
    """

    def __init__(self, connection: sqlite3.Connection, *, notice: str = "", refusal: str = "") -> None:
        super().__init__(connection, notice=notice, refusal=refusal)
        self._labels: dict[LabelId, Label] = {}
        self._stale = True
        self._seen_version = self._data_version()
        self._profile_id = self._existing_profile(self.preference("profile"))

    @classmethod
    def open(cls) -> "Library":
        """The user's library, created or restored if need be."""
        try:
            connection, notice = open_database(library_path())
        except NotMigrated as error:
            return cls(error.copy, refusal=f"{error}. Labels cannot be saved.")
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

    @classmethod
    def holding(cls, content: ChangeSet) -> "Library":
        """A library in memory with one profile, whose guide reaches every song. Nothing written to it lasts."""
        library = cls(memory_database())
        library.write(content)
        library.set_for_other_songs(True)
        return library

    def changed_elsewhere(self) -> bool:
        """Whether another window or command has written since the last call."""
        seen = self._seen_version
        self._seen_version = self._data_version()
        if seen != self._seen_version:
            self._stale = True
            self._profile_id = self._existing_profile(self._profile_id)
        return seen != self._seen_version

    # Profiles

    @property
    def profiles(self) -> list[ProfileEntry]:
        """All of them, oldest first. There is always one."""
        rows = self._rows("SELECT id, name, for_other_songs, guide_id FROM profiles ORDER BY id")
        return [ProfileEntry(id_, name, bool(reaches), guide_id) for id_, name, reaches, guide_id in rows]

    @property
    def profile(self) -> ProfileEntry:
        """The active one."""
        profiles = self.profiles
        return next((each for each in profiles if each.id == self._profile_id), profiles[0])

    @property
    def profile_id(self) -> int:
        """The active one's id, as of the last `changed_elsewhere`."""
        return self._profile_id

    def use_profile(self, profile_id: int, *, remember: bool = True) -> None:
        """Make a profile the active one; with `remember`, also for the next window and for the commands."""
        self._profile_id = self._existing_profile(profile_id)
        self._labels = {}
        self._stale = True
        if remember:
            self.set_preference("profile", self._profile_id)

    def add_profile(self, name: str, content: ChangeSet | None = None, *, for_other_songs: bool = False) -> int:
        """Make a profile, with all its `content` or not at all, and return its id."""
        with self._writing():
            values = (self._free_name(name), for_other_songs)
            made = self._connection.execute("INSERT INTO profiles (name, for_other_songs) VALUES (?, ?)", values)
            assert made.lastrowid
            apply_changes(self._connection, content or ChangeSet(), made.lastrowid)
        return made.lastrowid

    def rename_profile(self, name: str) -> None:
        """Rename the active profile."""
        with self._writing():
            values = (self._free_name(name, besides=self._profile_id), self._profile_id)
            self._connection.execute("UPDATE profiles SET name = ? WHERE id = ?", values)

    def set_for_other_songs(self, reaches: bool) -> None:
        """Let the active profile's tuned guide separate other songs, or not."""
        with self._writing():
            self._connection.execute(
                "UPDATE profiles SET for_other_songs = ? WHERE id = ?", (reaches, self._profile_id)
            )

    def delete_profile(self) -> None:
        """Delete the active profile with all that it holds, and turn to the oldest other."""
        with self._writing():
            if len(self.profiles) == 1:
                raise LabError("the last profile cannot be deleted; make another first")
            for table in PROFILE_TABLES:
                self._connection.execute(f"DELETE FROM {table} WHERE profile = ?", (self._profile_id,))
            self._connection.execute("DELETE FROM profiles WHERE id = ?", (self._profile_id,))
        self.use_profile(NO_PROFILE)

    def guide(self) -> bytes:
        """The file of the active profile's tuned guide; empty until it has learned."""
        rows = self._rows("SELECT guide FROM profiles WHERE id = ? AND guide NOT NULL", self._profile_id)
        return rows[0][0] if rows else b""

    def content(self) -> ChangeSet:
        """All that the active profile holds."""
        own = self._profile_id
        names = self._rows("SELECT song, analysis, component, name FROM names WHERE profile = ?", own)
        edited = self._rows("SELECT DISTINCT song, analysis FROM edits WHERE profile = ?", own)
        return ChangeSet(
            labels=self.labels,
            names={LabelId(*key): name for *key, name in names},
            edits={owner: self._edits(*owner) for owner in edited},
            documents={(song, kind): value for kind in (MARKS, TAUGHT) for song, value in self.documents(kind).items()},
            guide=self.guide(),
        )

    # What a person made

    @property
    def labels(self) -> Mapping[LabelId, Label]:
        """Every label of the active profile."""
        if self._stale:
            rows = self._rows("SELECT * FROM labels WHERE profile = ?", self._profile_id)
            labels = {label.id: label for label in (label_of(row, self._labels) for row in rows)}
            self._labels = labels
            self._stale = False
        return self._labels

    def names(self, record: AnalysisRecord) -> dict[str, str]:
        """The drums that a person named the components as, by key."""
        query = "SELECT component, name FROM names WHERE (song, analysis, profile) = (?, ?, ?)"
        return dict(self._rows(query, record.song, record.id, self._profile_id))

    def edits(self, record: AnalysisRecord) -> tuple[Edit, ...]:
        """The edits of an analysis, in order."""
        return self._edits(record.song, record.id)

    def document(self, song_id: str, kind: str) -> Any:
        """A JSON value that belongs to a song, or None."""
        query = "SELECT value FROM documents WHERE (song, kind, profile) = (?, ?, ?) AND json_valid(value)"
        rows = self._rows(query, song_id, kind, document_owner(kind, self._profile_id))
        return json.loads(rows[0][0]) if rows else None

    def documents(self, kind: str) -> dict[str, Any]:
        """Every song's `document` of a kind."""
        query = "SELECT song, value FROM documents WHERE (kind, profile) = (?, ?) AND json_valid(value) ORDER BY song"
        rows = self._rows(query, kind, document_owner(kind, self._profile_id))
        return {song: json.loads(value) for song, value in rows}

    def marks(self, song_id: str) -> tuple[Mark, ...]:
        """A song's marks."""
        return marks_from_json(self.document(song_id, MARKS))

    def transcription(self, song_id: str) -> Transcription:
        """A song's hits; empty if it has none."""
        rows = self._rows("SELECT score FROM scores WHERE song = ?", song_id)
        return Transcription.from_json(rows[0][0]) if rows else Transcription()

    def before(self, changes: ChangeSet) -> ChangeSet:
        """What would take `changes` back."""
        query = "SELECT name FROM names WHERE (song, analysis, component, profile) = (?, ?, ?, ?)"
        names = {key: self._rows(query, *key, self._profile_id) for key in changes.names}
        return ChangeSet(
            {key: self.labels.get(key) for key in changes.labels},
            {key: rows[0][0] if rows else None for key, rows in names.items()},
            {owner: self._edits(*owner) for owner in changes.edits},
            {song: self.transcription(song) for song in changes.transcriptions},
            {key: self.document(*key) for key in changes.documents},
            None if changes.guide is None else self.guide(),
        )

    def write(self, changes: ChangeSet, record: AnalysisRecord | None = None) -> None:
        """Commit `changes`, with the `record` of the analysis that they belong to, or raise and change nothing."""
        with self._writing():
            if self._existing_profile(self._profile_id) != self._profile_id:
                raise LabError("this profile was deleted in another window, so the change was not saved")
            apply_changes(self._connection, changes, self._profile_id)
            if record:
                self._put_record(record, shown=True, always=changes.guide is not None)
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
            f"song = ? AND recipe = ? AND (release = ? OR (song, id) IN ({self._own_work})) "
            f"ORDER BY (song, id) IN ({self._own_work}) DESC, rowid DESC",
            *(song_id, spec.key, release()),
        )

    def record(self, song_id: str, analysis_id: str) -> AnalysisRecord | None:
        """The analysis that a label belongs to, if it was made here."""
        return self._record("song = ? AND id = ? ORDER BY rowid DESC", song_id, analysis_id)

    def records(self, song_id: str) -> list[AnalysisRecord]:
        """The song's analyses that are of this release or were worked on, in any profile."""
        query = f"song = ? AND (release = ? OR (song, id) IN (SELECT song, analysis FROM ({_ALL_WORK}))) ORDER BY rowid"
        return [
            _record_of(row) for row in self._rows(f"SELECT {_RECORD} FROM analyses WHERE {query}", song_id, release())
        ]

    def last_shown(self, song_id: str) -> AnalysisRecord | None:
        """The analysis that a song reopens with. What another profile's guide made is not for this one."""
        shown = "song = ?1 AND id = (SELECT analysis FROM songs WHERE id = ?1) ORDER BY rowid DESC"
        record = self._record(shown, song_id)
        if record and record.id in self.worked_on(here=True):
            return record
        if own := self.last_labelled(song_id):
            return own
        return None if record and record.spec.is_tuned else record

    def last_labelled(self, song_id: str, method: str | None = None) -> AnalysisRecord | None:
        """The song's analysis, by `method` if one is given, that was labelled or taught most recently."""
        own = "FROM labels WHERE song = ?1 AND profile = ?3"
        # Learn passes labels on at the moment that it ends, so a taught analysis without any had none to come after.
        return self._record(
            f"song = ?1 AND method = coalesce(?2, method) AND (id = ?4 OR id IN (SELECT analysis {own})) "
            f"ORDER BY coalesce((SELECT max(changed) {own} AND analysis = id), 1e99) DESC",
            *(song_id, method, self._profile_id, self.document(song_id, TAUGHT)),
        )

    def worked_on(self, *, here: bool = False) -> set[str]:
        """The ids of the analyses that carry anything a person made, in any profile or in the active one."""
        query = self._own_work if here else f"SELECT song, analysis FROM ({_ALL_WORK})"
        return {analysis for _, analysis in self._rows(query)}

    def progress(self) -> dict[Path, tuple[int, int]]:
        """By path, the labels and the components of the analysis that a song reopens with."""
        rows = self._rows(
            "SELECT path, (SELECT count(*) FROM labels WHERE (song, analysis, profile) = (s.id, s.analysis, ?)), "
            "components "
            "FROM songs s JOIN analyses a ON (a.song, a.id) = (s.id, s.analysis) ORDER BY opened",
            self._profile_id,
        )
        return {Path(os.fsdecode(path)): (min(labels, total), total) for path, labels, total in rows}

    @property
    def _own_work(self) -> str:
        return f"SELECT song, analysis FROM ({_ALL_WORK}) WHERE profile = {self._profile_id:d}"

    def _existing_profile(self, wanted: object) -> int:
        ids = [profile.id for profile in self.profiles]
        if not ids:
            raise LabError(f"{self.path}: the label library has no profile; it is damaged")
        return next((id_ for id_ in ids if id_ == wanted), ids[0])

    def _free_name(self, name: str, besides: int = NO_PROFILE) -> str:
        name = " ".join(readable(name).split())
        if not 0 < len(name) <= LONGEST_NAME:
            raise LabError(f"a profile needs a name of 1 to {LONGEST_NAME} characters")
        if any(each.name.casefold() == name.casefold() and each.id != besides for each in self.profiles):
            raise LabError(f"there is already a profile called {name!r}")
        return name

    def _edits(self, song_id: str, analysis_id: str) -> tuple[Edit, ...]:
        query = "SELECT description, spectra, gains, mask FROM edits WHERE (song, analysis, profile) = (?, ?, ?)"
        rows = self._rows(f"{query} ORDER BY position", song_id, analysis_id, self._profile_id)
        return tuple(unpack_edit(json.loads(text), *arrays) for text, *arrays in rows)

    def _data_version(self) -> int:
        return self._rows("PRAGMA data_version")[0][0]

    def _record(self, condition: str, *values: object) -> AnalysisRecord | None:
        rows = self._rows(f"SELECT {_RECORD} FROM analyses WHERE {condition} LIMIT 1", *values)
        return _record_of(rows[0]) if rows else None

    def _put_record(self, record: AnalysisRecord, *, shown: bool, always: bool = False) -> None:
        if shown:
            self._connection.execute(
                "UPDATE songs SET analysis = ?2 WHERE id = ?1 AND "
                f"(?3 OR (?1, ?2) IN ({self._own_work}) OR (id, coalesce(analysis, '')) NOT IN ({self._own_work}))",
                (record.song, record.id, always),
            )
        spec = record.spec
        hits = None if spec.hits is None else Transcription(spec.hits).to_json()
        self._connection.execute(
            "REPLACE INTO analyses VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (
                *(record.song, record.id, spec.key, release(), spec.method, json.dumps(dict(spec.changes)), hits),
                *(record.components, record.seconds, spec.origin),
            ),
        )


def _record_of(row: Sequence[Any]) -> AnalysisRecord:
    song, id_, method, settings, hits, components, seconds, origin = row
    score = None if hits is None else Transcription.from_json(hits).candidates
    return AnalysisRecord(song, id_, AnalysisSpec(method, json.loads(settings), score, origin), components, seconds)
