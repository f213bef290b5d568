"""The one path from a file to samples."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.spool import gather
from percussion_lab.errors import LabError, file_error
from percussion_lab.progress import Progress, no_progress

AUDIO_SUFFIXES = frozenset({".wav", ".aif", ".aiff", ".flac", ".ogg", ".opus", ".mp3"})


def read_audio(path: Path | str, progress: Progress = no_progress) -> Audio:
    """Decode a whole file at its own rate, with all its channels."""
    try:
        with Path(path).open("rb") as file, soundfile.SoundFile(file) as sound:
            return gather(_blocks(sound, progress), sound.samplerate, sound.channels)
    except OSError as error:
        raise file_error(path, "read", error) from error
    except soundfile.SoundFileError as error:
        raise LabError(f"{path}: this is not a sound file that Percussion Lab can read") from error


def _blocks(sound: soundfile.SoundFile, progress: Progress) -> Iterator[np.ndarray]:
    while len(block := sound.read(1 << 18, dtype="float32", always_2d=True)):
        progress(sound.tell() / sound.frames, "Reading")
        yield block
