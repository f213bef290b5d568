"""Writes sound files, atomically and in blocks."""

import contextlib
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np
import soundfile

from percussion_lab.atomic import atomic_path
from percussion_lab.audio.clip import Audio
from percussion_lab.audio.sndfile import sound_file
from percussion_lab.errors import LabError
from percussion_lab.parallel import spans

ENCODINGS = {
    "float": (".wav", "WAV", "FLOAT"),
    "wav24": (".wav", "WAV", "PCM_24"),
    "wav16": (".wav", "WAV", "PCM_16"),
    "flac": (".flac", "FLAC", "PCM_24"),
}
"""Name: suffix, container and sample type. All but ``float`` clip at full scale."""

MOST_WAV_BYTES = (1 << 32) - (1 << 16)  # WAV's sizes have 32 bits, and its header needs a little room
_SAMPLE_BYTES = {"FLOAT": 4, "PCM_24": 3, "PCM_16": 2}
_MOST_FLAC_CHANNELS = 8


def encoding_named(encoding: str) -> tuple[str, str, str]:
    """Its suffix, container and sample type."""
    if encoding not in ENCODINGS:
        raise LabError(f"there is no encoding {encoding!r}; the encodings are: {', '.join(ENCODINGS)}")
    return ENCODINGS[encoding]


@contextlib.contextmanager
def audio_writer(
    path: Path, rate: int, channels: int, length: int, encoding: str = "float"
) -> Iterator[Callable[[np.ndarray], None]]:
    """Yield a function that appends (samples, channels) blocks, `length` samples in all.

    The file gets its name only once it has been read back at that length.
    """
    _, container, subtype = encoding_named(encoding)
    if container == "FLAC":
        if channels > _MOST_FLAC_CHANNELS:
            raise LabError(f"{path}: FLAC holds at most {_MOST_FLAC_CHANNELS} channels, not {channels}; choose WAV")
    elif length * channels * _SAMPLE_BYTES[subtype] > MOST_WAV_BYTES:
        container = "RF64"
    elif channels > 2:
        container = "WAVEX"  # says which loudspeaker each channel is for

    with atomic_path(path) as partial, partial.open("w+b", buffering=0) as file:
        with _explained(file, path):
            sound = sound_file(file, "w", samplerate=rate, channels=channels, subtype=subtype, format=container)
        written = 0

        def write(block: np.ndarray) -> None:
            nonlocal written
            with _explained(file, path):
                sound.write(block)
            written += len(block)

        try:
            yield write
        finally:
            with contextlib.suppress(soundfile.SoundFileError):
                sound.close()
        if written != length:
            raise ValueError(f"{length} samples were announced, but {written} written")
        # libsndfile does not report a failure to write the last block of a FLAC file.
        with _explained(file, path), sound_file(file) as finished:
            if finished.frames != length:
                raise soundfile.SoundFileError("it came out incomplete")


def write_audio(path: Path, audio: Audio, encoding: str = "float") -> None:
    """Write a whole sound."""
    with audio_writer(path, audio.rate, audio.channels, len(audio), encoding) as write:
        for start, stop in spans(len(audio), 1 << 18):
            write(audio.block(start, stop))


@contextlib.contextmanager
def _explained(file: BinaryIO, path: Path) -> Iterator[None]:
    """libsndfile says "System error" at best. Writing on from where it stopped makes the system give its reason."""
    try:
        yield
    except (soundfile.SoundFileError, AssertionError) as error:  # soundfile asserts that a write was whole
        file.seek(0, os.SEEK_END)
        for _ in range(16):
            file.write(os.urandom(1 << 16))  # random, so that a compressing file system needs the room
        raise LabError(f"{path}: cannot write it: {getattr(error, 'error_string', error)}") from error
