"""How an analysis or a transcription was asked for, and the library's record of an analysis."""

import contextlib
import functools
import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from percussion_lab import __version__, methods
from percussion_lab.bundled import resource_path
from percussion_lab.paths import user_path
from percussion_lab.settings import Value
from percussion_lab.transcribe.hit import Hit

ORIGINS = {"profile": "with the profile's guide", "taught": "as taught", "stem": "from a stem"}


@dataclass(frozen=True)
class AnalysisSpec:
    """A separator, the settings that differ from its defaults, and the score if it was given one."""

    method: str = methods.DEFAULT_SEPARATOR
    changes: Mapping[str, Value] = field(default_factory=dict)
    hits: tuple[Hit, ...] | None = None
    origin: str = ""
    """Where the first estimate came from, if not from the method alone: one of `ORIGINS`, a colon and an identity."""

    @classmethod
    def checked(
        cls, method: str, settings: Mapping[str, object] | None = None, hits: Sequence[Hit] | None = None
    ) -> "AnalysisSpec":
        """A spec from what a person typed. Hits are dropped if the method has no use for them."""
        entry = methods.look_up(methods.SEPARATORS, method)
        parameters = entry.settings(settings).parameters() if settings else []
        changes = {each.name: each.value for each in parameters if each.value != each.default}
        return cls(method, changes, tuple(hits) if hits is not None and entry.takes_hits else None)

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
    for value in settings.values():
        with contextlib.suppress(OSError, ValueError):
            if isinstance(value, str) and user_path(value).is_file():
                with user_path(value).open("rb") as file:
                    digests.append(hashlib.file_digest(file, "sha256").hexdigest())
    return digests
