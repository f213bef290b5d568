"""libsndfile, for WAV, AIFF, FLAC, Ogg and their kin."""

import collections
import contextlib
import itertools
import os
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np
import soundfile

from percussion_lab.audio.source import BLOCK_SAMPLES, DAMAGED, Incomplete, Source
from percussion_lab.parallel import spans, thread_count, thread_map
from percussion_lab.paths import on_windows

PIECE_VALUES = 1 << 21  # samples times channels that one thread decodes at a time: 24 s of CD stereo
_OVERLAP = 4096

# Vorbis and Opus put the centre second and the LFE last. Stems are written in WAV's order, so they are read in it.
_OGG_TO_WAV_ORDER = {
    3: [0, 2, 1],
    5: [0, 2, 1, 3, 4],
    6: [0, 2, 1, 5, 3, 4],
    7: [0, 2, 1, 6, 5, 3, 4],
    8: [0, 2, 1, 7, 5, 6, 3, 4],
}


class _SequentialFile(soundfile.SoundFile):
    """soundfile seeks after every read of a seekable file, which would hide a hole in Ogg by repeating some sound."""

    def seekable(self) -> bool:
        return False


def sound_file(file: BinaryIO) -> soundfile.SoundFile:
    """libsndfile on an unbuffered `file`. It never sees the name, which it might fail to encode, or go by."""
    file.seek(0)
    if on_windows():  # the library's C runtime may not share Python's descriptors
        return _SequentialFile(open(file.fileno(), "rb", 0, closefd=False))
    # Some versions close the descriptor after a failure whatever they are told, so the library gets one of its own.
    return _SequentialFile(os.dup(file.fileno()))


@contextlib.contextmanager
def open_source(path: Path, file: BinaryIO, tags_start: int = 0) -> Iterator[Source | None]:
    """Yield None if libsndfile does not know the coding or the length. A FLAC's sound must reach `tags_start`."""
    try:
        sound = sound_file(file)
    except soundfile.SoundFileError:
        sound = None
    if sound is None:
        yield None
        return
    with sound:
        if sound.frames >= 1 << 62:  # it could not find the end
            yield None
            return
        end = tags_start if sound.format == "FLAC" else 0
        if _worth_sharing(sound):
            blocks = _blocks_in_parallel(path, sound, file, end)
        else:
            blocks = _last_blocks(sound, sound.frames, file, end)
        if sound.format == "OGG" and (order := _OGG_TO_WAV_ORDER.get(sound.channels)):
            blocks = (block[:, order] for block in blocks)
        yield Source(sound.samplerate, sound.channels, sound.frames, blocks)


def _blocks(sound: soundfile.SoundFile, length: int) -> Iterator[np.ndarray]:
    """The next `length` samples, which must all be there."""
    for start, stop in spans(length, BLOCK_SAMPLES):
        try:
            block = sound.read(stop - start, dtype="float32", always_2d=True)
        except soundfile.SoundFileError as error:
            raise Incomplete(DAMAGED) from error
        if len(block) < stop - start:
            raise Incomplete(DAMAGED)
        yield block


def _last_blocks(sound: soundfile.SoundFile, length: int, file: BinaryIO, end: int) -> Iterator[np.ndarray]:
    """`_blocks`, which must use up the file to the byte `end`. Joined FLACs state only the first one's length."""
    yield from _blocks(sound, length)
    if file.tell() < end and any(file.read(64)):  # zeros are padding
        raise Incomplete(DAMAGED)


def _worth_sharing(sound: soundfile.SoundFile) -> bool:
    return sound.format in ("FLAC", "OGG") and thread_count() > 1 and sound.frames * sound.channels >= 2 * PIECE_VALUES


def _blocks_in_parallel(path: Path, sound: soundfile.SoundFile, file: BinaryIO, end: int) -> Iterator[np.ndarray]:
    """Each thread seeks to a piece of its own. Seeking in Ogg can miss, so the pieces must overlap and agree."""

    def decoded(span: tuple[int, int]) -> list[np.ndarray]:
        start = max(0, span[0] - _OVERLAP)
        with contextlib.suppress(soundfile.SoundFileError, Incomplete), path.open("rb", 0) as own_file:  # noqa: SIM117
            with sound_file(own_file) as own:
                own.seek(start)
                blocks = _last_blocks(own, span[1] - span[0], own_file, end if span[1] == sound.frames else 0)
                return [own.read(span[0] - start, "float32", True), *blocks]
        return []

    count = sound.frames * sound.channels // PIECE_VALUES
    edges = [sound.frames * number // count for number in range(count + 1)]
    done = 0
    tail = np.zeros((0, sound.channels), np.float32)
    for piece in thread_map(decoded, itertools.pairwise(edges)):
        if not piece or not np.array_equal(piece[0], tail):
            break
        yield from piece[1:]
        done += sum(map(len, piece[1:]))
        tail = np.concatenate([block[-_OVERLAP:] for block in piece[-2:]])[-_OVERLAP:]
    if done < sound.frames:  # decode from the start after all, which also finds out whether the file is damaged
        collections.deque(_blocks(sound, done), maxlen=0)
        yield from _last_blocks(sound, sound.frames - done, file, end)
