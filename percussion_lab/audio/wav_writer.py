"""Writes WAV, Broadcast WAV and RF64. soundfile offers no way to a channel mask, a ``bext`` chunk or a cover."""

import contextlib
import struct
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from percussion_lab.audio.id3 import id3_frames, id3_tag
from percussion_lab.audio.metadata import USUAL_MASKS, Metadata

MOST_WAV_BYTES = (1 << 32) - 1  # WAV's sizes have 32 bits
_INTEGERS, _FLOATS, _EXTENSIBLE = 1, 3, 0xFFFE
_SUBFORMAT_TAIL = bytes.fromhex("00001000800000aa00389b71")
_UNSTATED = 0xFFFFFFFF
_INFO = {
    "title": b"INAM",
    "artist": b"IART",
    "album": b"IPRD",
    "track": b"ITRK",
    "date": b"ICRD",
    "genre": b"IGNR",
    "comment": b"ICMT",
    "copyright": b"ICOP",
}
# The text fields of ``bext`` and their widths, under the names that FFmpeg gives them.
_BEXT = {
    "description": 256,
    "encoded_by": 32,
    "originator_reference": 32,
    "origination_date": 10,
    "origination_time": 8,
}


@contextlib.contextmanager
def wav_writer(
    path: Path, rate: int, channels: int, length: int, bits: int, metadata: Metadata
) -> Iterator[Callable[[np.ndarray], None]]:
    """Yield a function that appends (samples, channels) blocks. 32 bits are floats; 16 and 24 are clipped integers."""
    size = length * channels * bits // 8
    before = _bext(metadata) + _format(rate, channels, length, bits, metadata.mask_for(channels)) + _info(metadata)
    after = bytes(size % 2)
    if frames := id3_frames(metadata):  # some programs read only INFO, others only this, and only this holds a cover
        after += _chunk(b"id3 ", id3_tag(frames))
    outer_size = 4 + len(before) + 8 + size + len(after)
    if outer_size <= MOST_WAV_BYTES:
        header = struct.pack("<4sI4s", b"RIFF", outer_size, b"WAVE") + before + struct.pack("<4sI", b"data", size)
    else:
        sizes = _chunk(b"ds64", struct.pack("<QQQI", outer_size + 36, size, length, 0))
        header = struct.pack("<4sI4s", b"RF64", _UNSTATED, b"WAVE") + sizes + before
        header += struct.pack("<4sI", b"data", _UNSTATED)
    with path.open("wb") as file:

        def write(block: np.ndarray) -> None:
            file.write(_packed(block, bits))

        file.write(header)
        yield write
        file.write(after)


def quantised(block: np.ndarray, bits: int) -> np.ndarray:
    """Samples rounded to integers of so many bits, and clipped at full scale; int32."""
    full_scale = 1 << (bits - 1)
    return np.clip(np.rint(block * np.float32(full_scale)), -full_scale, full_scale - 1).astype("<i4", order="C")


def _packed(block: np.ndarray, bits: int) -> bytes:
    if bits == 32:
        return block.astype("<f4", copy=False).tobytes()
    if bits == 16:
        return quantised(block, bits).astype("<i2").tobytes()
    return quantised(block, bits).view(np.uint8).reshape(-1, 4)[:, :3].tobytes()


def _chunk(name: bytes, body: bytes) -> bytes:
    return struct.pack("<4sI", name, len(body)) + body + bytes(len(body) % 2)


def _format(rate: int, channels: int, length: int, bits: int, mask: int) -> bytes:
    coding = _FLOATS if bits == 32 else _INTEGERS
    frame_bytes = channels * bits // 8
    shape = struct.pack("<HIIHH", channels, rate, rate * frame_bytes, frame_bytes, bits)
    if channels > 2 or mask != USUAL_MASKS[channels]:
        body = struct.pack("<H", _EXTENSIBLE) + shape + struct.pack("<HHII", 22, bits, mask, coding) + _SUBFORMAT_TAIL
    else:
        body = struct.pack("<H", coding) + shape + (bytes(2) if coding == _FLOATS else b"")
    fact = _chunk(b"fact", struct.pack("<I", min(length, _UNSTATED))) if coding == _FLOATS else b""
    return _chunk(b"fmt ", body) + fact


def _info(metadata: Metadata) -> bytes:
    texts = {code: metadata.tags[name] for name, code in _INFO.items() if name in metadata.tags}
    entries = b"".join(_chunk(code, text.encode("utf-8", "replace") + b"\0") for code, text in texts.items())
    return _chunk(b"LIST", b"INFO" + entries) if entries else b""


def _bext(metadata: Metadata) -> bytes:
    """Version 1 of EBU Tech 3285, without a UMID or a coding history."""
    if metadata.time_reference is None:
        return b""
    texts = (
        metadata.tags.get(name, "").encode("ascii", "replace")[:width].ljust(width, b"\0")
        for name, width in _BEXT.items()
    )
    return _chunk(b"bext", b"".join(texts) + struct.pack("<QH", metadata.time_reference, 1) + bytes(254))
