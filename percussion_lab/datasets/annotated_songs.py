"""Folders of annotated songs: each has a ``hits.txt``, and either true stems or just the mix."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.decode import read_audio
from percussion_lab.datasets.songs import SongFolder, TrueStems, sound_files
from percussion_lab.errors import LabError
from percussion_lab.transcribe.hit import DEFAULT_KIT, Hit
from percussion_lab.transcribe.hit_files import read_hits


@dataclass(frozen=True)
class AnnotatedSong(SongFolder):
    """A song with hits."""

    @property
    def has_stems(self) -> bool:
        """Whether its drums are in a file of their own."""
        return any(file.stem.lower() == "drums" for file in sound_files(self.path))

    def hits(self, kit: str = DEFAULT_KIT) -> list[Hit]:
        """Its annotation, as one of `KITS` has it."""
        return read_hits(self.path / "hits.txt", kit)

    def load(self) -> TrueStems:
        """Its stems. Without any, the whole mix stands as the drums."""
        if self.has_stems:
            return super().load()
        files = sound_files(self.path)
        if len(files) != 1:
            raise LabError(f"{self.path}: beside hits.txt there must be one sound file, or drums.* and the other stems")
        mix = read_audio(files[0])
        return TrueStems(mix, Audio(np.zeros(mix.samples.shape, np.float32), mix.rate))


def find_annotated(folder: Path) -> list[AnnotatedSong]:
    """Every annotated song in or below `folder`, by name."""
    if not folder.is_dir():
        raise LabError(f"{folder}: there is no such folder")
    # The glob for one level follows links; the recursive one does not.
    places = sorted({path.parent for path in (*folder.glob("*/hits.txt"), *folder.rglob("hits.txt"))})
    songs = [AnnotatedSong(place) for place in places if sound_files(place)]
    if not songs:
        raise LabError(f"{folder}: no annotated songs here; one is a folder with hits.txt and the mix or its stems")
    return songs
