"""Counts and lists in words."""

from collections.abc import Sequence


def counted(count: int, noun: str) -> str:
    """Such as ``1 label`` or ``2 labels``."""
    return f"{count} {noun}{'' if count == 1 else 's'}"


def listed(things: Sequence[str]) -> str:
    """Such as ``a, b and c``."""
    return f"{', '.join(things[:-1])} and {things[-1]}" if len(things) > 1 else "".join(things)
