"""The folders that results go to: one per song, never shared by two songs, and never over an input.

A hidden receipt in each says whose results it holds and which of them are complete.
"""

import contextlib
import itertools
import json
import os
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from percussion_lab.atomic import remove_abandoned, write_text
from percussion_lab.errors import LabError
from percussion_lab.store.song import Song, songs_below

RECEIPT = ".percussion-lab.json"
VERSION = 1
_RESULT_STEMS = ("drums", "rest", "hits")
_RESULT_FILES = ("drums.wav", "rest.wav", "drums.flac", "rest.flac", "hits.txt", "drums.mid")


@dataclass(frozen=True)
class Target:
    """A song and the folder for its results."""

    source: Path
    folder: Path

    def is_done(self, command: str, order: str, outputs: Sequence[Path]) -> bool:
        """Whether `command` has written `outputs` here for this very `order`: a digest of all that they depend on."""
        return _receipt(self.folder).get("done", {}).get(command) == order and all(map(Path.is_file, outputs))

    @contextlib.contextmanager
    def producing(self, song: Song, command: str, order: str) -> Iterator[None]:
        """Mark the results of `command` as incomplete while the block writes them."""
        done = _receipt(self.folder).get("done", {})
        done.pop(command, None)
        remove_abandoned(self.folder)
        receipt = {"version": VERSION, "source": os.fspath(song.path), "song": song.id, "done": done}
        write_text(self.folder / RECEIPT, json.dumps(receipt))
        yield
        write_text(self.folder / RECEIPT, json.dumps(receipt | {"done": done | {command: order}}))


def plan(inputs: Sequence[Path], output: Path) -> tuple[list[Target], list[LabError]]:
    """``output/<stem>`` for each file, below its sub-folders if it came in a folder; ``<stem>-2`` if taken."""
    wanted: dict[str, tuple[Path, Path]] = {}
    problems = []
    for given in inputs:
        found = [given]
        if os.path.isdir(given):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
            found = [path for path in songs_below(given) if not _is_result(path)]
            if not found:
                problems.append(LabError(f"{given}: there are no sound files in this folder"))
        for path in found:
            below = Path() if path is given else path.parent.relative_to(given)
            name = path.stem if path.stem.strip(".") else path.name.replace(".", "_")
            wanted.setdefault(os.path.realpath(path), (path, output.absolute() / below / name))
    natural = {_folded(folder) for _, folder in wanted.values()}
    taken = {_folded(Path(path).parent) for path in wanted if Path(path).stem.lower() in _RESULT_STEMS}
    targets = []
    for path, first_choice in wanted.values():
        numbered = (first_choice.with_name(f"{first_choice.name}-{number}") for number in itertools.count(2))
        choices = itertools.chain([first_choice], (folder for folder in numbered if _folded(folder) not in natural))
        folder = next(each for each in choices if _folded(each) not in taken and not _is_anothers(each, path))
        taken.add(_folded(folder))
        targets.append(Target(path, folder))
    return targets, problems


def _is_result(path: Path) -> bool:
    return path.stem in _RESULT_STEMS and bool(_receipt(path.parent))


def _folded(folder: Path) -> str:
    """Equal for names that macOS and Windows take as one."""
    return unicodedata.normalize("NFC", os.path.realpath(folder)).casefold()


def _is_anothers(folder: Path, source: Path) -> bool:
    if os.path.isfile(folder):  # noqa: PTH113
        return True
    receipt = _receipt(folder)
    if not receipt:  # true stems, or another tool's
        return any(os.path.lexists(folder / name) for name in _RESULT_FILES)
    if os.path.realpath(receipt["source"]) == os.path.realpath(source):
        return False
    try:
        return receipt["song"] != Song.at(source).id
    except LabError:
        return True


def _receipt(folder: Path) -> dict[str, Any]:
    try:
        stored = json.loads((folder / RECEIPT).read_bytes())
        return {"source": str(stored["source"]), "song": stored["song"], "done": dict(stored["done"])}
    except (OSError, ValueError, KeyError, TypeError):
        return {}
