"""Finds each song's drums in a folder that another separator wrote. docs/other-separators.md lists the layouts."""

import os
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from percussion_lab.errors import LabError
from percussion_lab.store.song_search import expand_folders

_STEMS = "(?:no[ _]|minus_)?(?:drums|bass|other|vocals|guitar|piano)|accompaniment|instrumental|rest"
_NAMES = (
    re.compile(rf"(?P<song>)(?P<stem>{_STEMS})"),  # Demucs and Spleeter: in a folder of the song's name
    re.compile(rf"(?P<song>.+)_\((?P<stem>{_STEMS})\)(?:_.+)?"),  # UVR, perhaps with the model's name after it
    re.compile(rf"(?P<song>.+?)(?: - |[ _-])(?P<stem>{_STEMS})"),
)
_NUMBERED = re.compile(r"\d+_")  # UVR puts a file's place in its queue first, and may put the time before that
_MODEL = re.compile(r"_(?:v\d+ ?[|_] ?)?(?:ht|h)?(?:demucs|mdx|kuielab|uvr).*")
_MIX_NAMES = ("mix", "mixture")


class StemFolder:
    """The stems in and below a folder, by the name of their song."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._drums: dict[Path, list[str]] = {}
        stems: dict[Path, str] = {}
        for path in expand_folders([folder]):
            name = _folded(path.stem)
            if match := next(filter(None, (pattern.fullmatch(name) for pattern in _NAMES)), None):
                stems[path] = match["song"] or _folded(path.absolute().parent.name)
                if match["stem"] == "drums":
                    self._drums[path] = list(_song_names(stems[path]))
        if not self._drums:
            raise LabError(f"{folder}: there are no drum stems here, such as Song/drums.wav or Song_(Drums).wav")
        songs = {names[0] for names in self._drums.values()}
        self.files = {os.path.realpath(path) for path, song in stems.items() if song in songs}
        """The real paths of all those songs' stems, which are not songs themselves."""

    def drums_of(self, song: Path, *, only_song: bool = False) -> Path:
        """The one drum stem that has the song's name. The `only_song` of a batch also takes a folder's only stem."""
        names = [song.stem, song.absolute().parent.name] if _folded(song.stem) in _MIX_NAMES else [song.stem]
        ranks = {}
        for path, known_as in self._drums.items():
            if places := [known_as.index(name) for name in map(_folded, names) if name in known_as]:
                ranks[path] = (min(places), -_shared_folders(song, path))
        best = [path for path, rank in ranks.items() if rank == min(ranks.values())]
        if not best and only_song and len(self._drums) == 1:
            best = list(self._drums)
        if not best:
            raise LabError(f"{song}: there is no drum stem of its name in {self._folder}")
        if len(best) > 1:
            raise LabError(f"{song}: both {best[0]} and {best[1]} have its name; give a folder with only one of them")
        return best[0]


def _song_names(written: str) -> Iterator[str]:
    """What the song may be called, the likeliest first: a song's own name may begin with a number too."""
    while True:
        yield written
        yield _MODEL.sub("", written)
        number = _NUMBERED.match(written)
        if not number:
            return
        written = written[number.end() :]


def _shared_folders(song: Path, stem: Path) -> int:
    """Songs of one name are told apart by the folders that they lie in, such as their albums'."""
    return len({*map(_folded, song.absolute().parent.parts)} & {*map(_folded, stem.absolute().parent.parts)})


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
