"""Where analyses lie: in the cache, which has a size limit, and once labelled also in the data folder, for good."""

import contextlib
import dataclasses
import os
import shutil
from collections.abc import Collection
from pathlib import Path

from percussion_lab.atomic import atomic_path, remove_abandoned
from percussion_lab.errors import LabError
from percussion_lab.separate.analysis import Analysis
from percussion_lab.separate.decomposition import Decomposition
from percussion_lab.store.analysis_file import read_analysis, write_analysis
from percussion_lab.store.analysis_spec import AnalysisRecord
from percussion_lab.store.folders import cache_folder, data_folder

DEFAULT_CACHE_MB = 2000


class AnalysisCache:
    """Holds paths only, so worker processes can be handed one."""

    def __init__(self) -> None:
        self.folder = cache_folder() / "analyses"
        self.kept = data_folder() / "analyses"
        self.stems = data_folder() / "stems"
        """A copy of each drum stem that a cached analysis started from, by its id, to make that analysis again."""

    def load(self, analysis_id: str) -> Analysis | None:
        """The analysis, or None if no sound copy is left."""
        for folder in (self.kept, self.folder):
            path = folder / f"{analysis_id}.npz"
            with contextlib.suppress(LabError):
                analysis = read_analysis(path)
                with contextlib.suppress(OSError):
                    os.utime(path)  # eviction goes by this
                return analysis
        return None

    def put(self, record: AnalysisRecord, analysis: Analysis) -> None:
        """Add to the cache."""
        _write(self.folder, record, analysis)

    def keep(self, record: AnalysisRecord, analysis: Analysis) -> None:
        """Put a copy out of eviction's reach, unless a sound one is there."""
        try:
            read_analysis(self.kept / f"{record.id}.npz")
        except LabError:
            _write(self.kept, record, analysis)

    def keep_stem(self, stem_id: str, path: Path) -> None:
        """Copy a stem's file to `stems`, unless it is there."""
        if not (self.stems / stem_id).is_file():
            with atomic_path(self.stems / stem_id) as partial:
                shutil.copyfile(path, partial)

    def trim(self, limit_mb: float, labelled: Collection[str], *, spare: str = "") -> None:
        """Delete the least recently used down to the limit, but never `spare` or the only copy of a labelled one."""
        entries = []
        remove_abandoned(self.folder)
        remove_abandoned(self.kept)
        remove_abandoned(self.stems)
        for path in self.folder.glob("*.npz"):
            with contextlib.suppress(OSError):  # another window may be trimming too
                status = path.stat()
                entries.append((status.st_mtime, status.st_size, path))
        excess = sum(size for _, size, _ in entries) - limit_mb * 1e6
        for _, size, path in sorted(entries):
            if excess > 0 and path.stem != spare and (path.stem not in labelled or (self.kept / path.name).exists()):
                with contextlib.suppress(OSError):
                    path.unlink()
                    excess -= size


def _write(folder: Path, record: AnalysisRecord, analysis: Analysis) -> None:
    if isinstance(analysis.separation, Decomposition):  # edits belong to the library, where they can be undone
        analysis = dataclasses.replace(analysis, separation=analysis.separation.edited(()))
    write_analysis(folder / f"{record.id}.npz", analysis, {"song": record.song, "method": record.spec.method})
