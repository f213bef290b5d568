"""What a sound file says about itself, and its stems inherit."""

import dataclasses
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

SPEAKERS = (
    *("FL", "FR", "FC", "LFE", "BL", "BR", "FLC", "FRC", "BC"),
    *("SL", "SR", "TC", "TFL", "TFC", "TFR", "TBL", "TBC", "TBR"),
)
"""FFmpeg's names for the bits of WAV's channel mask, lowest first."""

USUAL_MASKS = {1: 0x4, 2: 0x3, 3: 0x7, 4: 0x33, 5: 0x37, 6: 0x3F, 7: 0x70F, 8: 0x63F}
"""By number of channels: mono, stereo, 3.0, quad, 5.0, 5.1, 6.1 and 7.1."""

# These describe one encoding of the whole mix, and would be untrue of a stem: its loudness, length, checksum or coder.
_OF_THE_ENCODING = re.compile(
    r"encoder.*|encoding.*|major_brand|minor_version|compatible_brands|handler_name|vendor_id|creation_time|timecode"
    r"|itunsmpb|itunnorm|itunes_cddb.*|gapless_playback|media_type|replaygain_.*|r128_.*|mp3gain_.*|acoustid.*|md5"
    r"|accuraterip.*|duration.*|bps.*|number_of_.*|_statistics_.*|id3v2_priv\..*|tlen|tsiz|tflt|umid|coding_history"
    r"|waveformatextensible_channel_mask|time_reference|metadata_block_picture|coverart.*|isvbr|wmfsdk.*"
    r"|deviceconformancetemplate|peakvalue|averagelevel"
)
_SYNONYMS = {
    "albumartist": "album_artist",
    "album artist": "album_artist",
    "year": "date",
    "tracknumber": "track",
    "discnumber": "disc",
    "tbpm": "bpm",
    "tsrc": "isrc",
    "tkey": "initialkey",
    "unsyncedlyrics": "lyrics",
}


@dataclass(frozen=True)
class Metadata:
    """Tags, cover, loudspeakers and place in time."""

    tags: Mapping[str, str] = field(default_factory=dict)
    """By FFmpeg's names in lower case: ``title``, ``artist``, ``album``, ``track`` and so on."""
    cover: bytes = field(default=b"", repr=False)
    """A picture file."""
    channel_mask: int | None = None
    """WAV's: a bit for each of `SPEAKERS`. 0 means that the channels have no loudspeakers; None, the usual ones."""
    time_reference: int | None = None
    """Where the first sample belongs on a timeline, in samples, as in Broadcast WAV."""

    def of_stem(self, name: str) -> "Metadata":
        """With the stem's name added to the title, if there is one."""
        if "title" not in self.tags:
            return self
        return dataclasses.replace(self, tags={**self.tags, "title": f"{self.tags['title']} ({name})"})

    def mask_for(self, channels: int) -> int:
        """The channel mask to write for so many channels."""
        mask = self.channel_mask
        if mask is None or (mask and mask.bit_count() != channels) or (not mask and channels <= 2):
            return USUAL_MASKS.get(channels, 0)
        return mask

    @property
    def cover_type(self) -> str:
        """``jpeg`` or ``png``, the two that every tag format holds; otherwise empty."""
        if self.cover.startswith(b"\xff\xd8\xff"):
            return "jpeg"
        return "png" if self.cover.startswith(b"\x89PNG\r\n\x1a\n") else ""


def channel_mask(speakers: Sequence[str]) -> int:
    """The mask for channels with these names, or 0 if a mask cannot describe them."""
    if not set(speakers) <= set(SPEAKERS):
        return 0
    bits = [SPEAKERS.index(name) for name in speakers]
    return sum(1 << bit for bit in bits) if bits == sorted(set(bits)) else 0


def song_tags(found: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Those of a file's tags that describe the song, under our names. Of two with one name, the first counts."""
    tags: dict[str, str] = {}
    for written, value in found:
        name = re.sub(r"[^ -<>-}]", "_", written.strip().lower())  # what a Vorbis comment's name may hold
        name = "lyrics" if name.startswith("lyrics-") else _SYNONYMS.get(name, name)
        text = _unicode(value).strip("\0").replace("\0", "; ").strip()
        if name and text and not _OF_THE_ENCODING.fullmatch(name) and (name, text) != ("language", "und"):
            tags.setdefault(name, text)
    return tags


def _unicode(text: str) -> str:
    """WAV's and ID3v1's tags name no code page. Those that are not UTF-8 are taken as Western, as players take them."""
    data = text.encode("utf-8", "surrogateescape")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")
