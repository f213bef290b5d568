"""Opens a file with FFmpeg, and finds its sound track and what it says about itself."""

import itertools
import os
from typing import BinaryIO

import av
import av.container
import av.stream

from percussion_lab.audio.containers import Container
from percussion_lab.audio.metadata import Metadata, channel_mask, song_tags
from percussion_lab.audio.source import DAMAGED, NO_SAMPLES, NOT_SOUND, Unreadable

# Playlists and scripts (hls, dash, concat) are formats too, and would make FFmpeg open other files and addresses.
# They are left off this list, and no protocol is allowed either.
_ONE_FILE_ONLY = {
    "format_whitelist": (
        "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dsf,dts,eac3,flac,flv,loas,matroska,mov,mp3,mpc,mpc8,mpeg,mpegts,mxf,"
        "nistsphere,ogg,rm,tak,truehd,tta,w64,wav,wv"
    ),
    "protocol_whitelist": "none",
}


class _Unnamed:
    """The file from `start` to `stop`. Without a name, FFmpeg has only the content to go by."""

    def __init__(self, file: BinaryIO, start: int, stop: int | None) -> None:
        self._file = file
        self._start = start
        self._size = max(0, (file.seek(0, os.SEEK_END) if stop is None else stop) - start)
        self._position = 0

    def read(self, count: int) -> bytes:
        if self._position >= self._size:
            return b""
        self._file.seek(self._start + self._position)
        data = self._file.read(min(count, self._size - self._position))
        self._position += len(data)
        return data

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        position = offset + {os.SEEK_CUR: self._position, os.SEEK_END: self._size}.get(whence, 0)
        if not 0 <= position < 1 << 62:  # a damaged file points anywhere, and PyAV would print an exception
            return -1
        self._position = position
        return position

    def tell(self) -> int:
        return self._position


def open_sound(file: BinaryIO, container: Container) -> av.container.InputContainer:
    """The file without the tags around it."""
    options = _ONE_FILE_ONLY | ({"ignore_length": "1"} if container.streamed_wav else {})
    sound = _Unnamed(file, container.start, container.end_tags.start if container.end_tags else None)
    try:
        return av.open(sound, "r", container_options=options, metadata_errors="replace")
    except av.FFmpegError as error:
        is_sound = container.libsndfile or container.states_length or container.cut_short
        raise Unreadable(DAMAGED if is_sound else NOT_SOUND) from error


def main_track(media: av.container.InputContainer) -> av.AudioStream:
    """The default sound track, or else the first."""
    if not media.streams.audio:
        raise Unreadable(NO_SAMPLES)
    known = [stream for stream in media.streams.audio if stream.codec_context is not None]
    if not known:
        raise Unreadable("its sound is in a coding that Percussion Lab cannot read")
    return next((each for each in known if each.disposition & av.stream.Disposition.default), known[0])


def is_still(stream: av.stream.Stream) -> bool:
    """Whether a video stream is a cover or the like."""
    return bool(stream.disposition & av.stream.Disposition.attached_pic)


def read_metadata(file: BinaryIO, container: Container) -> Metadata:
    """What FFmpeg can make out. Tags that it cannot read never keep a song from opening."""
    texts = container.end_tags.texts if container.end_tags else []
    cover = container.end_tags.cover if container.end_tags else b""
    whole = _Unnamed(file, 0, None)
    try:
        with av.open(whole, "r", container_options=_ONE_FILE_ONLY, metadata_errors="surrogateescape") as media:
            track = main_track(media)
            # Ogg keeps the song's tags with the track. Elsewhere a track's title is a name such as "Stereo".
            own = track.metadata if media.format.name == "ogg" else {}
            texts = [*own.items(), *media.metadata.items(), *texts]
            mask = channel_mask([channel.name for channel in track.layout.channels])
            return Metadata(song_tags(texts), _cover(media) or cover, mask, _time_reference(texts))
    except (av.FFmpegError, Unreadable, IndexError):
        return Metadata(song_tags(texts), cover)


def _cover(media: av.container.InputContainer) -> bytes:
    stills = list(filter(is_still, media.streams.video))
    if not stills:
        return b""
    front = next((each for each in stills if each.metadata.get("comment") == "Cover (front)"), stills[0])
    packets = itertools.islice(media.demux(), len(stills))  # stills come before all else
    return next((bytes(packet) for packet in packets if packet.stream.index == front.index), b"")


def _time_reference(texts: list[tuple[str, str]]) -> int | None:
    stated = next((value for name, value in texts if name.lower() == "time_reference"), "")
    return int(stated) if stated.isascii() and stated.isdigit() and len(stated) < 19 else None
