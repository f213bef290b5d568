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
from percussion_lab.store.analysis_cache import AnalysisCache
from percussion_lab.store.analysis_spec import AnalysisSpec
from percussion_lab.store.label_csv import read_labels
from percussion_lab.store.library import Library, library_path

LABELLER = """
import itertools, sys, time
from pathlib import Path
from percussion_lab.workbench.workbench import Workbench

workbench, song, out = Workbench(), *map(Path, sys.argv[1:])
workbench.learning.set_paused(True)
workbench.opening.open(song)
while not workbench.session.analysis:
    workbench.session.tick()
    time.sleep(0.005)
for step, key in enumerate(itertools.cycle(workbench.session.analysis.index)):
    workbench.labelling.label(step % 7 < 3, [key])
    print(key, repr(workbench.session.analysis.annotations.labels[key].changed), flush=True)
    if not any(job.title for job in workbench.session.jobs.active()):
        workbench.exporting.stems(out, ["drums", "rest"])
        workbench.exporting.labels(out / "labels.csv")
    workbench.session.tick()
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
        assert AnalysisCache().load(analysed.record.id)
        for path in out.glob("*.wav"):
            assert len(soundfile.read(path)[0]) == len(analysed.demo.mix)
        assert all(read_labels(path) for path in out.glob("*.csv"))


def test_a_moved_song_keeps_its_labels_and_its_place_in_the_list(workbench, workbenches, song):
    workbench.labelling.label(False)
    moved = song.rename(song.with_name("elsewhere.mp3"))
    again = workbenches(moved)
    assert again.session.analysis.annotations.labels == workbench.session.analysis.annotations.labels
    assert again.session.library.song_list == [moved]


def test_a_song_that_vanishes_while_open_can_still_be_analysed(workbench, song):
    song.unlink()
    workbench.opening.analyse(AnalysisSpec("median"))
    settle(workbench)
    assert workbench.session.analysis.record.spec.method == "median"


def test_a_labelled_analysis_outlives_the_cache(workbench, workbenches, song, lab_home):
    workbench.labelling.label(False)
    settle(workbench)
    shutil.rmtree(lab_home / "cache")
    assert workbenches(song).session.analysis.labelled[0]
    assert not (lab_home / "cache").exists(), "it was not analysed again"


def test_damaged_analyses_are_rebuilt_and_their_labels_return(workbench, workbenches, song, lab_home):
    workbench.labelling.label(False)
    settle(workbench)
    copies = list(lab_home.rglob("a*.npz"))
    for path in copies:
        path.write_bytes(path.read_bytes()[:-999])
    again = workbenches(song)
    assert len(copies) == 2 and again.session.analysis.labelled[0] and not again.session.problems


def test_two_windows_see_each_others_labels(workbench, workbenches, song):
    other, (first, second, *_) = workbenches(song), workbench.session.analysis.index
    workbench.labelling.label(True, [first])
    other.labelling.label(False, [second])
    for each in (workbench, other):
        wait_until(each, lambda each=each: each.session.analysis.annotations.labels.keys() == {first, second})


def test_a_label_that_cannot_be_saved_is_not_shown_as_made(workbench):
    with disk_full_after(0), pytest.raises(LabError, match="cannot write to the label library"):
        workbench.labelling.label(False, advance=True)
    assert not workbench.session.analysis.labelled.any() and not workbench.session.can_undo
    workbench.labelling.label(False)
    assert workbench.session.analysis.labelled[0]


def test_an_export_to_a_read_only_folder_says_so(workbench, tmp_path):
    (tmp_path / "locked").mkdir()
    with read_only(tmp_path / "locked"):
        workbench.exporting.stems(tmp_path / "locked", ["drums"])
        wait_until(workbench, lambda: workbench.session.problems)
    assert workbench.session.problems == [f"{tmp_path}/locked/drums.wav: cannot write it: permission denied"]


def test_no_export_overwrites_the_song(workbench, song):
    before = song.read_bytes()
    with pytest.raises(LabError, match="the song itself"):
        workbench.exporting.onsets(song)
    assert song.read_bytes() == before


def test_with_a_newer_library_songs_open_but_labels_are_refused(song, workbenches):
    with contextlib.closing(sqlite3.connect(library_path())) as connection:
        connection.execute("PRAGMA user_version = 99")
    before = library_path().read_bytes()
    workbench = workbenches(song)
    assert "newer" in workbench.session.problems[0] and workbench.session.analysis.percussive.any()
    with pytest.raises(LabError, match="Labels cannot be saved"):
        workbench.labelling.label(True)
    workbench.close()
    assert library_path().read_bytes() == before


def test_without_a_writable_cache_the_analysis_still_arrives(song, workbenches, lab_home):
    shutil.rmtree(lab_home / "cache")
    (lab_home / "cache").write_text("in the way")
    assert workbenches(song).session.analysis.components


def test_closing_leaves_a_backup_with_the_last_label(workbench, lab_home):
    workbench.labelling.label(False)
    workbench.close()
    library_path().write_bytes(b"ruined")
    with contextlib.closing(Library.open()) as library:
        assert len(library.labels) == 1
    assert len(list((lab_home / "analyses").glob("*.npz"))) == 1


def test_a_crashed_worker_is_reported_and_replaced(workbench):
    workbench.labelling.label(False)
    workbench.opening.analyse(AnalysisSpec("median"))
    wait_until(workbench, workers)
    for worker in workers():
        worker.kill()
    settle(workbench)
    assert "stopped unexpectedly" in workbench.session.problems[0] and workbench.session.analysis.labelled[0]
    workbench.opening.analyse(AnalysisSpec("median"))
    settle(workbench)
    assert workbench.session.analysis.record.spec.method == "median"
