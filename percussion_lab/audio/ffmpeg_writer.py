"""Writes FLAC, MP3, AAC and Opus through PyAV."""

import base64
import contextlib
import dataclasses
import struct
from collections.abc import Callable, Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
import av.container
import av.stream
import numpy as np

from percussion_lab.audio.end_tags import id3_size
from percussion_lab.audio.id3 import id3_frames, id3_tag
from percussion_lab.audio.metadata import Metadata
from percussion_lab.audio.wav_writer import quantised

_COVER_CODECS = {"jpeg": ("mjpeg", "yuvj420p"), "png": ("png", "rgb24")}
_FRONT_COVER = 3


@contextlib.contextmanager
def ffmpeg_writer(
    path: Path, muxer: str, codec: str, rate: int, channels: int, bit_rate: int, metadata: Metadata
) -> Iterator[Callable[[np.ndarray], None]]:
    """Yield a function that appends (samples, channels) blocks. The file records the encoder's delay and padding.

    The codec must take the rate and the channel mask; the cover must have passed `picture_size`.
    """
    if metadata.time_reference is not None:
        metadata = dataclasses.replace(metadata, tags={**metadata.tags, "time_reference": str(metadata.time_reference)})
    mask = metadata.mask_for(channels)
    layout = f"{mask:#x}" if mask else f"{channels} channels"
    frames = id3_frames(metadata) if muxer == "mp3" else b""
    options = {
        "mp3": {"id3v2_version": "3", "metadata_header_padding": str(len(frames))},
        "mp4": {"brand": "M4A ", "movie_timescale": str(rate)},  # or the length is rounded to a millisecond
    }
    media = av.open(f"file:{path}", "w", format=muxer, container_options=options.get(muxer, {}))
    try:
        track: Any = media.add_stream(codec, rate=rate, layout=layout)
        if codec == "flac":
            track.format = "s32"  # of which it keeps 24 bits
        elif codec == "libmp3lame":  # LAME's best variable rate; at constant rates it turns the sound down by up to 5%
            track.options = {"flags": "+qscale", "global_quality": "0"}
        else:
            track.bit_rate = bit_rate
        if codec == "libopus" and channels > 2:  # by default, FFmpeg mixes up the channels of 5.0 and 6.1
            track.options = {"mapping_family": "1"}
        if muxer != "mp3":
            _describe(media, muxer, metadata)
        position = 0

        def write(block: np.ndarray) -> None:
            nonlocal position
            if codec == "flac":
                frame = av.AudioFrame.from_ndarray((quantised(block, 24) << 8).reshape(1, -1), "s32", layout)
            else:
                frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(block, "f4").reshape(1, -1), "flt", layout)
            frame.sample_rate = rate
            frame.time_base = Fraction(1, rate)
            frame.pts = position
            position += len(block)
            media.mux(track.encode(frame))

        yield write
        media.mux(track.encode(None))
        media.close()
    except av.FFmpegError as error:
        raise OSError(error.errno, error.strerror) from error
    finally:
        with contextlib.suppress(av.FFmpegError):
            media.close()
    if muxer == "mp3":
        _finish_mp3(path, frames, rate, position)


def picture_size(metadata: Metadata) -> tuple[int, int] | None:
    """The width and height of a JPEG or PNG cover; None if it is damaged."""
    decoder: Any = av.CodecContext.create(_COVER_CODECS[metadata.cover_type][0], "r")
    decoder.options = {"max_pixels": str(1 << 26)}
    try:
        frames = [*decoder.decode(av.Packet(metadata.cover)), *decoder.decode(None)]
    except av.FFmpegError:
        return None
    return (frames[0].width, frames[0].height) if frames else None


def _finish_mp3(path: Path, frames: bytes, rate: int, length: int) -> None:
    """Fill in the ID3 tag, and the padding in the LAME header.

    FFmpeg would put comments and lyrics where players do not look, so it only left the room. It states too little
    padding when that is longer than a frame.
    """
    with path.open("r+b") as file:
        start = id3_size(file.read(10))
        file.seek(0)
        file.write(id3_tag(frames.ljust(start - 10, b"\0")))
        header = bytearray(file.read(192))
        info = max(header.find(b"Info", 0, 40), header.find(b"Xing", 0, 40))
        coded = int.from_bytes(header[info + 8 : info + 12]) * (1152 if rate >= 32000 else 576)
        delay = int.from_bytes(header[info + 141 : info + 144]) >> 12
        header[info + 141 : info + 144] = (delay << 12 | coded - delay - length).to_bytes(3)
        header[info + 154 : info + 156] = _crc_16(header[: info + 154]).to_bytes(2)
        file.seek(start)
        file.write(header)


def _crc_16(data: bytearray) -> int:
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return crc


def _describe(media: av.container.OutputContainer, muxer: str, metadata: Metadata) -> None:
    tags = dict(metadata.tags)
    if muxer != "mp4":  # Vorbis comments are in capitals by custom
        tags = {name.upper(): text for name, text in tags.items()}
    elif "bpm" in tags:
        tags["tmpo"] = tags["bpm"]
    media.metadata.update(tags)
    size = picture_size(metadata) if metadata.cover else None
    if size is None:
        return
    if muxer == "ogg":
        media.metadata["METADATA_BLOCK_PICTURE"] = base64.b64encode(_picture_block(metadata, size)).decode()
        return
    codec, pixel_format = _COVER_CODECS[metadata.cover_type]
    still: Any = media.add_stream(codec, rate=1)
    still.width, still.height = size
    still.pix_fmt = pixel_format
    still.disposition = av.stream.Disposition.attached_pic.value
    still.metadata["comment"] = "Cover (front)"
    packet = av.Packet(metadata.cover)
    packet.stream = still
    packet.time_base = Fraction(1)
    packet.pts = packet.dts = 0
    media.mux(packet)


def _picture_block(metadata: Metadata, size: tuple[int, int]) -> bytes:
    """FLAC's, which Ogg borrows."""
    kind = f"image/{metadata.cover_type}".encode()
    description = struct.pack(">II", _FRONT_COVER, len(kind)) + kind + struct.pack(">I", 0)
    return description + struct.pack(">5I", *size, 24, 0, len(metadata.cover)) + metadata.cover
