"""Finds the songs in folders, and counts all that it passes over."""

import collections
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from percussion_lab.audio.decode import AUDIO_SUFFIXES

RECEIPT = ".percussion-lab.json"
"""Our own file in a result folder, which nobody needs to hear about."""

_HIDDEN = re.compile(r"\.[^\d. ]")  # ".git" and "._song.mp3", but not "...And Then.wav" or ".38 Special"
_NAMES_SHOWN = 3


@dataclass
class Found:
    """The outcome of a search."""

    songs: list[Path] = field(default_factory=list)
    skipped: dict[str, list[Path]] = field(default_factory=dict)
    """By reason, in words that can follow a number."""

    def skip(self, path: Path, reason: str) -> None:
        """Count a file or folder as passed over."""
        self.skipped.setdefault(reason, []).append(path)

    @property
    def notice(self) -> str:
        """How many were skipped and why, with the first few names; empty if none were."""
        parts = []
        for reason, paths in self.skipped.items():
            names = [path.name for path in sorted(paths)[:_NAMES_SHOWN]]
            parts.append(f"{len(paths)} {reason} ({', '.join(names)}{', …' if len(paths) > _NAMES_SHOWN else ''})")
        return f"skipped {', '.join(parts)}" if parts else ""


def find_songs(paths: Iterable[Path]) -> Found:
    """`paths` with each folder replaced by the sound files in and below it, in order. Links are followed."""
    found = Found()
    for path in paths:
        if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
            found.songs += sorted(_search(path, found))
        else:
            found.songs.append(path)
    return found


def expand_folders(paths: Iterable[Path]) -> list[Path]:
    """The songs of `find_songs` alone."""
    return find_songs(paths).songs


def _search(top: Path, found: Found) -> list[Path]:
    songs = []
    seen = set(Path(os.path.realpath(top)).parents)  # a link upwards would draw in the whole disk
    waiting = collections.deque([top])
    while waiting:
        folder = waiting.popleft()
        real = Path(os.path.realpath(folder))
        if real in seen:
            found.skip(folder, "leading back to a folder met before")
            continue
        seen.add(real)
        try:
            paths = sorted(folder.iterdir())
        except OSError:
            found.skip(folder, "that cannot be read")
            continue
        for path in paths:
            if path.name == RECEIPT:
                continue
            if _HIDDEN.match(path.name):
                found.skip(path, "hidden")
            elif os.path.isdir(path):  # noqa: PTH112
                if path.is_symlink():  # last, so that a folder that is also linked goes by its own name
                    waiting.append(path)
                else:
                    waiting.appendleft(path)
            elif not os.path.isfile(path):  # noqa: PTH113
                found.skip(path, "that cannot be read")
            elif path.suffix.lower() in AUDIO_SUFFIXES:
                songs.append(path)
            else:
                found.skip(path, "without the suffix of a sound file")
    return songs
