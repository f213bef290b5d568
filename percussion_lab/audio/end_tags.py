"""The tags that follow a bare stream: APEv2, Lyrics3, ID3v1 and appended ID3v2. FFmpeg would take them for sound."""

import struct
from dataclasses import dataclass, field

from percussion_lab.audio.file_bytes import FileBytes

_MOST_TAGS = 8
_MOST_APE_BYTES = 32 << 20
_MOST_APE_ITEMS = 1000


@dataclass
class EndTags:
    """Where they begin, and what the APEv2 tag among them holds."""

    start: int
    texts: list[tuple[str, str]] = field(default_factory=list)
    cover: bytes = b""


def end_tags(data: FileBytes) -> EndTags:
    """Walk back from the end of the file, over tags in any order."""
    found = EndTags(data.size)
    for _ in range(_MOST_TAGS):
        size = _step_back(data, found)
        if not 0 < size <= found.start:
            break
        found.start -= size
    return found


def id3_size(header: bytes) -> int:
    """The size of a whole ID3v2 tag, from the ten bytes of its header or footer."""
    size = sum((byte & 0x7F) << shift for byte, shift in zip(header[6:], (21, 14, 7, 0), strict=True))
    return size + (20 if header[5] & 0x10 else 10)


def _step_back(data: FileBytes, found: EndTags) -> int:
    """The size of the tag that ends where `found` starts, or 0."""
    end = found.start
    tail = data.at(max(0, end - 128), min(end, 128)).rjust(128, b"\0")
    if tail[-32:-24] == b"APETAGEX":
        size, count, flags = struct.unpack("<III", tail[-20:-8])
        if 32 <= size <= min(end, _MOST_APE_BYTES):
            _read_ape_items(data.at(end - size, size - 32), count, found)
        return size + (32 if flags >> 31 else 0)
    if tail.endswith(b"LYRICS200") and tail[-15:-9].isdigit():
        return int(tail[-15:-9]) + 15
    if tail[-10:-6] == b"3DI\x04":
        return id3_size(tail[-10:])
    if tail.startswith(b"TAG"):
        return 355 if end > 355 and data.at(end - 355, 4) == b"TAG+" else 128
    return 0


def _read_ape_items(items: bytes, count: int, found: EndTags) -> None:
    position = 0
    for _ in range(min(count, _MOST_APE_ITEMS)):
        name_end = items.find(b"\0", position + 8, position + 8 + 256)
        if name_end < 0:
            return
        size, flags = struct.unpack_from("<II", items, position)
        name = items[position + 8 : name_end].decode("ascii", "replace")
        position = name_end + 1 + size
        value = items[name_end + 1 : position]
        if not flags & 6:
            found.texts.append((name, value.decode("utf-8", "surrogateescape")))
        elif name.lower() == "cover art (front)":
            found.cover = value.partition(b"\0")[2]  # it starts with a file name
