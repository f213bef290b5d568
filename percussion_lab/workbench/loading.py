"""What opening a song needs from the disk. Whatever takes a `progress` is work for a background job."""

from pathlib import Path

from percussion_lab import methods
from percussion_lab.audio.decode import read_audio
from percussion_lab.errors import LabError, file_error
from percussion_lab.progress import Progress
from percussion_lab.separate.analysis import Analysis
from percussion_lab.separate.fingerprint import fingerprints
from percussion_lab.store.analysis_cache import AnalysisCache
from percussion_lab.store.analysis_spec import AnalysisRecord, AnalysisSpec
from percussion_lab.store.song import Song
from percussion_lab.workbench.session import OpenSong


def is_ready(spec: AnalysisSpec) -> bool:
    """Whether it can run unasked."""
    try:
        return not methods.check_ready(spec.method, spec.changes)
    except LabError:
        return False


def stem_spec(path: Path, progress: Progress) -> AnalysisSpec:
    """How to start from a stem. It reads the whole file, to know it by its content."""
    return AnalysisSpec.from_stem(path.absolute())


def identify(path: Path, known_files: set[str], progress: Progress) -> Song:
    """The song in a file."""
    return Song.at(path).with_sound(known_files, progress=progress)


def read_song(path: Path, known_files: set[str], progress: Progress) -> OpenSong:
    """A song with its sound."""
    audio = read_audio(path, progress, warn=False)
    try:
        return OpenSong(Song.at(path).with_sound(known_files, audio), audio, path.stat().st_mtime_ns)
    except OSError as error:
        raise file_error(path, "read", error) from error


def read_analysis(cache: AnalysisCache, record: AnalysisRecord, progress: Progress) -> Analysis | None:
    """From the cache, if it is still there."""
    analysis = cache.load(record.id)
    if analysis:
        fingerprints(analysis.separation)  # for thousands of components, too slow for the window's thread
    return analysis
