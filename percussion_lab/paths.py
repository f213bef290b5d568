"""Paths as people type them, and names that every system takes."""

import glob
import os
import re
import sys
from collections.abc import Iterable
from pathlib import Path

_RESERVED = re.compile(r"(?:CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|(?:COM|LPT)[0-9¹²³])(?= *(?:\.|$))", re.IGNORECASE)
_FORBIDDEN = re.compile(r'[<>:"/\\|?*\x00-\x1f]')


def on_windows() -> bool:
    """Whether Windows' rules apply."""
    return sys.platform == "win32"


def user_path(typed: str | os.PathLike[str]) -> Path:
    """`typed` with a leading ``~`` expanded, unless a file really has that name.

    Every path from a flag, a setting, the environment or the API passes through here.
    """
    return Path(typed if os.path.lexists(typed) else os.path.expanduser(typed))  # noqa: PTH111 (Path's raises on ~nobody)


def expand_wildcards(paths: Iterable[Path]) -> list[Path]:
    """Replace ``*`` and ``?`` by the names that match, as Windows' shells leave to the program.

    Brackets are plain characters there. A pattern that matches nothing stays, to be reported as a missing file.
    """
    expanded: list[Path] = []
    for path in paths:
        matches = []
        if not os.path.lexists(path) and re.search(r"[*?]", str(path)):
            found = glob.glob(str(path).replace("[", "[[]"), include_hidden=True)  # noqa: PTH207 (Path's takes no drive)
            matches = [Path(name) for name in sorted(found) if not Path(name).name.startswith("._")]
        expanded += matches or [path]
    return expanded


def portable_name(name: str) -> str:
    """`name` as Windows can store it: no forbidden character, no dot or space at the end, and not a device's name."""
    name = _FORBIDDEN.sub("_", name).rstrip(". ") or "_"
    reserved = _RESERVED.match(name)
    return f"{reserved[0]}_{name[reserved.end() :]}" if reserved else name


def shortened(name: str, most_bytes: int) -> str:
    """`name` cut between characters to fit; file systems take names of 255 bytes."""
    while len(os.fsencode(name)) > most_bytes:
        name = name[:-1]
    return name
