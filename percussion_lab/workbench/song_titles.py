"""What to call songs, when many data sets call every one ``mixture.wav``."""

import collections
from collections.abc import Iterable
from pathlib import Path

from percussion_lab.store.song import readable

_SAYING_NOTHING = {"mixture", "mix", "song", "audio", "track"}


def song_titles(paths: Iterable[Path]) -> dict[Path, str]:
    """Each file's name, after as many of its folders as it takes to tell it from the others."""
    depths = {path: 2 if path.stem.casefold() in _SAYING_NOTHING else 1 for path in paths}
    while True:
        alike = collections.defaultdict(list)
        for path, depth in depths.items():
            alike[_title(path, depth).casefold()].append(path)
        unclear = [path for same in alike.values() if len(same) > 1 for path in same if depths[path] < len(path.parts)]
        if not unclear:
            return {path: _title(path, depth) for path, depth in depths.items()}
        for path in unclear:
            depths[path] += 1


def export_name(path: Path) -> str:
    """What to call the files and folders that are made of a song."""
    return path.parent.name if path.stem.casefold() in _SAYING_NOTHING and path.parent.name else path.stem


def _title(path: Path, depth: int) -> str:
    return readable(" / ".join(path.parts[-depth:]))
