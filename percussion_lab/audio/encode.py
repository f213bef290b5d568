"""Writes sound files, atomically and in blocks."""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import soundfile

from percussion_lab.atomic import atomic_path
from percussion_lab.audio.clip import Audio
from percussion_lab.parallel import spans

ENCODINGS = {
    "float": (".wav", "WAV", "FLOAT"),
    "wav24": (".wav", "WAV", "PCM_24"),
    "wav16": (".wav", "WAV", "PCM_16"),
    "flac": (".flac", "FLAC", "PCM_24"),
}
"""Name: suffix, container and sample type. All but ``float`` clip at full scale."""


@contextlib.contextmanager
def audio_writer(
    path: Path, rate: int, channels: int, length: int, encoding: str = "float"
) -> Iterator[Callable[[np.ndarray], None]]:
    """Yield a function that appends (samples, channels) blocks, `length` samples in all."""
    _, container, subtype = ENCODINGS[encoding]
    with (
        atomic_path(path) as partial,
        soundfile.SoundFile(partial, "w", rate, channels, subtype, format=container) as file,
    ):
        yield file.write


def write_audio(path: Path, audio: Audio, encoding: str = "float") -> None:
    """Write a whole sound."""
    with audio_writer(path, audio.rate, audio.channels, len(audio), encoding) as write:
        for start, stop in spans(len(audio), 1 << 18):
            write(audio.block(start, stop))
