"""How an analysis was asked for, and the library's record of one."""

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
from percussion_lab.progress import Progress
from percussion_lab.separate.analysis import Analysis
from percussion_lab.settings import Value
from percussion_lab.transcribe.hit import Hit


@dataclass(frozen=True)
class Recipe:
    """A separator, the settings that differ from its defaults, and the score if it was given one."""

    method: str = methods.DEFAULT_SEPARATOR
    changes: Mapping[str, Value] = field(default_factory=dict)
    hits: tuple[Hit, ...] | None = None

    @classmethod
    def checked(
        cls, method: str, settings: Mapping[str, object] | None = None, hits: Sequence[Hit] | None = None
    ) -> "Recipe":
        """A recipe from what a person typed. Hits are dropped if the method has no use for them."""
        entry = methods.look_up(methods.SEPARATORS, method)
        parameters = entry.settings(settings).parameters() if settings else []
        changes = {each.name: each.value for each in parameters if each.value != each.default}
        return cls(method, changes, tuple(hits) if hits is not None and entry.takes_hits else None)

    @property
    def title(self) -> str:
        """The method and its changed settings in one line."""
        details = [f"{name}={value}" for name, value in self.changes.items()]
        return " ".join([self.method, *details, *(["with hits"] if self.hits is not None else [])])

    @property
    def key(self) -> str:
        """Equal for recipes that give the same analysis in one release. A setting may name a file that changes."""
        stamps = []
        for value in self.changes.values():
            with contextlib.suppress(OSError, ValueError):
                if isinstance(value, str) and Path(value).is_file():
                    stamps.append(Path(value).stat().st_mtime_ns)
        hits = None if self.hits is None else [(float(hit.time_s), hit.drum) for hit in self.hits]
        return digest([self.method, self.changes, hits, stamps])

    def run(self, audio: Audio, progress: Progress) -> Analysis:
        """Analyse `audio`."""
        return methods.analyse(audio, self.method, self.changes, hits=self.hits, progress=progress)


@dataclass(frozen=True)
class Record:
    """One analysis of one song."""

    song: str
    id: str
    recipe: Recipe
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
