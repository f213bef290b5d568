"""How quickly the real window answers, on a long song with 2,000 labels in the library, while it plays.

xvfb-run -a -s "-screen 0 1366x768x24" python tests/benchmarks/window.py DATA
"""

import contextlib
import dataclasses
import functools
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from percussion_lab.batch.requests import Request
from percussion_lab.batch.runner import run

sys.path.insert(0, str(Path(__file__).parents[1]))

RATE = 44100
UNTIL_PAINTED = """
import os, sys, time
from PySide6.QtCore import QEvent, QObject
from PySide6.QtWidgets import QApplication
class Watch(QObject):
    def eventFilter(self, watched, event):
        if event.type() == QEvent.Type.Paint:
            print(time.time(), flush=True)
            os._exit(0)
        return False
def watched_exec(*_):
    QApplication.instance().installEventFilter(watch := Watch())
    real_exec()
real_exec, QApplication.exec = QApplication.exec, watched_exec
"""
EMPTY = "import pyqtgraph as pg; app = pg.mkQApp(); plot = pg.PlotWidget(); plot.show(); app.exec()"
OURS = "from percussion_lab.cli.main import main; main([])"


def seconds_to_window(script):
    began = time.time()
    done = subprocess.run([sys.executable, "-c", UNTIL_PAINTED + script], capture_output=True, text=True, check=True)
    return float(done.stdout) - began


def prepare(data, folder):
    """The long song, 30 s of it, and 2,000 labels: starter examples, jittered, one in twenty of them wrong."""
    from lab import made_up_label

    from percussion_lab.audio.clip import Audio
    from percussion_lab.audio.encode import write_audio
    from percussion_lab.datasets.songs import find_songs
    from percussion_lab.learn.components.starter import starter_set
    from percussion_lab.store.library import ChangeSet, Library

    mix = find_songs(data / "long")[0].load().mix
    mix = Audio(mix.samples * 0.9 / np.abs(mix.samples).max(), RATE)
    write_audio(folder / "long.flac", mix, "flac")
    for name, start_s in (("short", 60), ("other", 120)):
        write_audio(folder / f"{name}.flac", Audio(mix.samples[start_s * RATE :][: 30 * RATE], RATE), "flac")
    starter, random, labels = starter_set("guided"), np.random.default_rng(0), {}
    for number, row in enumerate(random.integers(len(starter.percussive), size=2000)):
        values = starter.columns(starter.names)[row] * random.normal(1, 0.05, len(starter.names))
        label = made_up_label(number, bool(starter.percussive[row]) != (random.random() < 0.05))
        labels[label.id] = dataclasses.replace(label, features=dict(zip(starter.names, values, strict=True)))
    with contextlib.closing(Library.open()) as library:
        library.write(ChangeSet(labels))
    return mix


def after(seconds):
    until = time.perf_counter() + seconds
    return lambda: time.perf_counter() > until


def learn(workbench, recorded, found):
    """A part of `drive`: Learn while the song plays, up to and including the change to its new components."""
    session, now = workbench.session, time.perf_counter
    workbench.marking.add(False, (0, 4))
    yield lambda: not session.jobs.active()
    workbench.listening.seek(30)
    yield after(1)
    start, ticks = recorded(), [now()]
    workbench.teaching.learn()
    yield lambda: ticks.append(now()) or not workbench.teaching.running
    found["Learn on the long song, s"] = now() - ticks[0]
    yield lambda: ticks.append(now()) or not session.jobs.active()
    yield after(1)
    found["longest stall during Learn, ms"] = 1000 * np.diff(ticks).max()
    found["Learn from and to"] = [start, recorded()]


