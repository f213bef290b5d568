"""The library's SQLite file: opening it, its backups, and recovery when it is damaged."""

import contextlib
import sqlite3
import time
from collections.abc import Iterator
from pathlib import Path

from percussion_lab.archive import NewerVersion
from percussion_lab.atomic import atomic_path, remove_abandoned
from percussion_lab.errors import LabError, file_error
from percussion_lab.store.schema import APPLICATION_ID, FIRST_PROFILE, VERSION, bring_up_to_date

_BACKUP_DAYS = 7
_WAIT_S = 10  # for another window's transaction, which lasts milliseconds


class _Damaged(Exception):
    pass


class NotMigrated(LabError):
    """An older library could not be written to. `copy` holds all of it, migrated, in memory."""

    def __init__(self, message: str, copy: sqlite3.Connection) -> None:
        super().__init__(message)
        self.copy = copy


def open_database(path: Path) -> tuple[sqlite3.Connection, str]:
    """Open, create or migrate the library. The text is a notice for the user if it had to be restored, or empty."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with translated(path, "open"):
            try:
                return _migrated(path, _connect(path, may_create=not _backups(path))), ""
            except _Damaged:
                notice = _restore(path)
                return _connect(path, may_create=True), notice
    except OSError as error:
        raise file_error(path, "open", error) from error


def memory_database() -> sqlite3.Connection:
    """An empty library that is never saved."""
    connection = sqlite3.connect(":memory:", isolation_level=None)
    _update(connection)
    return connection


@contextlib.contextmanager
def translated(path: Path, action: str) -> Iterator[None]:
    """Turn SQLite's errors into one clear message."""
    try:
        yield
    except sqlite3.Error as error:
        advice = "; restart Percussion Lab to restore it from its backup" if _is_damage(error) else ""
        raise LabError(f"{path}: cannot {action} the label library: {error}{advice}") from error


@contextlib.contextmanager
def transaction(connection: sqlite3.Connection) -> Iterator[None]:
    """All or nothing, and on disk when the block ends."""
    connection.execute("BEGIN IMMEDIATE")
    try:
        yield
        connection.execute("COMMIT")
    finally:
        if connection.in_transaction:
            connection.execute("ROLLBACK")


def back_up(path: Path) -> None:
    """Refresh today's backup, unless the library is damaged. It has its own connection, so any thread may call it."""
    with (
        translated(path, "back up"),
        contextlib.suppress(_Damaged),
        contextlib.closing(_connect(path, may_create=False)) as source,
    ):
        _copy(source, path.with_name("backups") / f"library-{time.strftime('%Y-%m-%d')}.sqlite")
        remove_abandoned(path.with_name("backups"))
        for old in _backups(path, "library-*")[_BACKUP_DAYS:]:
            with contextlib.suppress(OSError):
                old.unlink()


def _backups(path: Path, *patterns: str) -> list[Path]:
    """Newest first: by default the daily ones, and then those that were made before a migration."""
    folder = path.with_name("backups")
    return [
        backup
        for pattern in patterns or ("library-*", "version-*")
        for backup in sorted(folder.glob(f"{pattern}.sqlite"), reverse=True)
    ]


def _copy(source: sqlite3.Connection, path: Path) -> None:
    with atomic_path(path) as partial, contextlib.closing(sqlite3.connect(partial)) as target:
        target.execute("PRAGMA journal_mode = OFF")
        target.execute("PRAGMA synchronous = OFF")  # atomic_path syncs, after the library's lock is released
        source.backup(target)


def _is_damage(error: Exception) -> bool:
    code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
    return code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)


def _connect(path: Path, *, may_create: bool) -> sqlite3.Connection:
    if not may_create and not path.exists():
        raise _Damaged
    connection = sqlite3.connect(path, timeout=_WAIT_S, isolation_level=None)
    try:
        # Deleting the journal is what commits, and only EXTRA syncs that. macOS's fsync stops at the disk's cache.
        connection.execute("PRAGMA synchronous = EXTRA")
        connection.execute("PRAGMA fullfsync = ON")
        owner, version = connection.execute("SELECT * FROM pragma_application_id, pragma_user_version").fetchone()
        if version > VERSION:
            raise NewerVersion(
                f"{path}: a newer Percussion Lab wrote this label library (version {version}); "
                "it is left untouched; please upgrade"
            )
        if (owner, version) == (0, 0) and may_create:
            _update(connection)
        elif owner != APPLICATION_ID or connection.execute("PRAGMA integrity_check(1)").fetchone() != ("ok",):
            raise _Damaged
        # SQLite does not look inside values, and ours are JSON.
        if connection.execute("SELECT 1 FROM labels WHERE NOT json_valid(features)").fetchone():
            raise _Damaged
    except BaseException as error:
        connection.close()
        if isinstance(error, UnicodeDecodeError) or (isinstance(error, sqlite3.DatabaseError) and _is_damage(error)):
            raise _Damaged from error
        raise
    return connection


