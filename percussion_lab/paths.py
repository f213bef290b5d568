"""Paths as people type them."""

import os
from pathlib import Path


def user_path(typed: str | os.PathLike[str]) -> Path:
    """`typed` with a leading ``~`` expanded, unless a file really has that name.

    Every path from a flag, a setting, the environment or the API passes through here.
    """
    return Path(typed if os.path.lexists(typed) else os.path.expanduser(typed))  # noqa: PTH111 (Path's raises on ~nobody)
