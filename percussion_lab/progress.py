"""One callback both reports progress and cancels: it raises `Cancelled` to stop the work."""

from collections.abc import Callable

Progress = Callable[[float, str], None]
"""Called with the fraction done, 0 to 1, and the name of the stage."""


def no_progress(fraction: float, stage: str) -> None:
    """For callers that do not watch."""


def within(progress: Progress, start: float, stop: float) -> Progress:
    """A callback for one step of a longer job, whose 0 to 1 becomes `start` to `stop`."""
    return lambda fraction, stage: progress(start + (stop - start) * fraction, stage)
