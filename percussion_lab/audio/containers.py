"""Reads just enough of a file's structure to choose its decoder and to tell whether it is whole.

Both decoders return what they can of a truncated file without complaint, so its declared sizes are checked here.
"""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

from percussion_lab.audio.end_tags import EndTags, end_tags, id3_size
from percussion_lab.audio.file_bytes import ByteOrder, FileBytes
from percussion_lab.audio.source import CUT_SHORT, Unreadable

_MOST_CHUNKS = 100_000  # a file of zeros would otherwise be walked eight bytes at a time
_WAV_MP3_TAGS = (0x50, 0x55)
_WAV_VORBIS_TAGS = (0x674F, 0x676F)
_WAV_EXTENSIBLE = 0xFFFE
_ASF_FILE_PROPERTIES = bytes.fromhex("a1dcab8c47a9cf118ee400c00c205365")
_LONGEST_OGG_PAGE = 65307
_MOST_STRAY_BYTES = 4096  # some writers pad a file to a whole block

_Chunks = dict[bytes, tuple[int, int]]
"""By name, the first byte and the size of a chunk's content."""


@dataclass(frozen=True)
class Container:
    """How to decode a file."""

    libsndfile: bool = False
    """Whether to try libsndfile first. Never for MP3: it cuts untagged ones short, and prints to standard error."""
    start: int = 0
    """Where FFmpeg is to begin: after any ID3 tags or wrapping."""
    end_tags: EndTags | None = None
    """FFmpeg is to stop before them."""
    streamed_wav: bool = False
    """The writer never came back to fill in the sizes: the sound runs to the end of the file."""
    states_length: bool = False
    """An Opus file, or an MP3 whose first frame counts the others: decoding to less means that sound is missing."""
    cut_short: bool = False
    """The file is smaller than it says."""
    stray_bytes: int = 0
    """How much follows a WAV's sound that is neither a chunk nor a tag."""
    channels: int = 0
    """As an uncompressed format states them, since the decoders give no reason for refusing very many; or else 0."""
    bare_wav: bool = False
    """A WAV with nothing that stems could inherit, so that FFmpeg need not be loaded to look."""


def inspect(file: BinaryIO) -> Container:
    """Identify `file` by its content. Raises `Unreadable` if it was cut before a part that decoding needs."""
    data = FileBytes(file)
    head = data.at(0, 12)
    match head[:4], head[8:]:
        case (b"RIFF" | b"RIFX" | b"RF64" | b"BW64", b"WAVE"):
            return _wav(data, "big" if head[:4] == b"RIFX" else "little")
        case (b"RIFF", b"AVI "):
            return Container(cut_short=_overruns(data, 8, data.number(4, 4, "little")))
        case (b"FORM", b"AIFF" | b"AIFC"):
            return _aiff(data)
        case (b".snd", _):
            cut_short = _overruns(data, data.number(4, 4), data.number(8, 4))
            return Container(libsndfile=True, cut_short=cut_short, channels=data.number(20, 4))
        case (b"riff", _):  # Wave64
            channels = data.number(66, 2, "little") if data.at(40, 4) == b"fmt " else 0
            cut_short = data.size < data.number(16, 8, "little") < 1 << 62
            return Container(libsndfile=True, cut_short=cut_short, channels=channels)
        case (b"caff", _):
            return _caf(data)
        case (b"fLaC", _):
            # libsndfile cannot read to the end of a FLAC stream that does not state its length.
            return Container(libsndfile=data.number(21, 5) % (1 << 36) > 0, end_tags=end_tags(data))
        case (b"OggS", _):
            return _ogg(data)
        case (b"\x1a\x45\xdf\xa3", _):
            return Container(cut_short=_is_cut_matroska(data))
        case (b"\x30\x26\xb2\x75", _):
            return Container(cut_short=_is_cut_asf(data))
        case _ if head[4:8] == b"ftyp":
            return Container(cut_short=_is_cut_mp4(data))
    return _bare_stream(data)


