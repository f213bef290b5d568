"""Starts and ends the application."""

import gc
import logging
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from types import TracebackType

from threadpoolctl import threadpool_limits

from percussion_lab.errors import LabError, file_error
from percussion_lab.gui.system_check import window_problem

_SWITCH_S = 0.001  # how long the sound card's callback may have to wait for the GIL; Python's default is 5 ms


def run(files: Sequence[Path]) -> int:
    """Open the window with these songs, and return the exit status when it is closed."""
    if problem := window_problem():
        raise LabError(problem)
    from PySide6.QtCore import QTimer
    from PySide6.QtWidgets import QApplication

    from percussion_lab.gui.window import TITLE, MainWindow

    application = QApplication.instance() or QApplication(["percussion-lab"])
    application.setApplicationName(TITLE)
    sys.setswitchinterval(_SWITCH_S)
    window = MainWindow()

    def report(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        """Qt hands every exception of a slot to this hook, so one place serves all actions."""
        if isinstance(error, LabError):
            window.session.complain(error)
        elif isinstance(error, OSError) and error.filename:
            window.session.complain(file_error(error.filename, "use", error))
        else:
            logging.getLogger(__name__).error("unexpected error", exc_info=error)
            window.session.complain(f"Something went wrong, but your labels are saved: {error!r}")

    sys.excepthook = report
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: QTimer.singleShot(0, lambda: application.exit(0)))
    window.show()
    if files:
        window.workbench.opening.add(files)

    def get_ready() -> None:
        """What need not hold up the first picture."""
        threadpool_limits(1, "blas")  # its idle threads spin, on cores that the sound and the workers need
        window.workbench.warm_up()
        window.docks.prepare()

    QTimer.singleShot(0 if files else 50, get_ready)
    # A full collection of all that the imports made would stall the window and the sound.
    gc.freeze()
    gc.set_threshold(20_000, 10, 100)
    status = application.exec()
    window.shut_down()
    return status
