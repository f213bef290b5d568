"""`separate` against a script that does the same with librosa's HPSS, whole process; its memory; its stages.

python tests/benchmarks/separate.py DATA
"""

import collections
import dataclasses
import itertools
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

LIBROSA = """
import sys, librosa, soundfile
mix, rate = soundfile.read(sys.argv[1], dtype="float32")
for name, stem in zip(("rest", "drums"), librosa.effects.hpss(mix.T)):
    soundfile.write(f"{sys.argv[2]}/{name}.wav", stem.T, rate, "FLOAT")
"""
# In a process of its own: a child's peak memory starts from its parent's.
PREPARE = """
import sys
from pathlib import Path
from percussion_lab.audio.encode import audio_writer
from percussion_lab.datasets.songs import find_songs
mix = find_songs(Path(sys.argv[1]) / "long")[0].load().mix
for name, blocks in {"90 s": [mix.samples[: 90 * mix.rate]], "long": [mix.samples], "ten": [mix.samples] * 10}.items():
    with audio_writer(Path(sys.argv[2], name + ".wav"), mix.rate, 2, sum(map(len, blocks))) as write:
        for block in blocks:
            write(block)
"""
WINDOW = """
import resource, sys
from pathlib import Path
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication
from percussion_lab.gui.window import MainWindow
application, window = QApplication([]), MainWindow()
window.show()
window.workbench.opening.add([Path(sys.argv[1])])
steps = [window.timeline.fit, lambda: window.workbench.labelling.label(False), application.exit]
session = window.session
timer = QTimer(interval=500, timeout=lambda: session.analysis and not session.jobs.active() and steps.pop(0)())
timer.start()
application.exec()
window.shut_down()
peaks = [resource.getrusage(who).ru_maxrss / 1024 for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
print("ten, in the window: {:.0f} MB, and {:.0f} MB in its worker".format(*peaks))
"""


def measure(*arguments, runs=1):
    """The median wall time in seconds, and the peak memory in MB."""
    found = []
    for _ in range(runs):
        began = time.perf_counter()
        process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0, arguments
        found.append((time.perf_counter() - began, usage.ru_maxrss / 1024))
    return sorted(found)[runs // 2]


def stages(song, output):
    began = time.perf_counter()
    from percussion_lab.batch.requests import Requests, ResultFiles
    from percussion_lab.batch.runner import run
    from percussion_lab.store.library import Library
    from percussion_lab.store.results import Target

    request = dataclasses.replace(Requests(Library.blank()).separation(song), output=ResultFiles(Target(song, output)))
    marks = [(began, ""), (time.perf_counter(), "Imports and model")]
    run(request, lambda fraction, stage: marks.append((time.perf_counter(), stage)))
    marks.append((time.perf_counter(), "Flushing to disk"))
    seconds = collections.Counter()
    for (start, _), (stop, stage) in itertools.pairwise(marks):
        seconds[stage] += stop - start
    for stage, total in seconds.items():
        print(f"  {stage}: {total:.2f} s")


def main(data):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        os.environ |= {"PERCUSSION_LAB_HOME": str(folder / "home"), "QT_QPA_PLATFORM": "offscreen"}
        measure("-c", PREPARE, data, folder)
        measure("-c", LIBROSA, folder / "90 s.wav", folder)  # a new installation compiles itself first
        for song, runs in (("90 s", 3), ("long", 3), ("ten", 1)):
            path = folder / f"{song}.wav"
            ours_s, ours_mb = measure("-m", "percussion_lab", "separate", path, "-o", folder / "out", runs=runs)
            print(f"{song}: {ours_s:.2f} s, {ours_mb:.0f} MB", flush=True)
            if song != "ten":
                peer_s, peer_mb = measure("-c", LIBROSA, path, folder)
                print(f"  librosa: {peer_s:.2f} s, {peer_mb:.0f} MB; {peer_s / ours_s:.1f} times as long", flush=True)
        subprocess.run([sys.executable, "-c", WINDOW, folder / "ten.wav"], check=True)
        print("long, by stage:")
        stages(folder / "long.wav", folder / "stages")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