def _is_unset(size: int) -> bool:
    """Programs that write to a pipe put 0, or a number near 2 or 4 GiB, for a size that they do not know yet."""
    return size == 0 or 0x7EFFFF00 <= size <= 0x80000100 or size >= 0xFFFF0000


def _overruns(data: FileBytes, start: int, size: int) -> bool:
    return not _is_unset(size) and start + size > data.size


def _chunks(data: FileBytes, order: ByteOrder, position: int = 12) -> Iterator[tuple[bytes, int, int]]:
    """The name, first byte and size of each chunk of a WAV or AIFF file."""
    for _ in range(_MOST_CHUNKS):
        if position + 8 > data.size:
            return
        name = data.at(position, 4)
        size = data.number(position + 4, 4, order)
        yield name, position + 8, size
        position += 8 + size
        if size % 2 and not data.at(position, 4).isalpha():  # some writers leave out the padding byte
            position += 1


def _chunks_up_to(data: FileBytes, order: ByteOrder, last: set[bytes]) -> _Chunks:
    """The chunks until all of `last` have been met. Without those, there is nothing to decode."""
    found: _Chunks = {}
    for name, start, size in _chunks(data, order):
        if name != b"LIST" or not _names_only_the_software(data, start, size, order):
            found.setdefault(name, (start, size))
        if last <= found.keys():
            return found
    raise Unreadable(CUT_SHORT)


def _names_only_the_software(data: FileBytes, start: int, size: int, order: ByteOrder) -> bool:
    return data.at(start, 8) == b"INFOISFT" and size <= data.number(start + 8, 4, order) + 13


def _aiff(data: FileBytes) -> Container:
    chunks = _chunks_up_to(data, "big", {b"COMM", b"SSND"})
    channels = data.number(chunks[b"COMM"][0], 2)
    return Container(libsndfile=True, cut_short=_overruns(data, *chunks[b"SSND"]), channels=channels)


def _wav(data: FileBytes, order: ByteOrder) -> Container:
    chunks = _chunks_up_to(data, order, {b"fmt ", b"data"})
    start, size = chunks[b"data"]
    coding = data.number(chunks[b"fmt "][0], 2, order)
    channels = data.number(chunks[b"fmt "][0] + 2, 2, order)
    if data.at(12, 4) == b"ds64":
        size = data.number(28, 8, order)
        streamed = size == 0 or size >= 1 << 62
    elif size == 0:  # an empty file is the one case of 0 in which the outer size is right
        streamed = data.number(4, 4, order) + 8 != data.size
    else:  # a plain WAV over 4 GiB cannot state its size
        streamed = (_is_unset(size) and data.number(4, 4, order) + 8 != data.size) or data.size > (1 << 32) + 8
    if streamed or (size == 0xFFFFFFFF and data.at(12, 4) != b"ds64"):
        return Container(streamed_wav=True, channels=channels)
    stop = start + size
    container = Container(cut_short=stop > data.size, channels=channels)
    if coding in _WAV_VORBIS_TAGS:  # the data is a whole Ogg file
        return dataclasses.replace(container, start=start)
    described = chunks.keys() & {b"LIST", b"bext", b"id3 ", b"ID3 "} or stop + 8 < data.size
    return dataclasses.replace(
        container,
        libsndfile=coding not in _WAV_MP3_TAGS,
        stray_bytes=_stray_bytes(data, stop, order),
        bare_wav=not described and coding != _WAV_EXTENSIBLE and channels <= 2,
    )


def _stray_bytes(data: FileBytes, stop: int, order: ByteOrder) -> int:
    """A recorder that dies leaves sound after the size that it last wrote down."""
    count = end_tags(data).start - stop
    if count <= _MOST_STRAY_BYTES:
        return 0
    for position in (stop, stop + 1):
        name = data.at(position, 4)
        is_chunk = all(32 <= byte < 127 for byte in name) and data.number(position + 4, 4, order) <= count
        if name != b"RIFF" and (is_chunk or name.startswith(b"ID3")):
            return 0
    return count


