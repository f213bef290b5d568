"""The one path from a file to samples. docs/files.md lists the formats and the limits."""

import contextlib
import dataclasses
import stat
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from percussion_lab.audio import containers, sndfile
from percussion_lab.audio.clip import Audio
from percussion_lab.audio.containers import Container
from percussion_lab.audio.interrupts import interrupt_deferred, interruptible
from percussion_lab.audio.metadata import Metadata
from percussion_lab.audio.source import CUT_SHORT, NO_SAMPLES, Incomplete, Source, Unreadable
from percussion_lab.audio.spool import gather
from percussion_lab.errors import IrregularFile, LabError, file_error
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
_MOST_DELAY = 4096  # samples by which a stated length may count the encoder's delay and padding
_LEAST_LATE_S = 0.005  # a video's clock may count in milliseconds
_LEAST_EARLY_S = 0.05  # sound that starts less early than this is an encoder's delay


def read_audio(path: Path | str, progress: Progress = no_progress, *, warn: bool = True) -> Audio:
    """Decode a whole file at its own rate, with all its channels.

    Parameters
    ----------
    path
        A sound or video file, known by its content. A leading ``~`` is expanded.
    progress
        Called with the fraction done, 0 to 1, and the stage; it may raise `Cancelled`.
    warn
        Whether the result's `notice`, if there is one, is also issued as a `UserWarning`.

    Returns
    -------
    Audio
        At least one sample, all finite. Its `notice` says what was irregular: a file that is cut short, for example,
        is read as far as it goes.

    Raises
    ------
    LabError
        If the file holds no sound that can be read, or is beyond the limits.
    """
    with inspected(path) as (file, container):
        try:
            audio = _decoded(user_path(path), file, container, progress)
        except Incomplete:
            audio = _decoded(user_path(path), file, dataclasses.replace(container, libsndfile=False), progress)
    if audio.notice and warn:
        warnings.warn(f"{path}: {audio.notice}", IrregularFile, stacklevel=2)
    return audio


def check_audio(path: Path) -> None:
    """Raise what `read_audio` would about all that a file's start shows. It is quick, whatever the file's size."""
    with inspected(path) as (file, container), _open_source(user_path(path), file, container):
        pass


@contextlib.contextmanager
def inspected(path: Path | str) -> Iterator[tuple[BinaryIO, Container]]:
    """The open file and its structure. Faults within the block become a `LabError` that names it."""
    try:
        with _open_file(user_path(path)) as file:
            container = containers.inspect(file)
            _check_channels(container.channels)
            yield file, container
    except OSError as error:
        raise file_error(path, "read", error) from error
    except Unreadable as error:
        raise LabError(f"{path}: {error}") from error


def _decoded(path: Path, file: BinaryIO, container: Container, progress: Progress) -> Audio:
    with _open_source(path, file, container) as source:
        audio = gather(_checked_blocks(source, progress), source.rate, source.channels)
    if not len(audio):
        raise Unreadable(CUT_SHORT if container.cut_short else NO_SAMPLES)
    metadata = _metadata(path, file, container)
    notices = [*_notices_of_length(audio, source, container), *source.notices]
    if source.after_picture_s > _LEAST_LATE_S:
        offset = round(source.after_picture_s * audio.rate)
        metadata = dataclasses.replace(metadata, time_reference=min(offset, (1 << 63) - 1))
        notices.append(
            f"its sound starts {source.after_picture_s:.3f} s after its picture; stems and times count from the "
            "sound's start, and WAV stems carry the offset as their time reference"
        )
    elif source.after_picture_s < -_LEAST_EARLY_S:
        notices.append(
            f"its sound starts {-source.after_picture_s:.3f} s before its picture; stems and times count from the "
            "sound's start"
        )
    return dataclasses.replace(audio, notice="; ".join(notices), metadata=metadata)


def _notices_of_length(audio: Audio, source: Source, container: Container) -> Iterator[str]:
    stated_s = source.expected_length / source.rate
    is_lossless = source.states_length and not container.states_length
    if is_lossless and 0 < source.expected_length < len(audio) - _MOST_DELAY:
        yield f"it holds {audio.duration_s:.2f} s, which is more than the {stated_s:.2f} s that it states"
    elif source.states_length and len(audio) < source.expected_length - (_MOST_DELAY if container.states_length else 0):
        yield f"the file is cut short: it holds {audio.duration_s:.2f} s of the {stated_s:.2f} s that it states"
    elif container.cut_short:
        yield f"the file is cut short: it holds {audio.duration_s:.2f} s, which is less than it states"
    if container.stray_bytes:
        yield f"{container.stray_bytes} bytes follow the end that its header states, and were left out"


def _metadata(path: Path, file: BinaryIO, container: Container) -> Metadata:
    if container.bare_wav:
        return Metadata()
    from percussion_lab.audio.ffmpeg_file import read_metadata

    with interrupt_deferred():
        metadata = read_metadata(file, container)
    if metadata.tags or metadata.cover:  # a player shows the file's name for want of a title, and a stem's is another
        name = path.stem.encode("utf-8", "replace").decode()
        return dataclasses.replace(metadata, tags={"title": name, **metadata.tags})
    return metadata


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
def _open_source(path: Path, file: BinaryIO, container: Container) -> Iterator[Source]:
    with contextlib.ExitStack() as stack:
        tags_start = container.end_tags.start if container.end_tags else 0
        with interrupt_deferred():
            source = stack.enter_context(sndfile.open_source(path, file, tags_start)) if container.libsndfile else None
            if source is None:
                from percussion_lab.audio import ffmpeg  # loading FFmpeg takes longer than reading most WAV files

                source = stack.enter_context(ffmpeg.open_source(file, container))
        _check_limits(source)
        yield source


def _check_limits(source: Source) -> None:
    if not LOWEST_RATE_HZ <= source.rate <= HIGHEST_RATE_HZ:
        raise Unreadable(
            f"its sample rate is {source.rate} Hz; the limits are {LOWEST_RATE_HZ} and {HIGHEST_RATE_HZ} Hz"
        )
    _check_channels(source.channels)
    _check_length(source.expected_length, source.rate)


def _check_channels(channels: int) -> None:
    if channels > MOST_CHANNELS:
        raise Unreadable(f"it has {channels} channels; the limit is {MOST_CHANNELS}")


def _check_length(length: int, rate: int) -> None:
    if length > LONGEST_S * rate:
        raise Unreadable(f"it is longer than the limit of {LONGEST_S / 3600:g} hours; split it first")


def _checked_blocks(source: Source, progress: Progress) -> Iterator[np.ndarray]:
    done = 0
    for block in filter(len, interruptible(source.blocks)):
        if not (block.min() >= -LARGEST_SAMPLE and block.max() <= LARGEST_SAMPLE):
            first = int(np.argmin(np.abs(block).ravel() <= LARGEST_SAMPLE))
            fault = "over 120 dB above full scale" if np.isfinite(block.flat[first]) else "not a finite number"
            raise Unreadable(f"the sample at {(done + first // source.channels) / source.rate:.3f} s is {fault}")
        done += len(block)
        _check_length(done, source.rate)
        progress(min(1.0, done / source.expected_length) if source.expected_length else 0.0, "Reading")
        yield block
