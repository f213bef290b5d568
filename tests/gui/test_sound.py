"""The real window, in a process of its own, playing through a virtual sound card."""

import subprocess
import sys

import numpy as np
import scipy.signal

from percussion_lab.api import separate
from percussion_lab.audio.resample import resample

DRIVER = """
import sys
from pathlib import Path
from PySide6.QtCore import QEventLoop, QTimer
from PySide6.QtWidgets import QApplication
from percussion_lab.gui.window import MainWindow

def wait(condition):
    while not condition():
        QTimer.singleShot(10, (loop := QEventLoop()).quit)
        loop.exec()

application, window = QApplication([]), MainWindow()
listening = window.workbench.listening
window.show()
window.workbench.opening.add([Path(sys.argv[1])])
wait(lambda: window.session.analysis and not window.session.jobs.active())
for name in sys.argv[2:]:
    window.menus.actions[name].trigger()
wait(lambda: not listening.player.playing)
wait(lambda: listening.silence or listening.position_s >= window.session.open.audio.duration_s)
print(window.status.sound.text())
window.menus.actions["drum"].trigger()
print(len(window.session.library.labels), "label")
window.close()
"""


def start(sound_card, song, *actions):
    command = [sys.executable, "-c", DRIVER, song, *actions]
    return subprocess.Popen(command, env=sound_card.env, stdout=subprocess.PIPE, text=True)


def test_the_drum_stem_comes_out_of_the_sound_card(song, sound_card):
    stems = separate(song)
    with start(sound_card, song, "hear_drums", "play") as app:
        assert app.communicate(timeout=120)[0] == "\n1 label\n" and app.returncode == 0
    heard = sound_card.recording().samples[:, 0]
    drums = resample(stems.drums, sound_card.rate).samples[:, 0][sound_card.rate // 2 : -sound_card.rate // 2]
    begin = scipy.signal.correlate(heard, drums, "valid").argmax()
    # One dropout would shift all that follows, and the rest of the band would drown the drums.
    assert np.corrcoef(heard[begin : begin + len(drums)], drums)[0, 1] > 0.97


def test_a_sound_card_that_vanishes_is_reported_and_labelling_goes_on(song, sound_card):
    with start(sound_card, song, "looping", "play") as app:
        sound_card.wait_for_sound()
        sound_card.unplug()
        output = app.communicate(timeout=120)[0]
    assert "output device has gone" in output and "1 label" in output and app.returncode == 0
