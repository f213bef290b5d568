"""Folders of songs with true stems.

A song is a folder that holds ``drums.*`` and any other stems; ``mixture.*`` and ``hits.txt`` are optional. MUSDB18-HQ
has this layout.
"""

import functools
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.decode import AUDIO_SUFFIXES, read_audio
from percussion_lab.audio.resample import resample
from percussion_lab.errors import LabError
from percussion_lab.progress import Progress, no_progress
from percussion_lab.text import read_text

_MOST_PADDING_S = 0.5
_ARTIST = re.compile(r"(?:^|[\r\n])\s*artist\s*:[^\S\r\n]*(\S[^\r\n]*)", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class TrueStems:
    """A song's drums and everything else, alike in rate, channels and length."""

    drums: Audio
    rest: Audio

    @functools.cached_property
    def mix(self) -> Audio:
        """Their sum."""
        return Audio(self.drums.samples + self.rest.samples, self.drums.rate)

    def remixed(self, *, drums_db: float = 0.0, rest_db: float = 0.0) -> "TrueStems":
        """The same song with other levels; ``-math.inf`` mutes a stem."""
        return TrueStems(
            Audio(self.drums.samples * np.float32(10 ** (drums_db / 20)), self.drums.rate),
            Audio(self.rest.samples * np.float32(10 ** (rest_db / 20)), self.rest.rate),
        )

    def excerpt(self, length_s: float, *, mono: bool = False) -> "TrueStems":
        """The middle `length_s` of the song, or all of a shorter one; with `mono`, the mean of its channels."""
        length = round(length_s * self.drums.rate)
        start = max(0, (len(self.drums) - length) // 2)
        parts = (stem.samples[start : start + length] for stem in (self.drums, self.rest))
        drums, rest = (Audio(part.mean(axis=1, keepdims=True) if mono else part, self.drums.rate) for part in parts)
        return TrueStems(drums, rest)


@dataclass(frozen=True)
class SongFolder:
    """One song on disk."""

    path: Path

    @property
    def name(self) -> str:
        """The folder's name."""
        return self.path.resolve().name

    @property
    def hits_path(self) -> Path | None:
        """Its annotation, if it has one."""
        path = self.path / "hits.txt"
        return path if path.is_file() else None

    @property
    def artist(self) -> str:
        """Who made it, in lower case: the ``Artist:`` line of its ``credit.txt``, or else its name up to a hyphen.

        MUSDB18's folders are named ``Artist - Title``.
        """
        credit = self.path / "credit.txt"
        named = _ARTIST.search(read_text(credit)) if credit.is_file() else None
        artist = named[1] if named else self.name.partition(" - " if " - " in self.name else "-")[0]
        return " ".join(unicodedata.normalize("NFKC", artist).casefold().split())

    def load(self) -> TrueStems:
        """Decode the stems. The rest is the mixture less the drums, or without a mixture the sum of the others."""
        files = sound_files(self.path)
        by_name = {path.stem.lower(): path for path in files}
        if "drums" not in by_name:
            raise LabError(f"{self.path}: there is no drums.* here")
        for path in files:
            if (twin := by_name[path.stem.lower()]) != path:
                raise LabError(f"{path}: {twin.name} is the same stem again; keep one of them")
        drums = read_audio(by_name["drums"])
        paths = [by_name["mixture"]] if "mixture" in by_name else [path for path in files if path != by_name["drums"]]
        others = [read_audio(path) for path in paths]
        length = max(len(stem) for stem in [drums, *others])
        channels = max(stem.channels for stem in [drums, *others])

        def fitted(stem: Audio, path: Path) -> np.ndarray:
            if stem.rate != drums.rate or stem.channels not in (1, channels):
                raise LabError(f"{path}: its sample rate or channels differ from those of the song's other stems")
            return np.broadcast_to(stem.block(0, length), (length, channels))

        drum_samples = fitted(drums, by_name["drums"]).copy()
        rest = -drum_samples if "mixture" in by_name else np.zeros_like(drum_samples)
        for stem, path in zip(others, paths, strict=True):
            rest += fitted(stem, path)
        return TrueStems(Audio(drum_samples, drums.rate), Audio(rest, drums.rate))


def read_stem(path: Path, song: Audio, progress: Progress = no_progress) -> Audio:
    """A stem that another tool made of `song`, brought to the song's rate, channels and length."""
    stem = read_audio(path, progress)
    if abs(stem.duration_s - song.duration_s) > _MOST_PADDING_S:
        raise LabError(f"{path}: it lasts {stem.duration_s:.1f} s, but the song {song.duration_s:.1f} s")
    samples = resample(stem, song.rate, length=len(song)).samples
    if song.channels == 1:  # many tools turn mono into stereo
        samples = samples.mean(axis=1, keepdims=True)
    elif stem.channels not in (1, song.channels):
        raise LabError(f"{path}: it has {stem.channels} channels, but the song has {song.channels}")
    return Audio(
        samples if samples.shape == song.samples.shape else np.broadcast_to(samples, song.samples.shape), song.rate
    )


def sound_files(folder: Path) -> list[Path]:
    """The sound files directly in `folder`, by name; hidden ones are left out."""
    return sorted(
        path
        for path in folder.glob("*")
        if path.suffix.lower() in AUDIO_SUFFIXES and not path.name.startswith(".") and path.is_file()
    )


def find_songs(folder: Path) -> list[SongFolder]:
    """Every song in or below `folder`, by name."""
    if not folder.is_dir():
        raise LabError(f"{folder}: there is no such folder")
    # The glob for one level follows links, which people use to gather songs; the recursive one does not.
    folders = sorted({folder, *folder.glob("*/"), *folder.rglob("*/")})
    songs = [SongFolder(path) for path in folders if any(file.stem.lower() == "drums" for file in sound_files(path))]
    if not songs:
        raise LabError(f"{folder}: no songs here; a song is a folder that holds drums.* and its other stems")
    return songs
