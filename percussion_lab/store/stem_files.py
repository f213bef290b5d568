"""Writes stems to files."""

import contextlib
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from percussion_lab.atomic import atomic_path
from percussion_lab.audio.clip import Audio
from percussion_lab.audio.decode import read_audio
from percussion_lab.audio.encode import draft_writer
from percussion_lab.audio.encodings import Encoding, encoding_named
from percussion_lab.audio.metadata import Metadata
from percussion_lab.errors import LabError
from percussion_lab.parallel import spans
from percussion_lab.paths import portable_name, shortened
from percussion_lab.progress import Progress, no_progress, within
from percussion_lab.separate.separation import Renderable, render_blocks

_HIGHEST_PEAK = 0.999
_HIGHEST_LOSSY_PEAK = 0.89  # 1 dB of room for what coding adds, which saves most second attempts
_RETRY_PEAK = 0.95
_AT_ONCE = 16  # open files; a song may have hundreds of components
_AFTER_SONG = " - "
_LONGEST_NAME_BYTES = 255

Blocks = Callable[[Sequence[Path], Progress], Iterator[list[np.ndarray]]]
"""Renders the whole song for some of the files: block after block, (samples, channels) for each."""


def stem_paths(folder: Path, names: Collection[str], encoding: str, song: Path | None = None) -> list[Path]:
    """Where stems of these names go: ``drums.mp3``, or named after the file `song`, ``Song - drums.mp3``."""
    return [folder / file_name(name, encoding_named(encoding).suffix, song) for name in names]


def file_name(name: str, suffix: str, song: Path | None = None) -> str:
    """The name of a result's file. With the song's name in it, it is one that every system takes."""
    if song is None:
        return name + suffix
    ending = f"{_AFTER_SONG}{name}{suffix}"
    return shortened(portable_name(song.stem), _LONGEST_NAME_BYTES - len(ending.encode())) + ending


def stem_name(path: Path) -> str:
    """The `name` that `file_name` was given."""
    return path.stem.rpartition(_AFTER_SONG)[2]


def refuse_overwriting(outputs: Collection[Path], inputs: Collection[Path], what: str = "song") -> None:
    """Raise if one of `outputs` is one of `inputs`, under whatever name."""
    for output in outputs:
        for source in inputs:
            with contextlib.suppress(OSError):
                if output.samefile(source):
                    raise LabError(f"{output}: this is the {what} itself; choose another folder or name")


def write_stems(
    separation: Renderable,
    audio: Audio,
    stems: Mapping[Path, np.ndarray],
    encoding: str = "float",
    progress: Progress = no_progress,
) -> str:
    """Render each set of weights to its file, as `write_blocks` does."""

    def blocks(paths: Sequence[Path], step: Progress) -> Iterator[list[np.ndarray]]:
        return render_blocks(separation, audio, [stems[path] for path in paths], step)

    return write_blocks(blocks, audio, list(stems), encoding, progress)


def write_blocks(
    rendered: Blocks, audio: Audio, stems: Sequence[Path], encoding: str = "float", progress: Progress = no_progress
) -> str:
    """Write stems of the song `audio`, with its metadata. Returns a notice for the user, or nothing.

    Only float holds samples beyond full scale. In the other encodings all stems get one common gain, which keeps their
    sum a copy of the mix. Lossy coding adds to the peaks, so those files are decoded again, and redone if one clips.
    No file gets its name before all are whole.
    """
    chosen = encoding_named(encoding)
    for path in stems:
        chosen.check_channels(path, audio.channels)
    metadata, notices = chosen.fitted(audio.metadata, audio.rate, audio.channels)
    gain = 1.0
    if encoding != "float":
        share = 0.2 if chosen.lossy else 0.5
        highest = _HIGHEST_LOSSY_PEAK if chosen.lossy else _HIGHEST_PEAK
        gain = highest / max(highest, _rendered_peak(rendered, stems, within(progress, 0, share)))
        progress = within(progress, share, 1)
    with contextlib.ExitStack() as unfinished:
        drafts = {path: unfinished.enter_context(atomic_path(path)) for path in stems}
        while True:
            _write_drafts(rendered, audio, drafts, chosen, metadata, gain, progress)
            peak = _decoded_peak(drafts, within(progress, 1, 1)) if chosen.lossy else 0.0
            if peak <= _HIGHEST_PEAK:
                break
            gain *= _RETRY_PEAK / peak
    if gain != 1:
        notices.append(f"all stems were turned down by {-20 * np.log10(gain):.2f} dB so that none clips")
    return "; ".join(notices)


def _groups(stems: Collection[Path], progress: Progress) -> Iterator[tuple[list[Path], Progress]]:
    for start, stop in spans(len(stems), _AT_ONCE):
        yield list(stems)[start:stop], within(progress, start / len(stems), stop / len(stems))


def _rendered_peak(rendered: Blocks, stems: Sequence[Path], progress: Progress) -> float:
    peak = 0.0
    for paths, step in _groups(stems, progress):
        for blocks in rendered(paths, step):
            peak = max(peak, *(float(np.abs(block).max()) for block in blocks))
    return peak


def _write_drafts(
    rendered: Blocks,
    audio: Audio,
    drafts: Mapping[Path, Path],
    encoding: Encoding,
    metadata: Metadata,
    gain: float,
    progress: Progress,
) -> None:
    shape = (audio.rate, audio.channels, len(audio), encoding)
    for paths, step in _groups(drafts, progress):
        with contextlib.ExitStack() as files:
            writers = [
                files.enter_context(draft_writer(drafts[path], path, *shape, metadata.of_stem(stem_name(path))))
                for path in paths
            ]
            for blocks in rendered(paths, step):
                for write, block in zip(writers, blocks, strict=True):
                    write(block if gain == 1 else block * np.float32(gain))


def _decoded_peak(drafts: Mapping[Path, Path], progress: Progress) -> float:
    peak = 0.0
    for draft in drafts.values():
        decoded = read_audio(draft, progress, warn=False)
        peak = max(peak, *(float(np.abs(decoded.block(*span)).max()) for span in spans(len(decoded), 1 << 20)))
    return peak
