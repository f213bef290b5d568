"""Threads for NumPy work. Tiles that fit the cache, one per thread, beat BLAS's own threads on our sizes."""

import collections
import contextlib
import functools
import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from threadpoolctl import ThreadpoolController

T = TypeVar("T")
R = TypeVar("R")

_MOST_THREADS = 8  # each holds a block in memory, and the GIL limits the gain beyond this
_worker = threading.local()


def thread_count() -> int:
    """The cores that this process may use. OMP_NUM_THREADS, which joblib and Dask set for their workers, limits it."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with contextlib.suppress(KeyError, ValueError):
        cores = min(cores, int(os.environ["OMP_NUM_THREADS"]))
    return max(1, min(cores, _MOST_THREADS))


def thread_map(function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
    """`map`, in order, on all cores, with BLAS held to one thread and only a few results in memory at a time.

    Report progress from the loop that consumes the results. Nested calls run serially.
    """
    threads = thread_count()
    if getattr(_worker, "inside", False):
        yield from map(function, items)
        return
    if threads == 1:
        with one_blas_thread:
            yield from map(function, items)
        return
    pending: collections.deque[Future[R]] = collections.deque()
    with one_blas_thread, ThreadPoolExecutor(threads, initializer=_mark_worker) as pool:
        try:
            for item in items:
                pending.append(pool.submit(function, item))
                if len(pending) > threads:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()


def spans(total: int, size: int) -> list[tuple[int, int]]:
    """(start, stop) pairs that cover 0 to `total` in steps of `size`."""
    return [(start, min(start + size, total)) for start in range(0, total, size)]


def _mark_worker() -> None:
    _worker.inside = True


@functools.lru_cache(maxsize=1)
def _blas(loaded_modules: int) -> ThreadpoolController:
    """Finding the libraries is slow, and needed again only after an import: SciPy brings a BLAS of its own."""
    return ThreadpoolController()


class _BlasLimit:
    """BLAS's thread count belongs to the process, so of maps that overlap only the last to end may restore it."""

    def __init__(self) -> None:
        self._lock = threading.RLock()  # the collector may close an abandoned map at any moment
        self._users = 0
        self._limit = contextlib.ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            self._users += 1
            if self._users == 1:
                self._limit.enter_context(_blas(len(sys.modules)).limit(limits=1, user_api="blas"))

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.close()


one_blas_thread = _BlasLimit()
"""``with one_blas_thread:`` gives the same bits on any number of cores; BLAS's threads split sums by their number."""
