"""Takes the pictures in docs/pictures/ from the real window, on the demo song, with a library of its own.

.venv/bin/python docs/make_pictures.py [FOLDER]
"""

import os
import sys
import tempfile
from pathlib import Path

from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtWidgets import QApplication

from percussion_lab.audio.demo import demo_song
from percussion_lab.audio.encode import write_audio
from percussion_lab.gui.window import MainWindow
from percussion_lab.store.analysis_spec import AnalysisSpec
from percussion_lab.transcribe.hit import KIT, Hit
from percussion_lab.transcribe.hit_files import write_hits
from percussion_lab.workbench.pointing import Area

PICTURES = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "pictures"


def settle(window: MainWindow) -> None:
    """Wait until nothing has been running for a moment."""
    quiet = 0
    while quiet < 4:
        QTimer.singleShot(80, (loop := QEventLoop()).quit)
        loop.exec()
        quiet = 0 if window.session.jobs.active() else quiet + 1
    if window.session.problems:
        raise SystemExit(window.session.problems[0])


def take(window: MainWindow, name: str) -> None:
    """One picture."""
    settle(window)
    window.status.sound.clear()  # the machine that takes the pictures may have no sound card
    window.grab().save(str(PICTURES / f"{name}.png"))


def tour(window: MainWindow, folder: Path) -> None:
    """The steps of docs/walkthrough.md."""
    workbench, song = window.workbench, demo_song()
    write_audio(folder / "true drums.wav", song.drums)
    write_hits(folder / "true hits.txt", [Hit(*hit) for hit in song.hits if hit[1] in KIT])

    def do(*names: str) -> None:
        for name in names:
            window.menus.actions[name].trigger()
            settle(window)

    do("demo")
    window.timeline.view.show(7.5, 10)
    workbench.listening.seek(11.2)
    do("drum", "drum", "hear_drums")
    take(window, "window")

    workbench.marking.add(True, (10.05, 10.65), (5000, 20000))
    workbench.pointing.point(13.25, 2000, play=False)
    workbench.pointing.set_area(Area((13.15, 13.55), (130, 9000)))
    take(window, "teaching")

    do("cancel", "undo", "task_listen", "hear_rest", "click", "slower", "slower", "slower", "slower", "slower")
    workbench.listening.set_region(10, 15)
    take(window, "listen")

    do("loop_clear", "click", "own_speed", "hear_drums", "task_transcribe")
    workbench.transcribing.set_reference(folder / "true hits.txt")
    window.timeline.spectrogram.set_mode("drums")
    take(window, "hits")

    workbench.comparing.load_reference(folder / "true drums.wav")
    do("task_inspect", "review")
    window.docks.show("Model").measure.click()
    window.timeline.spectrogram.set_mode("component")
    take(window, "model")

    do("matrices")
    window.docks.show("Similarity")
    window.timeline.spectrogram.set_mode("error")
    take(window, "matrices")

    do("matrices", "light")
    workbench.comparing.compare([AnalysisSpec(), AnalysisSpec("nmf-svm"), AnalysisSpec("median")])
    settle(window)
    workbench.comparing.hear(workbench.comparing.rows[-2], "B")
    window.timeline.spectrogram.set_mode("difference")
    window.docks.show("Compare")
    take(window, "compare")


def main() -> None:
    """Without a screen, Qt draws off it."""
    if not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    PICTURES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        os.environ["PERCUSSION_LAB_HOME"] = folder
        application, window = QApplication([]), MainWindow()
        window.setWindowState(Qt.WindowState.WindowNoState)
        window.resize(1366, 800)
        window.show()
        try:
            tour(window, Path(folder))
        finally:
            window.shut_down()
            application.quit()


if __name__ == "__main__":
    main()
