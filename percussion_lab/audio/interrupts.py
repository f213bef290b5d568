"""Keeps Ctrl+C from being lost inside a decoder.

libsndfile and FFmpeg read a Python file object through callbacks. A `KeyboardInterrupt` that is raised in one is
printed and dropped, and the read seems to have failed. So the signal waits until the library returns.
"""

import contextlib
import signal
import threading
from collections.abc import Iterator
from typing import TypeVar

T = TypeVar("T")


@contextlib.contextmanager
def interrupt_deferred() -> Iterator[None]:
    """Ctrl+C during the block takes effect at its end."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    pressed: list[int] = []
    signal.signal(signal.SIGINT, lambda number, frame: pressed.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if pressed:
            handler(signal.SIGINT, None)


def interruptible(items: Iterator[T]) -> Iterator[T]:
    """`items`, with Ctrl+C taking effect between them."""
    while True:
        with interrupt_deferred():
            item = next(items, None)
        if item is None:
            return
        yield item
