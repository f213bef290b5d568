"""Reads just enough of a file's structure to choose its decoder and to tell whether it is whole.

Both decoders return what they can of a truncated file without complaint, so its declared sizes are checked here.
"""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO, Literal

from percussion_lab.audio.source import CUT_SHORT, Unreadable

_MOST_CHUNKS = 100_000  # a file of zeros would otherwise be walked eight bytes at a time
_WAV_MP3_TAGS = (0x50, 0x55)
_WAV_VORBIS_TAGS = (0x674F, 0x676F)
_ASF_FILE_PROPERTIES = bytes.fromhex("a1dcab8c47a9cf118ee400c00c205365")
_LONGEST_OGG_PAGE = 65307


@dataclass(frozen=True)
class Container:
    """How to decode a file."""

    libsndfile: bool = False
    """Whether to try libsndfile first. Never for MP3: it cuts untagged ones short, and prints to standard error."""
    start: int = 0
    """Where FFmpeg is to begin: after any ID3 tags or wrapping."""
    streamed_wav: bool = False
    """The writer never came back to fill in the sizes: the sound runs to the end of the file."""
    states_length: bool = False
    """An Opus file, or an MP3 whose first frame counts the others: decoding to less means that sound is missing."""


class _Bytes:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.size = file.seek(0, os.SEEK_END)

    def at(self, position: int, count: int) -> bytes:
        self._file.seek(min(position, self.size))
        return self._file.read(count)

    def number(self, position: int, count: int, order: Literal["little", "big"] = "big") -> int:
        return int.from_bytes(self.at(position, count), order)

    def require(self, stop: int) -> None:
        if stop > self.size:
            raise Unreadable(CUT_SHORT)


def inspect(file: BinaryIO) -> Container:
    """Identify `file` by its content. Raises `Unreadable` if it is shorter than it says."""
    data = _Bytes(file)
    head = data.at(0, 12)
    match head[:4], head[8:]:
        case (b"RIFF" | b"RIFX" | b"RF64" | b"BW64", b"WAVE"):
            return _wav(data, "big" if head[:4] == b"RIFX" else "little")
        case (b"RIFF", b"AVI "):
            _require_unless_unset(data, 8, data.number(4, 4, "little"))
        case (b"FORM", b"AIFF" | b"AIFC"):
            _require_unless_unset(data, *_find(_chunks(data, "big"), b"SSND"))
            return Container(libsndfile=True)
        case (b".snd", _):
            _require_unless_unset(data, data.number(4, 4), data.number(8, 4))
            return Container(libsndfile=True)
        case (b"riff", _):  # Wave64
            if (declared := data.number(16, 8, "little")) < 1 << 62:
                data.require(declared)
            return Container(libsndfile=True)
        case (b"caff", _):
            _caf(data)
            return Container(libsndfile=True)
        case (b"fLaC", _):
            # libsndfile cannot read to the end of a FLAC stream that does not state its length.
            return Container(libsndfile=data.number(21, 5) % (1 << 36) > 0)
        case (b"OggS", _):
            return _ogg(data)
        case (b"\x1a\x45\xdf\xa3", _):
            _matroska(data)
        case (b"\x30\x26\xb2\x75", _):
            _asf(data)
        case _ if head[4:8] == b"ftyp":
            _mp4(data)
        case _:
            return _bare_stream(data)
    return Container()


def _is_unset(size: int) -> bool:
    """Programs that write to a pipe put 0, or a number near 2 or 4 GiB, for a size that they do not know yet."""
    return size == 0 or 0x7EFFFF00 <= size <= 0x80000100 or size >= 0xFFFF0000


def _require_unless_unset(data: _Bytes, start: int, size: int) -> None:
    if not _is_unset(size):
        data.require(start + size)


def _chunks(data: _Bytes, order: Literal["little", "big"]) -> Iterator[tuple[bytes, int, int]]:
    """The name, first byte and size of each chunk of a WAV or AIFF file. Running off the end means it was cut."""
    position = 12
    for _ in range(_MOST_CHUNKS):
        data.require(position + 8)
        name = data.at(position, 4)
        size = data.number(position + 4, 4, order)
        yield name, position + 8, size
        position += 8 + size
        if size % 2 and not data.at(position, 4).isalpha():  # some writers leave out the padding byte
            position += 1


