"""How an analysis or a transcription was asked for, and the library's record of an analysis."""

import contextlib
import functools
import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from percussion_lab import __version__, methods
from percussion_lab.audio.clip import Audio
from percussion_lab.bundled import resource_path
from percussion_lab.errors import LabError
from percussion_lab.parallel import spans
from percussion_lab.paths import user_path
from percussion_lab.settings import Value
from percussion_lab.store.song import Song
from percussion_lab.transcribe.hit import Hit

ORIGINS = {"profile": "with the profile's guide", "taught": "as taught", "stem": "from a stem"}
_GUIDE_SETTINGS = ("repetition", "weights")


@dataclass(frozen=True)
class AnalysisSpec:
    """A separator, the settings that differ from its defaults, and the score if it was given one."""

    method: str = methods.DEFAULT_SEPARATOR
    changes: Mapping[str, Value] = field(default_factory=dict)
    hits: tuple[Hit, ...] | None = None
    origin: str = ""
    """Where the first estimate came from, if not from the method alone: one of `ORIGINS`, a colon and an identity."""
    stem: Path | Audio | None = field(default=None, compare=False, repr=False)
    """For that origin, the stem as it was given. The library does not store it: `AnalysisCache` keeps a copy."""

    @classmethod
    def checked(
        cls, method: str, settings: Mapping[str, object] | None = None, hits: Sequence[Hit] | None = None
    ) -> "AnalysisSpec":
        """A spec from what a person typed. Hits are dropped if the method has no use for them."""
        entry = methods.look_up(methods.SEPARATORS, method)
        parameters = entry.settings(settings).parameters() if settings else []
        changes = {each.name: each.value for each in parameters if each.value != each.default}
        return cls(method, changes, tuple(hits) if hits is not None and entry.takes_hits else None)

    @classmethod
    def from_stem(cls, stem: Path | Audio, settings: Mapping[str, object] | None = None) -> "AnalysisSpec":
        """Another separator's drums in the guide's place. A stem is known by its content, so this reads its file."""
        changes = cls.checked(methods.DEFAULT_SEPARATOR, settings).changes
        if unused := [name for name in _GUIDE_SETTINGS if name in changes]:
            raise LabError(f"the setting {unused[0]} is the guide's, and a stem takes the guide's place")
        return cls(methods.DEFAULT_SEPARATOR, changes, origin=f"stem:{stem_id(stem)}", stem=stem)

    @property
    def title(self) -> str:
        """The method and its changed settings in one line."""
        details = [f"{name}={value}" for name, value in self.changes.items()]
        if self.hits is not None:
            details.append("with hits")
        if self.origin:
            details.append(ORIGINS[self.origin_kind])
        return " ".join([self.method, *details])

    @property
    def origin_kind(self) -> str:
        """A key of `ORIGINS`, or nothing."""
        return self.origin.partition(":")[0]

    def is_like(self, other: "AnalysisSpec") -> bool:
        """Whether method and settings are the same. Hits and origins belong to a song, not to that choice."""
        return (self.method, self.changes) == (other.method, other.changes)

    @property
    def is_tuned(self) -> bool:
        """Whether a profile's guide had a part in it."""
        return self.origin_kind in ("profile", "taught")

    @property
    def from_elsewhere(self) -> bool:
        """Whether its first estimate is another separator's."""
        return self.origin_kind == "stem" or self.method == "demucs"

    @property
    def origin_id(self) -> str:
        """Which profile's guide, or which stem."""
        return self.origin.partition(":")[2]

    @property
    def key(self) -> str:
        """Equal for specs that give the same analysis in one release."""
        hits = None if self.hits is None else [(float(hit.time_s), hit.drum) for hit in self.hits]
        return digest([self.method, self.changes, hits, _named_files(self.changes) + self.origin.split()])


@dataclass(frozen=True)
class TranscriptionSpec:
    """A transcriber and all its settings."""

    method: str
    settings: Mapping[str, Value]

    @classmethod
    def checked(cls, method: str | None, settings: Mapping[str, object] | None = None) -> "TranscriptionSpec":
        """A spec from what a person typed."""
        method = method or methods.DEFAULT_TRANSCRIBER
        return cls(method, methods.look_up(methods.TRANSCRIBERS, method).settings(settings).to_dict())

    @property
    def key(self) -> str:
        """Equal for specs that find the same hits in one release."""
        return digest([self.method, self.settings, _named_files(self.settings)])


@dataclass(frozen=True)
class AnalysisRecord:
    """One analysis of one song."""

    song: str
    id: str
    spec: AnalysisSpec
    components: int = 0
    seconds: float = 0.0
    """How long it took."""


def stem_id(stem: Path | Audio) -> str:
    """A name for exactly this file, or these samples."""
    if isinstance(stem, Path):
        return Song.at(stem).id
    samples = hashlib.sha256(f"{stem.rate} {stem.channels}".encode())
    for span in spans(len(stem), 1 << 20):
        samples.update(stem.block(*span).data)
    return "m" + samples.hexdigest()[:24]


def digest(value: object) -> str:
    """A short name for anything JSON-ready."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:20]


@functools.cache
def release() -> str:
    """Changes with the version and the bundled models; unlabelled analyses of another release are made afresh."""
    files = sorted(resource_path().glob("*.npz"))
    return digest([__version__, *(hashlib.sha256(path.read_bytes()).hexdigest() for path in files)])


def _named_files(settings: Mapping[str, Value]) -> list[str]:
    """A digest of each file that a setting names, since the file may change while its name stays."""
    digests = []
    for name, value in settings.items():
        with contextlib.suppress(OSError, ValueError):
            if name == "folder" and value:  # of large models, which would take long to read
                files = {path.name: path.stat() for path in user_path(str(value)).iterdir()}
                digests.append(digest({each: (status.st_size, status.st_mtime_ns) for each, status in files.items()}))
            elif isinstance(value, str) and user_path(value).is_file():
                with user_path(value).open("rb") as file:
                    digests.append(hashlib.file_digest(file, "sha256").hexdigest())
    return digests
