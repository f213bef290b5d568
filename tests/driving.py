"""Drives the window's real widgets."""

from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from percussion_lab.gui.actions import ACTIONS
from percussion_lab.gui.menus import shortcuts

LEFT, NONE = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier


def settle(qtbot, window):
    for _ in range(2):  # a panel refreshes a moment after a job has ended, and may start one of its own
        qtbot.waitUntil(lambda: not window.session.jobs.active(), timeout=120_000)
        qtbot.wait(70)
    qtbot.waitUntil(lambda: not window.session.jobs.active(), timeout=120_000)


def press(window, *names):
    for name in names:
        QTest.keySequence(window.focusWidget() or window, shortcuts(ACTIONS[name])[0])


def click(widget, point=None, modifiers=NONE, button=LEFT):
    QTest.mouseClick(widget, button, modifiers, point.toPoint() if point else QPoint())


def drag(widget, start, stop):
    QTest.mousePress(widget, LEFT, NONE, start.toPoint())
    QTest.mouseMove(widget, ((start + stop) / 2).toPoint())
    QTest.mouseMove(widget, stop.toPoint())
    QTest.mouseRelease(widget, LEFT, NONE, stop.toPoint())


def pick(box, key):
    box.setCurrentIndex(box.findData(key))
    box.activated.emit(box.currentIndex())


def labels(window):
    return {key.component: label.percussive for key, label in window.session.library.labels.items()}


def pixels(widget):
    return bytes(widget.grab().toImage().constBits())