def _find(chunks: Iterator[tuple[bytes, int, int]], wanted: bytes) -> tuple[int, int]:
    return next(((start, size) for name, start, size in chunks if name == wanted), (0, 0))


def _wav(data: _Bytes, order: Literal["little", "big"]) -> Container:
    start, size = _find(_chunks(data, order), b"data")
    if data.at(12, 4) == b"ds64":
        size = data.number(28, 8, order)
        streamed = size == 0 or size >= 1 << 62
    elif size == 0:  # an empty file is the one case of 0 in which the outer size is right
        streamed = data.number(4, 4, order) + 8 != data.size
    else:  # a plain WAV over 4 GiB cannot state its size
        streamed = (_is_unset(size) and data.number(4, 4, order) + 8 != data.size) or data.size > (1 << 32) + 8
    if streamed or (size == 0xFFFFFFFF and data.at(12, 4) != b"ds64"):
        return Container(streamed_wav=True)
    data.require(start + size)
    coding = data.number(_find(_chunks(data, order), b"fmt ")[0], 2, order)
    if coding in _WAV_VORBIS_TAGS:  # the data is a whole Ogg file
        return Container(start=start)
    return Container(libsndfile=coding not in _WAV_MP3_TAGS)


def _caf(data: _Bytes) -> None:
    position = 8
    for _ in range(_MOST_CHUNKS):
        size = data.number(position + 4, 8)
        if position == data.size or size >= 1 << 63:  # -1 stands for "to the end"
            return
        position += 12 + size
        data.require(position)
        if data.size - position == 1:  # libsndfile pads its last chunk
            return


def _ogg(data: _Bytes) -> Container:
    tail = data.at(max(0, data.size - 2 * _LONGEST_OGG_PAGE), 2 * _LONGEST_OGG_PAGE)
    if (start := tail.rfind(b"OggS\0")) < 0:
        return Container()
    page = tail[start:]
    if len(page) < 27:
        raise Unreadable(CUT_SHORT)
    size = 27 + page[26] + sum(page[27 : 27 + page[26]])
    # Tags may follow the closing page. A recording of a broadcast has no closing page, but ends on a whole one.
    if len(page) < size or (len(page) > size and not page[5] & 4):
        raise Unreadable(CUT_SHORT)
    # Another serial number at the end means several songs in a chain, of which libsndfile would read the first.
    if page[14:18] != data.at(14, 4):
        return Container()
    if data.at(28, 8) == b"OpusHead":  # FFmpeg decodes it twice as fast
        return Container(states_length=True)
    return Container(libsndfile=True)


def _mp4(data: _Bytes) -> None:
    position = 0
    has_index = False
    for _ in range(_MOST_CHUNKS):
        name = data.at(position + 4, 4)
        size = data.number(position, 4)
        if size == 1:
            size = data.number(position + 8, 8)
        has_index |= name in (b"moov", b"meta")
        if size < 8 or len(name) < 4:
            break
        position += size
        if name in (b"moov", b"moof", b"mdat"):
            data.require(position)
    if not has_index:
        raise Unreadable(CUT_SHORT)


def _matroska(data: _Bytes) -> None:
    position = 0
    for _ in ("header", "segment"):
        width = 9 - data.number(position + 4, 1).bit_length()
        unknown = (1 << 7 * width) - 1
        size = data.number(position + 4, width) & unknown
        if size == unknown:
            return
        position += 4 + width + size
        data.require(position)


def _asf(data: _Bytes) -> None:
    header_size = data.number(16, 8, "little")
    data.require(header_size)
    start = data.at(0, min(header_size, 1 << 24)).find(_ASF_FILE_PROPERTIES)
    if start >= 0 and not data.number(start + 88, 1) & 1:  # a broadcast does not know its size
        data.require(header_size + data.number(header_size + 16, 8, "little"))


def _bare_stream(data: _Bytes) -> Container:
    start = 0
    for _ in range(_MOST_CHUNKS):
        tag = data.at(start, 10)
        if len(tag) < 10 or tag[:3] != b"ID3":
            break
        size = sum((byte & 0x7F) << shift for byte, shift in zip(tag[6:], (21, 14, 7, 0), strict=True))
        start += 10 + size + (10 if tag[5] & 0x10 else 0)
        data.require(start + 1)
    first_frame = data.at(start, 48)
    return Container(start=start, states_length=any(mark in first_frame for mark in (b"Xing", b"Info", b"VBRI")))
