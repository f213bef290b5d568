"""Background work. Results, progress and errors come back through `Jobs.pump`, on the thread that calls it.

Each job runs in a named lane, where a newer job replaces the one before, whose answer is dropped. Short NumPy work runs
in the lane's thread; anything that holds the GIL for long, or may crash, runs in a worker process.
"""

import contextlib
import logging
import queue
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from percussion_lab.errors import Cancelled, LabError
from percussion_lab.workbench.worker import Workers

_log = logging.getLogger(__name__)


@dataclass(eq=False)
class Job:
    """`work` is called with a progress callback, and `then` with its result."""

    work: Callable[..., Any]
    then: Callable[[Any], None]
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
class _Lane:
    waiting: queue.SimpleQueue[Job | None] = field(default_factory=queue.SimpleQueue)
    jobs: list[Job] = field(default_factory=list)
    thread: threading.Thread | None = None


class Jobs:
    """All background work of one window."""

    def __init__(self, report: Callable[[LabError], None]) -> None:
        self.workers = Workers()
        self._report = report
        self._closed = False
        self._lanes: dict[str, _Lane] = {}
        self._answers: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()

    def start(
        self,
        lane: str,
        work: Callable[..., Any],
        then: Callable[[Any], None] = lambda result: None,
        *,
        title: str = "",
        in_process: bool = False,
        spare_running: bool = False,
        failed: Callable[[LabError], None] | None = None,
    ) -> Job:
        """Run `work(progress)`. With `spare_running` the lane's oldest job still answers, so a stream of requests
        yields a stream of results. Work for a process must be picklable, such as a `functools.partial`.
        """
        own = self._lanes.setdefault(lane, _Lane())
        for older in own.jobs[1 if spare_running else 0 :]:
            older.cancelled = True
        job = Job(work, then, title, in_process, failed or self._report)
        own.jobs = [older for older in own.jobs if not older.cancelled] + [job]
        own.waiting.put(job)
        if own.thread is None and not self._closed:  # a timer may fire once more after the window has closed
            own.thread = threading.Thread(target=self._serve, args=(own,), name=lane, daemon=True)
            own.thread.start()
        return job

    def post(self, call: Callable[[], None]) -> None:
        """From any thread: have the next `pump` call this."""
        self._answers.put(call)

    def pump(self) -> None:
        """Deliver what has finished."""
        for _ in range(self._answers.qsize()):
            try:
                self._answers.get_nowait()()
            except queue.Empty:  # a dialog's event loop has pumped meanwhile
                return
            except LabError as error:
                self._report(error)

    def active(self, *lanes: str) -> list[Job]:
        """The unanswered jobs of these lanes, or of all."""
        chosen = [lane for name, lane in self._lanes.items() if name in lanes or not lanes]
        return [job for lane in chosen for job in lane.jobs if not job.cancelled]

    def cancel(self, *lanes: str) -> None:
        """Stop the jobs of these lanes, or with none every job that has a title."""
        for job in self.active(*lanes):
            job.cancelled = bool(lanes or job.title)

    def close(self) -> None:
        """Stop everything, and wait for the threads."""
        self._closed = True
        self.cancel(*self._lanes)
        for lane in self._lanes.values():
            lane.waiting.put(None)
        for lane in self._lanes.values():
            if lane.thread:
                lane.thread.join(10)
        self.workers.close()

    def _serve(self, lane: _Lane) -> None:
        while job := lane.waiting.get():
            with contextlib.suppress(Cancelled):
                self._run(lane, job)
            del job  # it may hold a whole song

    def _run(self, lane: _Lane, job: Job) -> None:
        job.progress(0, "")
        answer: Callable[[Any], None]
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
            lane.jobs = [other for other in lane.jobs if other is not job]
            if not job.cancelled:
                answer(result)

        self.post(deliver)
