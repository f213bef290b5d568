"""What a release stored opens whole. In `released-cf69c27`, the files beside `home` are what it exported from there."""

import contextlib
import csv
import shutil
import sqlite3
import subprocess
import sys

import numpy as np
import pytest
from lab import settle
from sound_files import disk_full_after

from percussion_lab.audio.decode import read_audio
from percussion_lab.cli.main import main
from percussion_lab.errors import LabError
from percussion_lab.store import database
from percussion_lab.store.library import ChangeSet, Library, library_path
from percussion_lab.store.schema import VERSION
from percussion_lab.transcribe.hit_files import read_hits


@pytest.fixture
def released(fixtures, lab_home):
    shutil.copytree(fixtures / "released-cf69c27" / "home", lab_home)
    return fixtures / "released-cf69c27"


def query(path, text):
    with contextlib.closing(sqlite3.connect(path)) as connection:
        return connection.execute(text).fetchall()


def old_rows(path, released):
    """Every value of version 1, by table."""
    original = released / "home" / "library.sqlite"
    rows = {}
    for (table,) in query(original, "SELECT name FROM sqlite_master WHERE type = 'table'"):
        columns = ", ".join(name for (name,) in query(original, f"SELECT name FROM pragma_table_info('{table}')"))
        rows[table] = query(path, f"SELECT {columns} FROM {table} ORDER BY rowid")
    return rows


def assert_whole(path, released, version):
    assert query(path, "PRAGMA user_version") == [(version,)]
    assert old_rows(path, released) == old_rows(released / "home" / "library.sqlite", released)


def assert_same_drums(path, released):
    then, now = read_audio(released / "drums.flac").samples, read_audio(path).samples
    assert np.sum((then - now) ** 2) < 1e-6 * np.sum(then**2)


def table(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def test_every_row_is_migrated_and_the_old_version_is_kept(released, lab_home):
    with contextlib.closing(Library.open()) as library:
        assert not library.notice and not library.refusal
        assert [profile.name for profile in library.profiles] == ["Default"]
    assert_whole(library_path(), released, VERSION)
    assert_whole(lab_home / "backups" / "version-1.sqlite", released, 1)


def test_the_commands_export_what_the_release_did(released, tmp_path, capsys):
    assert main(["labels", "export", str(tmp_path / "labels.csv")]) == 0
    assert table(tmp_path / "labels.csv") == table(released / "labels.csv")
    for command in ("separate", "transcribe"):
        assert main([command, str(released / "song.flac"), "-o", str(tmp_path)]) == 0
    assert_same_drums(tmp_path / "song" / "drums.wav", released)
    assert (1.111, "snare") in [(hit.time_s, hit.drum) for hit in read_hits(tmp_path / "song" / "hits.txt")]
    assert not capsys.readouterr().err


def test_the_window_shows_and_exports_what_the_release_did(released, workbenches, tmp_path):
    workbench = workbenches(released / "song.flac")
    annotations = workbench.session.analysis.annotations
    assert len(annotations.labels) == len(table(released / "labels.csv"))
    assert [len(edit.parents) for edit in annotations.edits] == [1, 2] and len(annotations.names) == 1
    (drums,) = workbench.exporting.stem_files(tmp_path, ["drums"], "float")
    workbench.exporting.stems(tmp_path, ["drums"])
    workbench.exporting.hits(tmp_path / "hits.txt")
    settle(workbench)
    assert not workbench.session.problems
    assert_same_drums(drums, released)
    assert (tmp_path / "hits.txt").read_text() == (released / "hits.txt").read_text()


def test_a_stop_at_any_statement_of_the_migration_loses_nothing(released, lab_home, tmp_path, monkeypatch):
    stops = []
    migrate = database.bring_up_to_date

    def copy_folder(statement):
        if not statement.startswith(("--", "SELECT", "CREATE")):
            stops.append(shutil.copytree(lab_home, tmp_path / f"stop-{len(stops)}"))

    def watched(connection):
        connection.execute("PRAGMA cache_size = 1")  # so that half-done work reaches the file
        connection.set_trace_callback(copy_folder)
        migrate(connection)

    with monkeypatch.context() as patch:
        patch.setattr(database, "bring_up_to_date", watched)
        connection, _ = database.open_database(library_path())
        connection.close()
    original = (released / "home" / "library.sqlite").read_bytes()
    assert sum((stop / "library.sqlite").read_bytes() != original for stop in stops) > 5
    for stop in stops:
        assert_whole(stop / "backups" / "version-1.sqlite", released, 1)
        connection, notice = database.open_database(stop / "library.sqlite")
        connection.close()
        assert not notice
        assert_whole(stop / "library.sqlite", released, VERSION)


@pytest.mark.skipif(sys.platform != "linux", reason="the benchmark forks")
def test_real_kills_while_migrating_and_working_lose_nothing(fixtures):
    command = [sys.executable, fixtures.parent / "benchmarks" / "kills.py", "--kills", "4"]
    assert "4 kills, 0 with a loss" in subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout


def test_without_room_for_the_backup_the_old_library_is_read_but_left_untouched(released):
    with disk_full_after(20_000), contextlib.closing(Library.open()) as library:
        assert len(library.labels) == len(table(released / "labels.csv"))
        with pytest.raises(LabError, match=r"library\.sqlite: cannot bring .* Labels cannot be saved"):
            library.write(ChangeSet(dict.fromkeys(library.labels)))
    assert library_path().read_bytes() == (released / "home" / "library.sqlite").read_bytes()


def test_the_backup_of_the_old_version_restores_a_library_that_has_no_other(released):
    Library.open().close()
    library_path().write_bytes(b"junk" * 999)
    with contextlib.closing(Library.open()) as library:
        assert "restored from version-1.sqlite" in library.notice
    assert_whole(library_path(), released, VERSION)


def test_daily_backups_never_push_out_that_of_the_old_version(released, lab_home):
    Library.open().close()
    for day in range(1, 10):
        (lab_home / "backups" / f"library-2001-01-0{day}.sqlite").touch()
    database.back_up(library_path())
    assert len(list(lab_home.glob("backups/library-*"))) == 7
    assert_whole(lab_home / "backups" / "version-1.sqlite", released, 1)


@pytest.mark.parametrize("words", ["labels export out.csv", "labels import in.csv", "separate song.flac -o out"])
def test_the_commands_refuse_the_next_version_in_one_line(released, words, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    query(library_path(), f"PRAGMA user_version = {VERSION + 1}")
    before = library_path().read_bytes()
    assert main(words.split()) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert f"library.sqlite: a newer Percussion Lab wrote this label library (version {VERSION + 1})" in line
    assert library_path().read_bytes() == before
