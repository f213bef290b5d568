"""Gathers blocks of sound into one `Audio`, in a temporary file once they outgrow memory."""

import itertools
import mmap
import tempfile
from collections.abc import Iterable

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.errors import file_error

MOST_BYTES_IN_MEMORY = 160 << 20  # eight minutes of CD stereo


def gather(blocks: Iterable[np.ndarray], rate: int, channels: int) -> Audio:
    """Join (samples, channels) blocks."""
    held = [np.zeros((0, channels), np.float32)]
    size = 0
    blocks = iter(blocks)
    for block in blocks:
        held.append(block)
        size += block.nbytes
        if size > MOST_BYTES_IN_MEMORY:
            return _spill(itertools.chain(held, blocks), rate, channels)
    return Audio(np.concatenate(held), rate)


def _spill(blocks: Iterable[np.ndarray], rate: int, channels: int) -> Audio:
    try:
        with tempfile.TemporaryFile(prefix="percussion-lab-") as file:
            for block in blocks:
                file.write(np.ascontiguousarray(block, np.float32).data)
            file.flush()
            mapping = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    except OSError as error:
        raise file_error(tempfile.gettempdir(), "keep a long song in", error) from error
    return Audio(np.ndarray((len(mapping) // (4 * channels), channels), np.float32, mapping), rate)
