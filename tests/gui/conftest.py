import pytest
from driving import settle
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog

from percussion_lab.gui.window import MainWindow


@pytest.fixture
def windows(qtbot):
    def make(path=None):
        window = MainWindow()
        qtbot.addWidget(window, before_close_func=MainWindow.shut_down)
        window.setWindowState(Qt.WindowState.WindowNoState)
        window.resize(1366, 740)
        with qtbot.waitActive(window, timeout=30_000):
            window.show()
            window.activateWindow()
        window.settle = lambda: settle(qtbot, window)
        if path:
            window.workbench.opening.add([path])
            window.settle()
        return window

    return make


@pytest.fixture
def window(song, windows):
    return windows(song)


@pytest.fixture
def answer(monkeypatch):
    """Sets what the next file dialog returns."""

    def choose(path):
        for name in ("getOpenFileName", "getSaveFileName"):
            monkeypatch.setattr(QFileDialog, name, lambda *_: (str(path), ""))
        return path

    return choose
