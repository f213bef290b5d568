"""The one path from a file to samples. docs/files.md lists the formats and the limits."""

import contextlib
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from percussion_lab.audio import containers, sndfile
from percussion_lab.audio.clip import Audio
from percussion_lab.audio.source import NO_SAMPLES, Source, Unreadable
from percussion_lab.audio.spool import gather
from percussion_lab.errors import LabError, file_error
from percussion_lab.paths import user_path
from percussion_lab.progress import Progress, no_progress

AUDIO_SUFFIXES = frozenset(
    f".{suffix}"
    for kind in (
        "wav wave bwf rf64 w64 aif aiff aifc caf au snd flac alac ape wv tta tak dsf",
        "mp3 mp2 mpga ogg oga opus m4a m4b m4r aac wma mka weba mpc ac3 eac3 dts amr",
        "mp4 m4v mov 3gp mkv webm avi wmv asf flv ogv mpg mpeg vob ts mts m2ts mxf",
    )
    for suffix in kind.split()
)
"""For searching folders and filtering dialogs only. A file is decoded by its content, whatever its name."""

LONGEST_S = 12 * 3600
MOST_CHANNELS = 32
LOWEST_RATE_HZ = 4000
HIGHEST_RATE_HZ = 384_000
LARGEST_SAMPLE = 1e6  # 120 dB over full scale; much more, and a power spectrum overflows float32


def read_audio(path: Path | str, progress: Progress = no_progress) -> Audio:
    """Decode a whole file at its own rate, with all its channels. The result has at least one sample, all finite."""
    located = user_path(path)
    try:
        with _open_file(located) as file, _open_source(located, file) as source:
            _check_limits(source)
            return gather(_checked_blocks(source, progress), source.rate, source.channels)
    except OSError as error:
        raise file_error(path, "read", error) from error
    except Unreadable as error:
        raise LabError(f"{path}: {error}") from error


def _open_file(path: Path) -> BinaryIO:
    status = path.stat()
    if stat.S_ISDIR(status.st_mode):
        raise Unreadable("this is a folder, not a sound file")
    if not stat.S_ISREG(status.st_mode):  # opening a pipe would wait for ever
        raise Unreadable("this is a pipe or a device, not a sound file")
    if status.st_size == 0:
        raise Unreadable("the file is empty")
    return path.open("rb", buffering=0)


@contextlib.contextmanager
def _open_source(path: Path, file: BinaryIO) -> Iterator[Source]:
    container = containers.inspect(file)
    if container.libsndfile:
        with sndfile.open_source(path, file) as source:
            if source is not None:
                yield source
                return
    from percussion_lab.audio import ffmpeg  # loading FFmpeg takes longer than reading most WAV files

    with ffmpeg.open_source(file, container) as source:
        yield source


def _check_limits(source: Source) -> None:
    if not LOWEST_RATE_HZ <= source.rate <= HIGHEST_RATE_HZ:
        raise Unreadable(
            f"its sample rate is {source.rate} Hz; the limits are {LOWEST_RATE_HZ} and {HIGHEST_RATE_HZ} Hz"
        )
    if source.channels > MOST_CHANNELS:
        raise Unreadable(f"it has {source.channels} channels; the limit is {MOST_CHANNELS}")
    _check_length(source.expected_length, source.rate)


def _check_length(length: int, rate: int) -> None:
    if length > LONGEST_S * rate:
        raise Unreadable(f"it is longer than the limit of {LONGEST_S / 3600:g} hours; split it first")


def _checked_blocks(source: Source, progress: Progress) -> Iterator[np.ndarray]:
    done = 0
    for block in filter(len, source.blocks):
        if not (block.min() >= -LARGEST_SAMPLE and block.max() <= LARGEST_SAMPLE):
            first = int(np.argmin(np.abs(block).ravel() <= LARGEST_SAMPLE))
            fault = "over 120 dB above full scale" if np.isfinite(block.flat[first]) else "not a finite number"
            raise Unreadable(f"the sample at {(done + first // source.channels) / source.rate:.3f} s is {fault}")
        done += len(block)
        _check_length(done, source.rate)
        progress(min(1.0, done / source.expected_length) if source.expected_length else 0.0, "Reading")
        yield block
    if not done:
        raise Unreadable(NO_SAMPLES)
