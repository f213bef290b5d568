"""Fixtures for the workbench, the window and the commands: a short song with true stems, already analysed."""

import contextlib
import multiprocessing
import shutil
import threading
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from percussion_lab.audio.demo import demo_song
from percussion_lab.audio.encode import write_audio
from percussion_lab.batch.processes import Workers
from percussion_lab.batch.requests import Request
from percussion_lab.batch.runner import run
from percussion_lab.separate import teaching
from percussion_lab.separate.fingerprint import Fingerprint
from percussion_lab.store.analysis_cache import AnalysisCache
from percussion_lab.store.analysis_spec import AnalysisSpec
from percussion_lab.store.label import PERSON, Label, LabelId
from percussion_lab.store.library import Library
from percussion_lab.store.song import Song
from percussion_lab.workbench.workbench import Workbench


@pytest.fixture(scope="session")
def analysed(tmp_path_factory):
    folder, demo = tmp_path_factory.mktemp("analysed"), demo_song(2)
    write_audio(folder / "groove.wav", demo.mix)
    write_audio(folder / "true-drums.wav", demo.drums)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PERCUSSION_LAB_HOME", str(folder / "home"))
        song_id = Song.at(folder / "groove.wav").id
        record = run(Request(demo.mix, AnalysisSpec(), song_id, AnalysisCache())).record
        with contextlib.closing(Library.open()) as library:
            library.remember(record)
    return SimpleNamespace(folder=folder, demo=demo, record=record)


@pytest.fixture
def song(analysed, lab_home, tmp_path):
    """The song's path. Its analysis is in the cache, so opening it starts no worker."""
    shutil.copytree(analysed.folder / "home", lab_home)
    return Path(shutil.copy(analysed.folder / "groove.wav", tmp_path))


@pytest.fixture
def workbenches():
    """Makes workbenches, and checks that they leave no thread behind."""
    before, made = set(threading.enumerate()), []

    def make(path=None):
        made.append(Workbench())
        if path:
            made[-1].opening.open(path)
            settle(made[-1])
        return made[-1]

    yield make
    for each in made:
        each.close()
    assert {thread.name for thread in set(threading.enumerate()) - before} <= {"tqdm_monitor"}


@pytest.fixture
def workbench(song, workbenches):
    return workbenches(song)


@pytest.fixture
def brief_learning(monkeypatch):
    """Learn takes three steps, and runs in this process."""
    tune = teaching.tune

    def briefly(start, earlier, drums, rest, settings, progress):
        return tune(start, earlier, drums, rest, settings.changed({"steps": 3, "remixes": 2}), progress)

    monkeypatch.setattr(teaching, "tune", briefly)
    monkeypatch.setattr(Workers, "run", lambda workers, work, progress: work(progress))


def wait_until(workbench, condition, patience_s=120):
    deadline = time.monotonic() + patience_s
    while not condition():
        assert time.monotonic() < deadline, f"still waiting; problems: {workbench.session.problems}"
        workbench.session.tick()
        time.sleep(0.003)


def settle(workbench):
    wait_until(workbench, lambda: not workbench.session.jobs.active())


def workers():
    return [child for child in multiprocessing.active_children() if child.name == "percussion-lab worker"]


def made_up_label(number, percussive=True, song_name="song.wav", changed=1_900_000_000.5):
    random = np.random.default_rng(number)
    return Label(
        LabelId(f"s{number // 30:024x}", f"a{number // 30:020x}", f"2.{number % 30 * 10}"),
        percussive,
        PERSON,
        song_name,
        "nmf-svm",
        {"flatness": random.random(), "centroid_hz": 4000 * random.random(), "mfcc_1": -random.random() * 1e-7},
        Fingerprint(random.bytes(192), 1.5, 21.25),
        changed,
    )
