"""The folders that results go to: one per song, never shared by two songs, and never over an input.

A hidden receipt in each says whose results it holds and which of them are complete.
"""

import contextlib
import itertools
import json
import os
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from percussion_lab.atomic import remove_abandoned, write_text
from percussion_lab.audio.encodings import ENCODINGS
from percussion_lab.errors import LabError
from percussion_lab.paths import on_windows, portable_name, shortened
from percussion_lab.store.song import Song
from percussion_lab.store.song_search import RECEIPT, Found, find_songs
from percussion_lab.store.stem_files import file_name, stem_name
from percussion_lab.text import read_text
from percussion_lab.transcribe.kit_stems import KIT_STEMS

VERSION = 1
_RESULT_STEMS = ("drums", "rest", "hits", *KIT_STEMS)
_RESULT_FILES = (
    *itertools.product(("drums", "rest", *KIT_STEMS), {encoding.suffix for encoding in ENCODINGS.values()}),
    *(("hits", ".txt"), ("drums", ".mid"), ("beats", ".txt")),
)
_MOST_RECEIPT_BYTES = 60_000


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


class Plan(NamedTuple):
    """What a batch will do, what it cannot do, and what it passes over."""

    targets: list[Target]
    problems: list[LabError]
    notices: list[str]


def plan(inputs: Sequence[Path], output: Path, stems: Collection[str] = ()) -> Plan:
    """``output/<stem>`` for each file, below its sub-folders if it came in a folder; ``<stem>-2`` if taken.

    `stems` are the real paths of files that are not songs, should a folder hold them.
    """
    wanted: dict[str, tuple[Path, Path]] = {}
    problems = []
    notices = []
    for given in inputs:
        found = find_songs([given])
        if found.songs != [given]:
            _skip_results(found, stems)
        for path in found.songs:
            if os.path.realpath(path) in wanted:
                found.skip(path, "already in this batch")
                continue
            below = () if path == given else path.parent.relative_to(given).parts
            name = path.stem if path.stem.strip(".") else path.name.replace(".", "_")
            parts = map(portable_name, (*below, name)) if on_windows() else (*below, name)
            wanted[os.path.realpath(path)] = (path, output.absolute().joinpath(*parts))
        if not found.songs:
            problems.append(LabError(f"{given}: there are no sound files in this folder"))
        if found.notice:
            notices.append(f"{given}: {found.notice}")
    natural = {_folded(folder) for _, folder in wanted.values()}
    taken = {_folded(Path(path).parent) for path in wanted if stem_name(Path(path)).lower() in _RESULT_STEMS}
    targets = []
    for path, first_choice in wanted.values():
        numbered = (
            first_choice.with_name(f"{shortened(first_choice.name, 248)}-{number}") for number in itertools.count(2)
        )
        choices = itertools.chain([first_choice], (folder for folder in numbered if _folded(folder) not in natural))
        folder = next(each for each in choices if _folded(each) not in taken and not _is_anothers(each, path))
        taken.add(_folded(folder))
        targets.append(Target(path, folder))
    return Plan(targets, problems, notices)


def _skip_results(found: Found, stems: Collection[str]) -> None:
    songs = []
    for path in found.songs:
        if stem_name(path) in _RESULT_STEMS and _receipt(path.parent):
            found.skip(path, "written by an earlier run")
        elif os.path.realpath(path) in stems:
            found.skip(path, "among the stems")
        else:
            songs.append(path)
    found.songs = songs


def _folded(folder: Path) -> str:
    """Equal for names that macOS and Windows take as one."""
    return unicodedata.normalize("NFC", os.path.realpath(folder)).casefold()


def _is_anothers(folder: Path, source: Path) -> bool:
    if os.path.isfile(folder):  # noqa: PTH113
        return True
    receipt = _receipt(folder)
    if not receipt:  # true stems, or another tool's
        names = (file_name(stem, suffix, song) for stem, suffix in _RESULT_FILES for song in (None, source))
        return any(os.path.lexists(folder / name) for name in names)
    try:
        if os.path.realpath(receipt["source"]) == os.path.realpath(source):
            return False
        return receipt["song"] != Song.at(source).id
    except (LabError, ValueError):  # no path holds a zero byte
        return True


def _receipt(folder: Path) -> dict[str, Any]:
    try:
        stored = json.loads(read_text(folder / RECEIPT, most_bytes=_MOST_RECEIPT_BYTES))
        if stored["version"] > VERSION:
            return {}
        return {"source": str(stored["source"]), "song": stored["song"], "done": dict(stored["done"])}
    except (LabError, ValueError, KeyError, TypeError, RecursionError):
        return {}
