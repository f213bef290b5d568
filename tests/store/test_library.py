import contextlib
import json
import shutil
import sqlite3
from pathlib import Path

import pytest
from lab import made_up_label
from sound_files import disk_full_after, mutants

from percussion_lab.archive import NewerVersion
from percussion_lab.errors import LabError
from percussion_lab.separate.marks import Mark
from percussion_lab.store.database import back_up
from percussion_lab.store.library import ChangeSet, Library, library_path
from percussion_lab.store.song import Song
from percussion_lab.transcribe.hit import Hit


def add(numbers, **more):
    labels = {label.id: label for label in (made_up_label(number, **more) for number in numbers)}
    with contextlib.closing(Library.open()) as library:
        library.write(ChangeSet(labels))
    return labels


def reopened():
    with contextlib.closing(Library.open()) as library:
        return dict(library.labels), library.notice


def test_labels_come_back_exactly_whatever_the_name():
    labels = add(range(3), song_name="'); DROP TABLE labels; -- 鼓.wav")
    assert reopened() == (labels, "")


@pytest.mark.parametrize("version", [1, 2])
def test_a_library_of_each_version_opens_whole(version, fixtures, lab_home):
    lab_home.mkdir()
    shutil.copy(fixtures / f"library-{version}.sqlite", library_path())
    with contextlib.closing(Library.open()) as library:
        library.use_profile(library.profiles[0].id)
        assert not library.notice
        by_key = {key.component: label for key, label in library.labels.items()}
        assert {key: (label.percussive, label.source) for key, label in by_key.items()} == {
            "1": (True, "person"),
            "2a": (False, "stem-derived"),
        }
        assert by_key["1"].features == {"flatness": 0.25, "centroid_hz": 1200.0}
        record = library.last_shown(by_key["1"].id.song)
        assert (record.spec.method, record.spec.changes, record.components) == ("nmf-svm", {"components": 2}, 2)
        assert [child.key for child in library.edits(record)[0].children] == ["2a", "2b"]
        assert library.names(record) == {"1": "kick"}
        assert library.transcription(record.song).hits == [Hit(0.25, "kick", 0.5, 0.9), Hit(0.4, "hihat")]
        assert [path.name for path in library.song_list] == ["grüße.wav"]
        assert library.preference("model nmf-svm") == {"threshold": 0.4}


def test_a_library_of_version_2_has_its_profiles_documents_and_sounds(fixtures, lab_home):
    lab_home.mkdir()
    shutil.copy(fixtures / "library-2.sqlite", library_path())
    with contextlib.closing(Library.open()) as library:
        assert (library.profile.name, library.profile.for_other_songs) == ("Djembé", True)
        assert library.guide() == b"a tuned guide"
        (label,) = library.labels.values()
        song = label.id.song
        assert (label.id.component, label.percussive) == ("1", False)
        assert library.marks(song) == (Mark(0.2, 0.4, True, 100, 400),)
        assert library.document(song, "beats") == json.loads((fixtures / "beats-v1.json").read_text())
        assert library.recognise(Song("s" + "2" * 24, Path("seen before"))).id == song
        assert library.recognise(Song("s" + "3" * 24, Path("new"), sound="n" + "1" * 24)).id == song
        library.use_profile(library.profiles[0].id)
        assert (library.marks(song), library.guide()) == ((Mark(0.1, 0.2, False),), b"")


def test_profiles_keep_their_work_apart_and_a_deleted_one_takes_no_more():
    first = add(range(3))
    label = made_up_label(0, percussive=False)
    with contextlib.closing(Library.open()) as library:
        library.use_profile(library.add_profile("  Hand   drums "))
        library.write(ChangeSet({label.id: label}))
        assert reopened() == ({label.id: label}, "")
        with pytest.raises(LabError, match="already a profile called 'hand DRUMS'"):
            library.add_profile("hand DRUMS")
        with contextlib.closing(Library.open()) as other:
            other.delete_profile()
            with pytest.raises(LabError, match="last profile"):
                other.delete_profile()
        with pytest.raises(LabError, match="deleted in another window"):
            library.write(ChangeSet({label.id: label}))
        assert library.changed_elsewhere() and library.labels == first


def test_a_newer_library_is_refused_untouched(lab_home):
    add(range(3))
    with contextlib.closing(sqlite3.connect(library_path())) as connection:
        connection.execute("PRAGMA user_version = 99")
    before = library_path().read_bytes()
    with pytest.raises(NewerVersion, match=r"library\.sqlite.*newer"):
        Library.open()
    assert library_path().read_bytes() == before
    assert [path.name for path in lab_home.iterdir()] == ["library.sqlite"]


@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: b"junk" * 999, lambda data: data[: len(data) // 2]])
def test_a_damaged_library_is_kept_aside_and_restored(lab_home, damage):
    labels = add(range(40))
    back_up(library_path())
    damaged = damage(library_path().read_bytes())
    library_path().write_bytes(damaged)
    restored, notice = reopened()
    assert restored == labels
    (aside,) = lab_home.glob("library-damaged-*")
    assert aside.read_bytes() == damaged
    assert aside.name in notice and "40 labels" in notice
    assert reopened() == (labels, "")


def test_a_deleted_library_comes_back_from_its_backup():
    labels = add(range(4))
    back_up(library_path())
    library_path().unlink()
    restored, notice = reopened()
    assert restored == labels and "was missing" in notice


def test_labels_newer_than_the_backup_are_salvaged():
    labels = add(range(4))
    back_up(library_path())
    labels |= add(range(4, 8), changed=2e9)
    data = bytearray(library_path().read_bytes())
    data[4096 : 4096 + 200] = b"\xff" * 200  # the table of songs
    library_path().write_bytes(data)
    restored, notice = reopened()
    assert restored == labels and "damaged" in notice


def test_a_damaged_library_never_replaces_its_backup(lab_home):
    add(range(4))
    back_up(library_path())
    (backup,) = (lab_home / "backups").iterdir()
    sound = backup.read_bytes()
    library_path().write_bytes(sound[:9000])
    back_up(library_path())
    assert backup.read_bytes() == sound


def test_any_damage_opens_or_is_refused_with_a_message():
    labels = add(range(60))
    back_up(library_path())
    restored = 0
    for data in mutants(library_path().read_bytes(), 80):
        library_path().write_bytes(data)
        with contextlib.suppress(LabError):
            found, notice = reopened()
            restored += bool(notice)
            assert not notice or found.keys() >= labels.keys()
    assert restored > 10


def test_a_full_disk_refuses_the_change_whole_and_keeps_the_rest():
    labels = add(range(3))
    more = {label.id: label for label in map(made_up_label, range(3, 300))}
    with contextlib.closing(Library.open()) as library:
        assert library.labels == labels
        with (
            disk_full_after(library_path().stat().st_size),
            pytest.raises(LabError, match=r"library\.sqlite: cannot write"),
        ):
            library.write(ChangeSet(more))
        assert library.labels == labels
        library.write(ChangeSet(more))
    assert reopened() == (labels | more, "")


def test_reading_creates_no_library(lab_home):
    with contextlib.closing(Library.for_reading()) as library:
        assert not library.labels
    assert not lab_home.exists()