def drive(window, folder, recorded):
    """A generator that the window's event loop steps through: it yields conditions to wait for."""
    from percussion_lab.store.analysis_spec import AnalysisSpec

    workbench, session, view, now, found = window.workbench, window.session, window.timeline.view, time.perf_counter, {}

    def shown(name):
        return lambda: session.analysis and session.analysis.classifier and session.open.song.name == name

    def idle():
        return not session.jobs.active()

    yield shown("short.flac")
    found["launch to components of 30 s, s"] = time.time() - float(os.environ["LAUNCHED"])
    yield idle
    began = now()
    workbench.opening.open(folder / "other.flac")
    yield shown("other.flac")
    found["opening to components of 30 s, s"] = now() - began
    yield idle
    workbench.opening.open(folder / "long.flac")
    yield lambda: session.open.song.name == "long.flac"
    workbench.listening.play()
    ticks = [now()]
    yield lambda: ticks.append(now()) or (shown("long.flac")() and idle())
    found["longest stall during analysis, ms"] = 1000 * np.diff(ticks).max()
    began = now()
    workbench.opening.open(folder / "long.flac")
    yield lambda before=session.open: session.open is not before and shown("long.flac")()
    found["reopening the long song, s"] = now() - began

    # With nothing labelled a drum the stem is silent, so the first sound after a label is that label.
    workbench.labelling.label(False, list(session.analysis.index))
    key = session.analysis.components[session.analysis.energy_shares.argmax()].key
    workbench.listening.choose(stem="drums")
    workbench.listening.seek(100)
    workbench.listening.play()
    found["labelled at"], updates, spent = [], [], []
    for _ in range(12):
        yield idle
        yield after(0.7)
        found["labelled at"].append(recorded())
        began, classifier = now(), session.analysis.classifier
        processor_s = time.process_time()
        workbench.labelling.label(True, [key])
        yield lambda classifier=classifier: session.analysis.classifier is not classifier
        updates.append(1000 * (now() - began))
        spent.append(1000 * (time.process_time() - processor_s))
        yield after(0.3)
        session.undo()
    found["label to predictions, ms (median, worst)"] = [statistics.median(updates), max(updates)]
    found["the same in processor time of all threads, ms"] = [statistics.median(spent), max(spent)]

    workbench.listening.choose(stem="mix", drums_db=-0.05)  # close to the mix, and yet rendered through the masks
    for name, move in {
        "scrolling": lambda step: view.show(20 + step * 0.2, 12),
        "zooming": lambda step: view.show(0, 2 * 160 ** (abs(step % 120 - 60) / 60)),
    }.items():
        began = now()
        for step in range(240):
            move(step)
            window.timeline.repaint()
            yield lambda: True
        found[f"{name}, frames a second"] = 240 / (now() - began)

    workbench.listening.seek(30)
    yield after(1)
    found["minute from"], until, labels, analyses = recorded(), now() + 61, 0, []
    while now() < until:
        if not session.jobs.active("other"):
            work = functools.partial(run, Request(folder / "long.flac", AnalysisSpec(), "other", session.cache))
            session.jobs.start("other", work, analyses.append, title="Analysing", in_process=True)
        workbench.labelling.label(labels % 3 == 0, [list(session.analysis.index)[labels % 29]])
        labels += 1
        yield after(0.4)
    found["labels and analyses in that minute"] = [labels, len(analyses)]
    session.jobs.cancel("other")
    yield from learn(workbench, recorded, found)
    print(json.dumps(found))


def child(folder, recording):
    from PySide6.QtCore import QTimer
    from PySide6.QtWidgets import QApplication

    from percussion_lab.cli.main import main

    def driven_exec(*_):
        (window,) = (each for each in QApplication.topLevelWidgets() if hasattr(each, "workbench"))
        steps, waiting = drive(window, folder, lambda: recording.stat().st_size // 8), [lambda: True]

        def step():
            if window.session.problems:
                print(window.session.problems, file=sys.stderr)
                QApplication.exit(1)
            elif waiting[0]():
                waiting[0] = next(steps, None) or QApplication.exit()

        timer = QTimer(interval=2, timeout=step)
        timer.start()
        return real_exec()

    real_exec, QApplication.exec = QApplication.exec, driven_exec
    main([str(folder / "short.flac")])


def damaged_blocks(heard, mix):
    """Of a recording from about 0:30, how many blocks of 10 ms differ from the song. A dropout shifts all after it."""
    import scipy.signal

    block = RATE // 100
    played = heard[: min(len(heard), len(mix) - 35 * RATE) // block * block, 0]
    begin = 29 * RATE + scipy.signal.correlate(mix[29 * RATE : 35 * RATE, 0], played[:RATE], "valid").argmax()
    error = np.abs(played - mix[begin : begin + len(played), 0]).reshape(-1, block).max(axis=1)
    return int((error > 0.02).sum())


def parent(data):
    from sound_card import SoundCard

    with tempfile.TemporaryDirectory() as name, SoundCard(RATE) as card:
        folder = Path(name)
        os.environ["PERCUSSION_LAB_HOME"] = str(folder / "home")
        mix = prepare(data, folder)
        times = [[seconds_to_window(script) for script in (EMPTY, OURS)] for _ in range(5)]
        empty_s, ours_s = np.median(times, axis=0)
        print(f"window up: {ours_s:.2f} s, {ours_s / empty_s:.2f} times an empty pyqtgraph window ({empty_s:.2f} s)")
        command = [sys.executable, __file__, "--child", folder, card.path]
        environment = card.env | {"LAUNCHED": str(time.time())}
        found = json.loads(subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout)
        heard = card.recording().samples
    delays = [1000 * (heard[at : at + RATE, 0] != 0).argmax() / RATE for at in found.pop("labelled at")]
    found["label to sound, ms (median, worst)"] = [statistics.median(delays), max(delays)]
    minute = heard[found.pop("minute from") :][: 60 * RATE]
    learning = heard[slice(*found.pop("Learn from and to"))]
    found["damaged 10 ms blocks in a minute"] = damaged_blocks(minute, mix.samples)
    found["damaged 10 ms blocks during Learn"] = damaged_blocks(learning, mix.samples)
    for name, value in found.items():
        print(f"{name}: {np.round(value, 2)}")


if __name__ == "__main__":
    child(*map(Path, sys.argv[2:])) if sys.argv[1] == "--child" else parent(Path(sys.argv[1]))
