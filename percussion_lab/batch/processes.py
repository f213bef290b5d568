"""Worker processes: their own GIL, a lower priority than the sound, and killed to cancel."""

import contextlib
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any

from percussion_lab.errors import LabError
from percussion_lab.progress import Progress, no_progress

Work = Callable[[Progress], Any]

_NICENESS = 10


class _Worker:
    def __init__(self, preparation: Work | None = None) -> None:
        context = multiprocessing.get_context("spawn")  # a fork would inherit Qt's and PortAudio's threads
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(
            target=_serve, args=(theirs, preparation), name="percussion-lab worker", daemon=True
        )
        self.process.start()
        theirs.close()

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()


class Workers:
    """Keeps one idle process, so that the next job need not wait for Python to start."""

    def __init__(self) -> None:
        self._idle: list[_Worker] = []
        self._lock = threading.Lock()

    def prepare(self, preparation: Work) -> None:
        """Start an idle process, which begins with `preparation`. A job that comes meanwhile waits for it."""
        with self._lock:
            self._idle = self._idle or [_Worker(preparation)]

    def run(self, work: Work, progress: Progress) -> Any:
        """`work(progress)` in another process. Blocks, so call it from a thread."""
        with self._lock:
            worker = self._idle.pop() if self._idle else None
        if worker is None or not worker.process.is_alive():
            worker = _Worker()
        try:
            kind, value = _converse(worker, work, progress)
        except BaseException:
            worker.stop()
            raise
        with self._lock:
            spare = self._idle
            self._idle = [worker]
        for other in spare:
            other.stop()
        if kind == "error":
            raise value
        return value

    def close(self) -> None:
        """End the idle process."""
        with self._lock:
            while self._idle:
                self._idle.pop().stop()


def _converse(worker: _Worker, work: Work, progress: Progress) -> tuple[str, Any]:
    latest = (0.0, "")
    try:
        worker.pipe.send(work)
        while True:
            if worker.pipe.poll(0.05):
                kind, value = worker.pipe.recv()
                if kind != "progress":
                    return kind, value
                latest = value
            progress(*latest)
    except (EOFError, OSError) as error:
        raise LabError(
            "the background process stopped unexpectedly, perhaps for lack of memory; nothing is lost"
        ) from error


def _serve(pipe: Connection, preparation: Work | None) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    if preparation:
        with contextlib.suppress(LabError):  # the real job will meet it again, and report it
            preparation(no_progress)
    with contextlib.suppress(EOFError, OSError):  # the window has gone
        while True:
            pipe.send(_answer(pipe))


def _answer(pipe: Connection) -> tuple[str, Any]:
    work = pipe.recv()
    try:
        return "result", work(lambda *latest: pipe.send(("progress", latest)))
    except LabError as error:
        return "error", LabError(str(error))
    except Exception as error:
        return "error", RuntimeError(repr(error))
