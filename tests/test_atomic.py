import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from sound_files import disk_full_after, read_only

from percussion_lab import atomic
from percussion_lab.atomic import atomic_path, write_text
from percussion_lab.errors import LabError


def test_the_old_file_stays_until_the_new_one_is_whole(tmp_path):
    path = tmp_path / "a" / "b" / "notes"
    write_text(path, "old\r\n")
    with atomic_path(path) as partial:
        partial.write_text("new")
        assert path.read_bytes() == b"old\r\n"
    assert path.read_text() == "new" and list(path.parent.iterdir()) == [path]


def test_an_interruption_leaves_nothing(tmp_path):
    with pytest.raises(KeyboardInterrupt), atomic_path(tmp_path / "notes") as partial:
        partial.write_text("half")
        raise KeyboardInterrupt
    assert not list(tmp_path.iterdir())


def test_a_process_that_dies_while_writing_leaves_the_old_file(tmp_path):
    write_text(tmp_path / "notes", "old")
    script = (
        "import os, pathlib, sys, percussion_lab.atomic as a\n"
        "with a.atomic_path(pathlib.Path(sys.argv[1])) as p: p.write_text('half'); os._exit(9)"
    )
    assert subprocess.run([sys.executable, "-c", script, tmp_path / "notes"]).returncode == 9
    assert (tmp_path / "notes").read_text() == "old"


def test_two_writers_of_one_name_do_not_mix(tmp_path):
    with atomic_path(tmp_path / "notes") as first, atomic_path(tmp_path / "notes") as second:
        first.write_text("first")
        second.write_text("second")
    assert (tmp_path / "notes").read_text() == "first"


def test_a_full_disk_and_a_read_only_folder_are_named(tmp_path):
    with pytest.raises(LabError, match="notes: cannot write it: file too large"), disk_full_after(5):
        write_text(tmp_path / "notes", "more than five bytes")
    with pytest.raises(LabError, match="notes: cannot write it: permission denied"), read_only(tmp_path):
        write_text(tmp_path / "notes", "")
    assert not list(tmp_path.iterdir())


def test_a_folder_in_place_of_the_file_and_the_reverse_are_named(tmp_path):
    (tmp_path / "file").touch()
    for folder in (tmp_path, Path()):
        with pytest.raises(LabError, match="there is a folder of that name"):
            write_text(folder, "")
    with pytest.raises(LabError, match="a file where its folder should be"):
        write_text(tmp_path / "file" / "notes", "")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot sync a folder")
@pytest.mark.parametrize("system", ["linux", "darwin"])
def test_a_new_folder_the_file_and_then_its_name_reach_the_disk(system, tmp_path, monkeypatch):
    path = tmp_path / "new" / "notes"
    synced = []

    def sync(descriptor, *command):
        synced.append((os.fstat(descriptor).st_ino, path.exists(), bool(command)))

    monkeypatch.setattr(os, "fsync", sync)
    monkeypatch.setattr(atomic, "sys", SimpleNamespace(platform=system))
    monkeypatch.setitem(sys.modules, "fcntl", SimpleNamespace(fcntl=sync, F_FULLFSYNC=51))
    write_text(path, "text")
    order = [(tmp_path, False), (path, False), (path.parent, True)]
    assert synced == [(each.stat().st_ino, named, system == "darwin") for each, named in order]


@pytest.mark.parametrize("refusals", [3, 100])
def test_on_windows_a_file_that_is_held_is_tried_again_for_a_while(refusals, tmp_path, monkeypatch):
    write_text(tmp_path / "notes", "old")
    replace, waits = os.replace, []

    def held(source, target):
        if len(waits) < refusals:
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(atomic, "on_windows", lambda: True)
    monkeypatch.setattr(os, "replace", held)
    monkeypatch.setattr(atomic.time, "sleep", waits.append)
    if refusals == 3:
        write_text(tmp_path / "notes", "new")
    else:
        with pytest.raises(LabError, match="notes: cannot write it: another program has it open"):
            write_text(tmp_path / "notes", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["new" if refusals == 3 else "old"]
    assert sum(waits) < 3
