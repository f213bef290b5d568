"""The library's tables, and the migration from each released version."""

import sqlite3

VERSION = 2
APPLICATION_ID = 0x50724C62
FIRST_PROFILE = 1
NO_PROFILE = 0
"""Owns the documents that are the same in every profile."""

_PROFILE = f"profile INTEGER NOT NULL DEFAULT {FIRST_PROFILE}"
TABLES = {
    "songs": "id TEXT PRIMARY KEY, path BLOB NOT NULL, opened REAL NOT NULL, analysis TEXT",
    # Both the id of a sound and the ids of the files that hold it lead to the song.
    "sounds": "sound TEXT PRIMARY KEY, song TEXT NOT NULL",
    "song_list": "path BLOB PRIMARY KEY",
    # AUTOINCREMENT, so that another window's deleted profile never becomes a new one.
    "profiles": """id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT NOT NULL UNIQUE,
        for_other_songs INTEGER NOT NULL DEFAULT 0, guide_id TEXT NOT NULL DEFAULT '', guide BLOB""",
    "analyses": """song TEXT NOT NULL, id TEXT NOT NULL, recipe TEXT NOT NULL, release TEXT NOT NULL,
        method TEXT NOT NULL, settings TEXT NOT NULL, hits TEXT, components INTEGER NOT NULL, seconds REAL NOT NULL,
        origin TEXT NOT NULL DEFAULT '', PRIMARY KEY (song, id, recipe)""",
    "labels": f"""song TEXT NOT NULL, analysis TEXT NOT NULL, component TEXT NOT NULL, percussive INTEGER NOT NULL,
        source TEXT NOT NULL, song_name TEXT NOT NULL, method TEXT NOT NULL, features TEXT NOT NULL,
        fingerprint BLOB NOT NULL, start_s REAL NOT NULL, stop_s REAL NOT NULL, changed REAL NOT NULL, {_PROFILE},
        PRIMARY KEY (song, analysis, component, profile)""",
    "edits": f"""song TEXT NOT NULL, analysis TEXT NOT NULL, position INTEGER NOT NULL, description TEXT NOT NULL,
        spectra BLOB NOT NULL, gains BLOB NOT NULL, mask BLOB, {_PROFILE},
        PRIMARY KEY (song, analysis, position, profile)""",
    "names": f"""song TEXT NOT NULL, analysis TEXT NOT NULL, component TEXT NOT NULL, name TEXT NOT NULL, {_PROFILE},
        PRIMARY KEY (song, analysis, component, profile)""",
    "documents": """song TEXT NOT NULL, kind TEXT NOT NULL, value TEXT NOT NULL, profile INTEGER NOT NULL,
        PRIMARY KEY (song, kind, profile)""",
    "scores": "song TEXT PRIMARY KEY, score TEXT NOT NULL",
    "preferences": "name TEXT PRIMARY KEY, value TEXT NOT NULL",
}
PROFILE_TABLES = ("labels", "edits", "names", "documents")
_WIDENED_IN_VERSION_2 = ("analyses", "labels", "edits", "names")


def bring_up_to_date(connection: sqlite3.Connection) -> None:
    """Create the tables, or migrate them. Call it within a transaction; another process may just have done it."""
    (version,) = connection.execute("PRAGMA user_version").fetchone()
    if version == VERSION:
        return
    widened = _WIDENED_IN_VERSION_2 if version == 1 else ()
    for name in widened:
        connection.execute(f"ALTER TABLE {name} RENAME TO old_{name}")
    for name, columns in TABLES.items():
        connection.execute(f"CREATE TABLE IF NOT EXISTS {name} ({columns})")
    for name in widened:
        old = ", ".join(column for (column,) in connection.execute(f"SELECT name FROM pragma_table_info('old_{name}')"))
        connection.execute(f"INSERT INTO {name} ({old}) SELECT {old} FROM old_{name} ORDER BY rowid")
        connection.execute(f"DROP TABLE old_{name}")
    connection.execute("INSERT INTO profiles (id, name) VALUES (?, 'Default')", (FIRST_PROFILE,))
    connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    connection.execute(f"PRAGMA user_version = {VERSION}")
