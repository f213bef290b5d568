"""One change to the library, and the rows that it is stored as."""

import hashlib
import json
import math
import sqlite3
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from percussion_lab.separate.decomposition import Edit
from percussion_lab.separate.fingerprint import Fingerprint
from percussion_lab.store.analysis_file import EDIT_ARRAYS, pack_edit
from percussion_lab.store.label import Label, LabelId
from percussion_lab.store.schema import NO_PROFILE
from percussion_lab.store.transcription import Transcription

MARKS, TAUGHT = "marks", "taught"
"""The documents that each profile has its own of: a song's marks, and the id of the analysis that Learn made of it."""


@dataclass(frozen=True)
class ChangeSet:
    """New values for some of the entries of the active profile, written all or not at all. None deletes an entry."""

    labels: Mapping[LabelId, Label | None] = field(default_factory=dict)
    names: Mapping[LabelId, str | None] = field(default_factory=dict)
    edits: Mapping[tuple[str, str], Sequence[Edit]] = field(default_factory=dict)
    """By song and analysis."""
    transcriptions: Mapping[str, Transcription] = field(default_factory=dict)
    documents: Mapping[tuple[str, str], Any] = field(default_factory=dict)
    """JSON-ready values, by song and kind."""
    guide: bytes | None = None
    """The file of the profile's tuned guide; empty to forget it, and None to leave it."""


def apply_changes(connection: sqlite3.Connection, changes: ChangeSet, profile: int) -> None:
    """Write `changes` to a profile. Call it within a transaction."""
    run = connection.execute
    for key, label in changes.labels.items():
        run("DELETE FROM labels WHERE (song, analysis, component, profile) = (?, ?, ?, ?)", (*key, profile))
        if label:
            run(f"INSERT INTO labels VALUES ({', '.join('?' * 13)})", (*_label_row(label), profile))
    for key, name in changes.names.items():
        run("DELETE FROM names WHERE (song, analysis, component, profile) = (?, ?, ?, ?)", (*key, profile))
        if name is not None:
            run("INSERT INTO names VALUES (?, ?, ?, ?, ?)", (*key, name, profile))
    for owner, edits in changes.edits.items():
        run("DELETE FROM edits WHERE (song, analysis, profile) = (?, ?, ?)", (*owner, profile))
        for position, edit in enumerate(edits):
            group, arrays = pack_edit(edit)
            blobs = [arrays[name].tobytes() if name in arrays else None for name in EDIT_ARRAYS]
            run(
                "INSERT INTO edits VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
                (*owner, position, json.dumps(group), *blobs, profile),
            )
    for song_id, transcription in changes.transcriptions.items():
        run("REPLACE INTO scores VALUES (?, ?)", (song_id, transcription.to_json()))
    for (song_id, kind), value in changes.documents.items():
        run(
            "DELETE FROM documents WHERE (song, kind, profile) = (?, ?, ?)",
            (song_id, kind, document_owner(kind, profile)),
        )
        if value is not None:
            run(
                "INSERT INTO documents VALUES (?, ?, ?, ?)",
                (song_id, kind, json.dumps(value), document_owner(kind, profile)),
            )
    if changes.guide is not None:
        values = (guide_id(changes.guide), changes.guide or None, profile)
        run("UPDATE profiles SET guide_id = ?, guide = ? WHERE id = ?", values)


def guide_id(guide: bytes) -> str:
    """A short name for a tuned guide's file; empty for none."""
    return hashlib.sha256(guide).hexdigest()[:20] if guide else ""


def document_owner(kind: str, profile: int) -> int:
    """The profile under which a document of `kind` is stored while `profile` is active."""
    return profile if kind in (MARKS, TAUGHT) else NO_PROFILE


def label_of(row: Sequence[Any], known: Mapping[LabelId, Label]) -> Label:
    """The label in a row. Parsing takes most of the time, so one that is as it was is taken from `known`."""
    *id_, percussive, source, name, method, features, code, start_s, stop_s, changed, _ = row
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
