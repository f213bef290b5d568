"""Counts and lists in words."""

from collections.abc import Iterable


def counted(count: int, noun: str) -> str:
    """Such as ``1 label`` or ``2 labels``; of none, nothing."""
    return f"{count} {noun}{'' if count == 1 else 's'}" if count else ""


def listed(things: Iterable[str]) -> str:
    """Such as ``a, b and c``, leaving out the empty."""
    present = list(filter(None, things))
    return " and ".join(filter(None, [", ".join(present[:-1]), *present[-1:]]))