def _update(connection: sqlite3.Connection) -> None:
    with transaction(connection):
        bring_up_to_date(connection)


def _migrated(path: Path, connection: sqlite3.Connection) -> sqlite3.Connection:
    """The old version is first copied to a backup that is never deleted."""
    with contextlib.closing(sqlite3.connect(":memory:", isolation_level=None)) as snapshot:
        if _version(connection) == VERSION:
            return connection
        connection.backup(snapshot)
        if (version := _version(snapshot)) == VERSION:  # another process was quicker
            return connection
        try:
            _copy(snapshot, path.with_name("backups") / f"version-{version}.sqlite")
            _update(connection)
        except (LabError, sqlite3.OperationalError) as error:
            connection.close()
            copy = sqlite3.connect(":memory:", isolation_level=None)
            snapshot.backup(copy)
            _update(copy)
            raise NotMigrated(f"{path}: cannot bring the label library up to date: {error}", copy) from error
    return connection


def _version(connection: sqlite3.Connection) -> int:
    return connection.execute("PRAGMA user_version").fetchone()[0]


def _restore(path: Path) -> str:
    """Put the damaged file aside, and in its place the newest sound backup plus the labels that can still be read."""
    with contextlib.closing(memory_database()) as restored:
        origin = "no sound backup was found"
        for backup in _backups(path):
            with contextlib.suppress(_Damaged), contextlib.closing(_connect(backup, may_create=False)) as source:
                source.backup(restored)
                _update(restored)
                origin = f"it was restored from {backup.name}"
                break
        fate = "was missing"
        if path.exists():
            _salvage(path, restored)
            aside = path.with_name(f"library-damaged-{time.strftime('%Y-%m-%d-%H%M%S')}.sqlite")
            while aside.exists():
                aside = aside.with_stem(aside.stem + "x")
            path.rename(aside)
            with contextlib.suppress(FileNotFoundError):  # a journal would be replayed into the restored file
                Path(f"{path}-journal").rename(f"{aside}-journal")
            fate = f"was damaged and is kept as {aside.name}"
        _copy(restored, path)
        (count,) = restored.execute("SELECT count(*) FROM labels").fetchone()
    return f"{path}: the label library {fate}; {origin}; it now holds {count} labels"


def _salvage(path: Path, restored: sqlite3.Connection) -> None:
    """Take over the labels that are newer than the backup, and the marks and other documents."""
    (newest,) = restored.execute("SELECT coalesce(max(changed), 0) FROM labels").fetchone()
    sound = "json_valid(features) AND length(fingerprint) = 192 AND 0 <= start_s AND start_s < stop_s"
    for table, condition in (("labels", f"changed > {newest!r} AND {sound}"), ("documents", "json_valid(value)")):
        with (
            contextlib.suppress(sqlite3.Error, UnicodeDecodeError),
            contextlib.closing(sqlite3.connect(f"{path.absolute().as_uri()}?immutable=1", uri=True)) as damaged,
        ):
            in_one_profile = (FIRST_PROFILE,) if _version(damaged) == 1 else ()
            for row in damaged.execute(f"SELECT * FROM {table} WHERE {condition}"):
                values = (*row, *in_one_profile)
                restored.execute(f"REPLACE INTO {table} VALUES ({','.join('?' * len(values))})", values)
    restored.execute(
        "INSERT OR IGNORE INTO profiles (id, name) SELECT profile, 'Recovered ' || profile FROM "
        "(SELECT profile FROM labels UNION SELECT profile FROM documents) "
        "WHERE typeof(profile) = 'integer' AND profile > 0"
    )
