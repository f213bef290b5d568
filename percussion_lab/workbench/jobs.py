"""Background work. Results, progress and errors come back through `Jobs.pump`, on the thread that calls it.

Each job runs in a named queue, where a newer job replaces the one before, whose answer is dropped. Short NumPy work
runs in the queue's thread; anything that holds the GIL for long, or may crash, runs in a worker process.
"""

import collections
import contextlib
import logging
import queue
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from percussion_lab.batch.processes import Workers
from percussion_lab.errors import Cancelled, LabError

_log = logging.getLogger(__name__)


@dataclass(eq=False)
class Job:
    """`work` is called with a progress callback, and `then` with its result."""

    work: Callable[..., Any]
    then: Callable[[Any], object]
    title: str
    """Shown beside the progress bar; a job without a title is not shown and not cancelled by Cancel."""
    in_process: bool
    failed: Callable[[LabError], None]
    fraction: float = 0.0
    stage: str = ""
    cancelled: bool = False

    def progress(self, fraction: float, stage: str) -> None:
        """Note how far it is, or stop it."""
        if self.cancelled:
            raise Cancelled("cancelled")
        self.fraction, self.stage = fraction, stage


@dataclass
class _Queue:
    waiting: collections.deque[Job] = field(default_factory=collections.deque)
    """Not yet begun."""
    unanswered: list[Job] = field(default_factory=list)
    thread: threading.Thread | None = None
    """There is one only while the queue has work."""


class Jobs:
    """All background work of one window."""

    def __init__(self, report: Callable[[LabError], None]) -> None:
        self.workers = Workers()
        self._report = report
        self._closed = False
        self._queues: dict[str, _Queue] = {}
        self._lock = threading.Lock()  # guards each queue's `waiting` and `thread`
        self._answers: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()

    def start(
        self,
        name: str,
        work: Callable[..., Any],
        then: Callable[[Any], object] = lambda result: None,
        *,
        title: str = "",
        in_process: bool = False,
        spare_running: bool = False,
        failed: Callable[[LabError], None] | None = None,
    ) -> Job:
        """Run `work(progress)` in the queue `name`.

        With `spare_running` the queue's oldest job still answers, so a stream of requests yields a stream of results.
        Work for a process must be picklable, such as a `functools.partial`.
        """
        own = self._queues.setdefault(name, _Queue())
        for older in own.unanswered[1 if spare_running else 0 :]:
            older.cancelled = True
        job = Job(work, then, title, in_process, failed or self._report)
        own.unanswered = [older for older in own.unanswered if not older.cancelled] + [job]
        with self._lock:
            own.waiting.append(job)
            if own.thread is None and not self._closed:  # a timer may fire once more after the window has closed
                own.thread = threading.Thread(target=self._serve, args=(own,), name=name, daemon=True)
                own.thread.start()
        return job

    def post(self, call: Callable[[], None]) -> None:
        """From any thread: have the next `pump` call this."""
        self._answers.put(call)

    def pump(self) -> None:
        """Deliver what has finished, and forget the queues that have nothing left to do."""
        for _ in range(self._answers.qsize()):
            try:
                self._answers.get_nowait()()
            except queue.Empty:  # a dialog's event loop has pumped meanwhile
                break
            except LabError as error:
                self._report(error)
        for name, own in list(self._queues.items()):
            if own.thread is None and all(job.cancelled for job in own.unanswered):
                del self._queues[name]

    def active(self, *names: str) -> list[Job]:
        """The unanswered jobs of these queues, or of all."""
        chosen = [own for name, own in self._queues.items() if name in names or not names]
        return [job for own in chosen for job in own.unanswered if not job.cancelled]

    def cancel(self, *names: str) -> None:
        """Stop the jobs of these queues, or with none every job that has a title."""
        for job in self.active(*names):
            job.cancelled = bool(names or job.title)

    def close(self) -> None:
        """Stop everything, and wait for the threads."""
        self._closed = True
        self.cancel(*self._queues)
        for own in self._queues.values():
            if thread := own.thread:
                thread.join(10)
        self.workers.close()

    def _serve(self, own: _Queue) -> None:
        while True:
            with self._lock:
                if not own.waiting:
                    own.thread = None
                    return
                job = own.waiting.popleft()
            with contextlib.suppress(Cancelled):
                self._run(own, job)

    def _run(self, own: _Queue, job: Job) -> None:
        job.progress(0, "")
        answer: Callable[[Any], object]
        try:
            result = self.workers.run(job.work, job.progress) if job.in_process else job.work(job.progress)
            answer = job.then
        except Cancelled:
            raise
        except Exception as error:
            _log.debug("a job failed", exc_info=True)
            result = error if isinstance(error, LabError) else LabError(f"{job.title or 'A task'} failed: {error!r}")
            answer = job.failed

        def deliver() -> None:
            own.unanswered = [other for other in own.unanswered if other is not job]
            if not job.cancelled:
                answer(result)

        self.post(deliver)
