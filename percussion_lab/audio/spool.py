"""Gathers blocks of sound into one `Audio`, in a temporary file once they outgrow memory."""

import contextlib
import mmap
import tempfile
from collections.abc import Iterable, Iterator

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.errors import LabError

MOST_BYTES_IN_MEMORY = 160 << 20  # eight minutes of CD stereo


def gather(blocks: Iterable[np.ndarray], rate: int, channels: int) -> Audio:
    """Join (samples, channels) blocks."""
    pieces = (np.ascontiguousarray(block, np.float32).data for block in blocks if len(block))
    held = bytearray()  # grows in place, where concatenating at the end would need the memory twice
    for piece in pieces:
        held += piece
        if len(held) > MOST_BYTES_IN_MEMORY:
            return _as_audio(_spill(held, pieces), rate, channels)
    return _as_audio(held, rate, channels)


def _as_audio(memory: bytearray | mmap.mmap, rate: int, channels: int) -> Audio:
    return Audio(np.ndarray((len(memory) // (4 * channels), channels), np.float32, memory), rate)


def _spill(held: bytearray, pieces: Iterator[memoryview]) -> mmap.mmap:
    with _blaming_the_folder():
        file = tempfile.TemporaryFile(prefix="percussion-lab-")  # noqa: SIM115
    try:
        with _blaming_the_folder():
            file.write(held)
        held.clear()
        for piece in pieces:  # an error in making a piece is not the folder's
            with _blaming_the_folder():
                file.write(piece)
        with _blaming_the_folder():
            file.flush()
            return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    finally:
        with contextlib.suppress(OSError):
            file.close()


@contextlib.contextmanager
def _blaming_the_folder() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise LabError(
            f"{tempfile.tempdir or 'temporary folder'}: cannot keep a long song here: "
            f"{(error.strerror or str(error)).lower()}; set TMPDIR to a folder with more room"
        ) from error
