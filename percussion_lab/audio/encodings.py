"""The formats that we write, and what each can hold."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from percussion_lab.audio.metadata import USUAL_MASKS, Metadata
from percussion_lab.errors import LabError

MOST_COVER_BYTES = 16_000_000  # FLAC's blocks end at 16 MiB
_MP3_RATES = (8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000)
_M4A_TAGS = frozenset(
    {"title", "artist", "album", "album_artist", "composer", "date", "comment", "genre", "copyright", "grouping"}
    | {"lyrics", "description", "synopsis", "track", "disc", "compilation", "bpm", "keywords", "show", "network"}
    | {"sort_name", "sort_artist", "sort_album", "sort_album_artist", "sort_composer"}
)


@dataclass(frozen=True)
class Encoding:
    """One choice of ``--encoding``."""

    title: str
    suffix: str
    muxer: str
    """FFmpeg's name for the container."""
    codec: str = ""
    """FFmpeg's name for the encoder; none for WAV."""
    bits: int = 0
    """Of a sample; 32 means float, and 0 a lossy coding."""
    bit_rate: int = 0
    """Per channel, in bits a second, for the encoders that are given one."""
    most_channels: int | None = None
    rates: tuple[int, ...] = ()
    """The only sample rates that it takes, ascending; empty for any."""
    masks: Mapping[int, int] | None = None
    """The only channel mask for each number of channels; None for any."""

    @property
    def name(self) -> str:
        """The format, for messages."""
        return self.title.split(",")[0]

    @property
    def lossy(self) -> bool:
        """Whether the decoded samples differ, and so may peak higher."""
        return not self.bits

    def check_channels(self, path: Path, channels: int) -> None:
        """Raise if the file `path` could not hold so many."""
        if self.most_channels and channels > self.most_channels:
            raise LabError(
                f"{path}: {self.name} holds at most {self.most_channels} channels, not {channels}; choose WAV"
            )

    def rate_for(self, rate: int) -> int:
        """`rate`, or the next higher one that it takes; failing that, one that divides it, or the highest."""
        if not self.rates:
            return rate
        higher = [each for each in self.rates if each >= rate]
        dividing = [each for each in self.rates if each >= 44100 and rate % each == 0]
        return higher[0] if higher else (dividing or self.rates)[-1]

    def fitted(self, metadata: Metadata, rate: int, channels: int) -> tuple[Metadata, list[str]]:
        """As much of `metadata` as the format holds, and notices of all that will differ from the sound given."""
        notices = []
        tags = dict(metadata.tags)
        cover = metadata.cover
        mask = metadata.mask_for(channels)
        time_reference = metadata.time_reference
        if self.rate_for(rate) != rate:
            notices.append(f"{self.name} cannot hold {rate} Hz, so it is written at {self.rate_for(rate)} Hz")
            time_reference = time_reference and round(time_reference * self.rate_for(rate) / rate)
        if self.masks and mask != self.masks[channels]:
            mask = self.masks[channels]
            notices.append(f"{self.name} lacks this channel layout, so it gets the usual one for {channels} channels")
        if cover and not self._holds_cover(metadata):
            cover = b""
            notices.append(f"the cover is left out: it is not a JPEG or PNG of up to {MOST_COVER_BYTES // 10**6} MB")
        if self.muxer == "mp4":
            if others := sorted(tags.keys() - _M4A_TAGS):
                tags = {key: text for key, text in tags.items() if key in _M4A_TAGS}
                notices.append(f"these tags are left out of {self.name}: {', '.join(others)}")
            if time_reference:
                notices.append(f"{self.name} cannot hold the time reference; WAV does")
            time_reference = None
        fitted = dataclasses.replace(metadata, tags=tags, cover=cover, channel_mask=mask, time_reference=time_reference)
        return fitted, notices

    def _holds_cover(self, metadata: Metadata) -> bool:
        if not metadata.cover_type or len(metadata.cover) > MOST_COVER_BYTES:
            return False
        from percussion_lab.audio.ffmpeg_writer import picture_size  # loading FFmpeg takes a while

        return picture_size(metadata) is not None


ENCODINGS = {
    "float": Encoding("WAV, 32-bit float", ".wav", "wav", bits=32),
    "wav24": Encoding("WAV, 24-bit", ".wav", "wav", bits=24),
    "wav16": Encoding("WAV, 16-bit", ".wav", "wav", bits=16),
    "flac": Encoding("FLAC, 24-bit", ".flac", "flac", "flac", bits=24, most_channels=8),
    "mp3": Encoding(
        "MP3, variable rate (V0)",
        ".mp3",
        "mp3",
        "libmp3lame",
        most_channels=2,
        rates=_MP3_RATES,
        masks=USUAL_MASKS,
    ),
    "m4a": Encoding(
        "M4A, AAC at 256 kbit/s",
        ".m4a",
        "mp4",
        "aac",
        bit_rate=128_000,
        most_channels=8,
        rates=(*_MP3_RATES, 64000, 88200, 96000),
        masks=USUAL_MASKS | {4: 0x107},
    ),
    "opus": Encoding(
        "Opus, 192 kbit/s",
        ".opus",
        "ogg",
        "libopus",
        bit_rate=96_000,
        most_channels=8,
        rates=(48000,),
        masks=USUAL_MASKS,
    ),
}
"""The bit rates in the titles are those of stereo. Integer encodings clip at full scale."""


def encoding_named(encoding: str) -> Encoding:
    """The entry of `ENCODINGS`."""
    if encoding not in ENCODINGS:
        raise LabError(f"there is no encoding {encoding!r}; the encodings are: {', '.join(ENCODINGS)}")
    return ENCODINGS[encoding]
