import contextlib
import random
import shutil
import sqlite3
import subprocess
import sys
import time

import pytest
import soundfile
from lab import settle, wait_until, workers
from sound_files import disk_full_after, read_only

from percussion_lab.errors import LabError
from percussion_lab.store.label_csv import read_labels
from percussion_lab.store.library import Library, library_path
from percussion_lab.store.recipe import Recipe
from percussion_lab.store.shelf import Shelf

LABELLER = """
import itertools, sys, time
from pathlib import Path
from percussion_lab.workbench.bench import Workbench

bench, song, out = Workbench(), *map(Path, sys.argv[1:])
bench.learning.set_paused(True)
bench.opening.open(song)
while not bench.desk.study:
    bench.desk.tick()
    time.sleep(0.005)
for step, key in enumerate(itertools.cycle(bench.desk.study.index)):
    bench.labelling.label(step % 7 < 3, [key])
    print(key, repr(bench.desk.study.decisions.labels[key].changed), flush=True)
    if not any(job.title for job in bench.desk.jobs.active()):
        bench.exporting.stems(out, ["drums", "rest"])
        bench.exporting.labels(out / "labels.csv")
    bench.desk.tick()
"""


def test_a_kill_at_any_moment_loses_no_label_and_leaves_no_half_file(song, tmp_path, analysed):
    chance, out = random.Random(0), tmp_path / "out"
    for _ in range(6):
        with subprocess.Popen([sys.executable, "-c", LABELLER, song, out], stdout=subprocess.PIPE, text=True) as app:
            lines = [app.stdout.readline()]
            time.sleep(1.5 * chance.random() ** 2)
            app.kill()
            lines += app.stdout.readlines()
        shown = dict(line.split() for line in lines if line.endswith("\n"))
        with contextlib.closing(Library.open()) as library:
            saved = {key.component: label.changed for key, label in library.labels.items()}
            assert shown and not library.notice
        assert all(saved[key] >= float(changed) for key, changed in shown.items())
        assert Shelf().load(analysed.record.id)
        for path in out.glob("*.wav"):
            assert len(soundfile.read(path)[0]) == len(analysed.demo.mix)
        assert all(read_labels(path) for path in out.glob("*.csv"))


def test_a_moved_song_keeps_its_labels_and_its_place_in_the_list(bench, benches, song):
    bench.labelling.label(False)
    moved = song.rename(song.with_name("elsewhere.mp3"))
    again = benches(moved)
    assert again.desk.study.decisions.labels == bench.desk.study.decisions.labels
    assert again.desk.library.song_list == [moved]


def test_a_song_that_vanishes_while_open_can_still_be_analysed(bench, song):
    song.unlink()
    bench.opening.analyse(Recipe("median"))
    settle(bench)
    assert bench.desk.study.record.recipe.method == "median"


def test_a_labelled_analysis_outlives_the_cache(bench, benches, song, lab_home):
    bench.labelling.label(False)
    settle(bench)
    shutil.rmtree(lab_home / "cache")
    assert benches(song).desk.study.labelled[0]
    assert not (lab_home / "cache").exists(), "it was not analysed again"


def test_damaged_analyses_are_rebuilt_and_their_labels_return(bench, benches, song, lab_home):
    bench.labelling.label(False)
    settle(bench)
    copies = list(lab_home.rglob("a*.npz"))
    for path in copies:
        path.write_bytes(path.read_bytes()[:-999])
    again = benches(song)
    assert len(copies) == 2 and again.desk.study.labelled[0] and not again.desk.problems


def test_two_windows_see_each_others_labels(bench, benches, song):
    other, (first, second, *_) = benches(song), bench.desk.study.index
    bench.labelling.label(True, [first])
    other.labelling.label(False, [second])
    for each in (bench, other):
        wait_until(each, lambda each=each: each.desk.study.decisions.labels.keys() == {first, second})


def test_a_label_that_cannot_be_saved_is_not_shown_as_made(bench):
    with disk_full_after(0), pytest.raises(LabError, match="cannot write to the label library"):
        bench.labelling.label(False, advance=True)
    assert not bench.desk.study.labelled.any() and not bench.desk.can_undo
    bench.labelling.label(False)
    assert bench.desk.study.labelled[0]


def test_an_export_to_a_read_only_folder_says_so(bench, tmp_path):
    (tmp_path / "locked").mkdir()
    with read_only(tmp_path / "locked"):
        bench.exporting.stems(tmp_path / "locked", ["drums"])
        wait_until(bench, lambda: bench.desk.problems)
    assert bench.desk.problems == [f"{tmp_path}/locked/drums.wav: cannot write it: permission denied"]


def test_no_export_overwrites_the_song(bench, song):
    before = song.read_bytes()
    with pytest.raises(LabError, match="the song itself"):
        bench.exporting.onsets(song)
    assert song.read_bytes() == before


def test_with_a_newer_library_songs_open_but_labels_are_refused(song, benches):
    with contextlib.closing(sqlite3.connect(library_path())) as connection:
        connection.execute("PRAGMA user_version = 2")
    before = library_path().read_bytes()
    bench = benches(song)
    assert "newer" in bench.desk.problems[0] and bench.desk.study.percussive.any()
    with pytest.raises(LabError, match="Labels cannot be saved"):
        bench.labelling.label(True)
    bench.close()
    assert library_path().read_bytes() == before


def test_without_a_writable_cache_the_analysis_still_arrives(song, benches, lab_home):
    shutil.rmtree(lab_home / "cache")
    (lab_home / "cache").write_text("in the way")
    assert benches(song).desk.study.components


def test_closing_leaves_a_backup_with_the_last_label(bench, lab_home):
    bench.labelling.label(False)
    bench.close()
    library_path().write_bytes(b"ruined")
    with contextlib.closing(Library.open()) as library:
        assert len(library.labels) == 1
    assert len(list((lab_home / "analyses").glob("*.npz"))) == 1


def test_a_crashed_worker_is_reported_and_replaced(bench):
    bench.labelling.label(False)
    bench.opening.analyse(Recipe("median"))
    wait_until(bench, workers)
    for worker in workers():
        worker.kill()
    settle(bench)
    assert "stopped unexpectedly" in bench.desk.problems[0] and bench.desk.study.labelled[0]
    bench.opening.analyse(Recipe("median"))
    settle(bench)
    assert bench.desk.study.record.recipe.method == "median"