def _caf(data: FileBytes) -> Container:
    position = 8
    for _ in range(_MOST_CHUNKS):
        size = data.number(position + 4, 8)
        if position >= data.size - 1 or size >= 1 << 63:  # libsndfile pads its last chunk; -1 stands for "to the end"
            break
        position += 12 + size
    channels = data.number(44, 4) if data.at(8, 4) == b"desc" else 0
    return Container(libsndfile=True, cut_short=position > data.size, channels=channels)


def _ogg(data: FileBytes) -> Container:
    tags = end_tags(data)
    tail = data.at(max(0, tags.start - 2 * _LONGEST_OGG_PAGE), min(tags.start, 2 * _LONGEST_OGG_PAGE))
    if (start := tail.rfind(b"OggS\0")) < 0:
        return Container(end_tags=tags)
    page = tail[start:]
    size = 27 + page[26] + sum(page[27 : 27 + page[26]]) if len(page) >= 27 else 27
    # Anything may follow the closing page. A recording of a broadcast has no closing page, but ends on a whole one.
    if len(page) < size or (len(page) > size and not page[5] & 4):
        return Container(end_tags=tags, cut_short=True)
    # Another serial number at the end means several songs in a chain, of which libsndfile would read the first.
    if page[14:18] != data.at(14, 4):
        return Container(end_tags=tags)
    if data.at(28, 8) == b"OpusHead":  # FFmpeg decodes it twice as fast
        return Container(end_tags=tags, states_length=True)
    return Container(end_tags=tags, libsndfile=True)


def _is_cut_mp4(data: FileBytes) -> bool:
    position = 0
    has_index = False
    for _ in range(_MOST_CHUNKS):
        name = data.at(position + 4, 4)
        size = data.number(position, 4)
        if size == 1:
            size = data.number(position + 8, 8)
        if size < 8 or len(name) < 4:
            has_index |= name == b"moov"  # a size of 0 stands for "to the end"
            break
        position += size
        if position > data.size and name in (b"moov", b"moof", b"mdat"):
            if has_index:
                return True
            break
        has_index |= name in (b"moov", b"meta")
    if not has_index:
        raise Unreadable(CUT_SHORT)
    return False


def _is_cut_matroska(data: FileBytes) -> bool:
    position = 0
    for _ in ("header", "segment"):
        width = 9 - data.number(position + 4, 1).bit_length()
        unknown = (1 << 7 * width) - 1
        size = data.number(position + 4, width) & unknown
        if size == unknown:
            break
        position += 4 + width + size
    return position > data.size


def _is_cut_asf(data: FileBytes) -> bool:
    size = data.number(16, 8, "little")
    start = data.at(0, min(size, 1 << 24)).find(_ASF_FILE_PROPERTIES)
    if start >= 0 and not data.number(start + 88, 1) & 1:  # a broadcast does not know its size
        size += data.number(size + 16, 8, "little")
    return size > data.size


def _bare_stream(data: FileBytes) -> Container:
    start = 0
    for _ in range(_MOST_CHUNKS):
        tag = data.at(start, 10)
        if len(tag) < 10 or tag[:3] != b"ID3":
            break
        start += id3_size(tag)
        if start >= data.size:
            raise Unreadable(CUT_SHORT)
    tags = end_tags(data)
    return Container(start=start, end_tags=tags, states_length=_counts_its_frames(data, start, tags.start))


def _counts_its_frames(data: FileBytes, start: int, stop: int) -> bool:
    """Whether an MP3's first frame does. If the file is much larger than it says, FFmpeg guesses the length instead."""
    first_frame = data.at(start, 48)
    for mark, size_at in ((b"Xing", 12), (b"Info", 12), (b"VBRI", 10)):
        if (place := first_frame.find(mark)) >= 0:
            states_size = mark == b"VBRI" or data.number(start + place + 4, 4) & 3 == 3
            return not states_size or stop - start <= data.number(start + place + size_at, 4) * 17 / 16
    return False
