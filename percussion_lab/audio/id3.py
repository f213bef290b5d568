"""Writes ID3v2.3, the version that every player reads, for MP3 and WAV."""

import re
import struct

from percussion_lab.audio.metadata import Metadata

_TEXT_FRAMES = {
    "title": "TIT2",
    "artist": "TPE1",
    "album": "TALB",
    "album_artist": "TPE2",
    "performer": "TPE3",
    "composer": "TCOM",
    "genre": "TCON",
    "track": "TRCK",
    "disc": "TPOS",
    "copyright": "TCOP",
    "publisher": "TPUB",
    "encoded_by": "TENC",
    "language": "TLAN",
    "grouping": "TIT1",
    "compilation": "TCMP",
    "bpm": "TBPM",
    "initialkey": "TKEY",
    "isrc": "TSRC",
}
_UTF_16 = b"\x01"
_FRONT_COVER = b"\x03"


def id3_frames(metadata: Metadata) -> bytes:
    """The tags and the cover, which must be JPEG or PNG."""
    frames = [frame for name, text in metadata.tags.items() for frame in _frames(name, text)]
    if metadata.cover:
        frames.append(("APIC", f"\0image/{metadata.cover_type}\0".encode() + _FRONT_COVER + b"\0" + metadata.cover))
    return b"".join(struct.pack(">4sIH", name.encode(), len(body), 0) + body for name, body in frames)


def id3_tag(frames: bytes) -> bytes:
    """A whole tag around `frames`, which may end in zeros as padding."""
    return b"ID3\x03\0\0" + bytes(len(frames) >> shift & 0x7F for shift in (21, 14, 7, 0)) + frames


def _frames(name: str, text: str) -> list[tuple[str, bytes]]:
    if name in _TEXT_FRAMES:
        return [(_TEXT_FRAMES[name], _UTF_16 + _encoded(text))]
    if name in ("comment", "lyrics"):
        return [("COMM" if name == "comment" else "USLT", _UTF_16 + b"eng" + _encoded("") + _encoded(text))]
    if name == "date" and (date := re.match(r"(\d{4})(?:-(\d\d)-(\d\d))?", text)):
        day = [("TDAT", _UTF_16 + _encoded(date[3] + date[2]))] if date[2] else []
        return [("TYER", _UTF_16 + _encoded(date[1])), *day]
    return [("TXXX", _UTF_16 + _encoded(name) + _encoded(text))]


def _encoded(text: str) -> bytes:
    return f"\ufeff{text}\0".encode("utf-16-le", "replace")
