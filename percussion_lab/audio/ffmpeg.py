"""FFmpeg through PyAV, for MP3, AAC, ALAC, WMA, the sound of videos and whatever else libsndfile leaves."""

import collections
import contextlib
import itertools
import os
import re
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from typing import BinaryIO

import av
import av.codec.context
import av.container
import av.stream
import numpy as np

from percussion_lab.audio.containers import Container
from percussion_lab.audio.source import BLOCK_SAMPLES, DAMAGED, NO_SAMPLES, NOT_SOUND, Source, Unreadable

# Playlists and scripts (hls, dash, concat) are formats too, and would make FFmpeg open other files and addresses.
# They are left off this list, and no protocol is allowed either.
_ONE_FILE_ONLY = {
    "format_whitelist": (
        "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dsf,dts,eac3,flac,flv,loas,matroska,mov,mp3,mpc,mpc8,mpeg,mpegts,mxf,"
        "nistsphere,ogg,rm,tak,truehd,tta,w64,wav,wv"
    ),
    "protocol_whitelist": "none",
}
_MOST_DELAY = 4096  # samples by which a stated length may count the encoder's delay and padding
_MOST_LOST = 0.01  # of the packets of a lossy stream


class _Unnamed:
    """The file from `start` on. Without a name, FFmpeg has only the content to go by."""

    def __init__(self, file: BinaryIO, start: int) -> None:
        self._file, self._start = file, start
        self.read = file.read
        file.seek(start)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        try:
            return self._file.seek(offset + (self._start if whence == os.SEEK_SET else 0), whence) - self._start
        except (OSError, OverflowError):  # a damaged file points anywhere, and PyAV would print the exception
            return -1

    def tell(self) -> int:
        return self._file.tell() - self._start


@contextlib.contextmanager
def open_source(file: BinaryIO, container: Container) -> Iterator[Source]:
    """The file's main sound track, from its first sample, without the encoder's delay and padding where it says so."""
    options = _ONE_FILE_ONLY | ({"ignore_length": "1"} if container.streamed_wav else {})
    try:
        media = av.open(_Unnamed(file, container.start), "r", container_options=options, metadata_errors="replace")
    except av.FFmpegError as error:
        raise Unreadable(DAMAGED if container.libsndfile or container.states_length else NOT_SOUND) from error
    with media:
        try:
            yield _source(_Track(media), container)
        except av.FFmpegError as error:
            raise Unreadable(DAMAGED) from error


def _source(track: "_Track", container: Container) -> Source:
    frames = track.frames()
    if (first := next(frames, None)) is None:
        raise Unreadable(DAMAGED if track.duration_s() else NO_SAMPLES)
    # The first frame, not the header, has the truth: HE-AAC doubles the rate and may add a channel.
    rate = first.sample_rate
    length = round(track.duration_s() * rate)
    blocks = _interleaved(_batches(itertools.chain([first], frames)), first.layout, rate)
    if "mp4" in track.format:
        blocks = _trimmed(blocks, lambda: round(track.duration_s() * rate), most_padding=rate // 4)
    elif container.states_length:
        blocks = _no_shorter(blocks, length - _MOST_DELAY)
    elif track.format in ("flac", "wv", "tta", "ape"):
        blocks = _no_shorter(blocks, length)
    return Source(rate, first.layout.nb_channels, length, blocks)


class _Track:
    """The default sound track of an open file."""

    def __init__(self, media: av.container.InputContainer) -> None:
        if not media.streams.audio:
            raise Unreadable(NO_SAMPLES)
        known = [stream for stream in media.streams.audio if stream.codec_context is not None]
        if not known:
            raise Unreadable("its sound is in a coding that Percussion Lab cannot read")
        self._stream = next((each for each in known if each.disposition & av.stream.Disposition.default), known[0])
        self._media = media
        self._last_packets: collections.deque[av.Packet] = collections.deque(maxlen=2)
        self.format = media.format.name

    def duration_s(self) -> Fraction:
        """What the file says, or 0. For MP4 it is exact once the frames have been read."""
        stream = self._stream
        if not stream.duration or stream.duration < 0 or not stream.time_base:
            return Fraction(max(0, self._media.duration or 0), av.time_base)
        # Apple's encoders put the length in a tag, as the fourth of its hexadecimal fields.
        if tag := re.match(r"\s*(?:[0-9A-F]{8} ){3}([0-9A-F]{16})", self._media.metadata.get("iTunSMPB", "")):
            return int(tag[1], 16) * stream.time_base
        # FFmpeg's own round the stated length to a millisecond, but shorten the last packet to the sample.
        if len(self._last_packets) == 2:
            before, last = self._last_packets
            if last.pts is not None and last.duration and last.duration != before.duration:
                ticks = last.pts + last.duration - (stream.start_time or 0)
                if abs(ticks - stream.duration) * stream.time_base < 0.002:
                    return ticks * stream.time_base
        return stream.duration * stream.time_base

    def frames(self) -> Iterator[av.AudioFrame]:
        """The decoded sound."""
        decoder = self._stream.codec_context
        if decoder.name in ("wmav1", "wmav2") and self._media.metadata.get("encoder", "").startswith("Lavf"):
            # The decoder drops the two frames by which Microsoft's encoder is late. FFmpeg's is late by one.
            decoder.flags2 |= av.codec.context.Flags2.skip_manual
            return itertools.islice(self._decoded(), 1, None)
        return self._decoded()

    def _decoded(self) -> Iterator[av.AudioFrame]:
        """Old MP3s often have a bad frame or two: each becomes silence, so that what follows keeps its time."""
        decoder = self._stream.codec_context
        last = None
        packets = 0
        lost = 0
        gap = 0
        for packet in self._packets():
            packets += 1
            try:
                frames = decoder.decode(packet)
            except av.FFmpegError:
                lost += 1
                gap += last is not None
                continue
            for frame in frames:
                if gap and last is not None:
                    if decoder.codec.lossless and not decoder.codec.lossy:
                        raise Unreadable(DAMAGED)
                    yield from (_silence_like(last) for _ in range(gap))
                    gap = 0
                last = frame
                yield frame
        if lost > 2 + _MOST_LOST * packets or (lost and last is None):
            raise Unreadable(DAMAGED)

    def _packets(self) -> Iterator[av.Packet | None]:
        # PyAV fails while flushing if a stream appeared in mid-file, as in broadcasts; None flushes instead.
        with contextlib.suppress(IndexError):
            for packet in self._media.demux(self._stream):
                if packet.size:
                    self._last_packets.append(packet)
                    yield packet
        yield None


def _silence_like(frame: av.AudioFrame) -> av.AudioFrame:
    silence = av.AudioFrame.from_ndarray(
        np.zeros((1, frame.samples * frame.layout.nb_channels), np.float32), format="flt", layout=frame.layout.name
    )
    silence.sample_rate = frame.sample_rate
    return silence


def _batches(frames: Iterable[av.AudioFrame]) -> Iterator[av.AudioFrame]:
    """Join frames of one kind into long ones: converting each by itself would cost more than decoding it."""
    for _, alike in itertools.groupby(frames, _kind):
        queue = av.AudioFifo()
        for frame in alike:
            frame.pts = None  # the queue refuses timestamps with gaps
            queue.write(frame)
            if queue.samples >= BLOCK_SAMPLES and (batch := queue.read()):
                yield batch
        if batch := queue.read():
            yield batch


def _kind(frame: av.AudioFrame) -> tuple[str, str, int]:
    return frame.format.name, frame.layout.name, frame.sample_rate


def _interleaved(frames: Iterable[av.AudioFrame], layout: av.AudioLayout, rate: int) -> Iterator[np.ndarray]:
    """Float blocks. Files joined end to end may change rate or channels on the way; they keep those of the start."""
    for _, alike in itertools.groupby(frames, _kind):
        converter = av.AudioResampler("flt", layout, rate)
        for frame in itertools.chain(alike, [None]):
            for converted in converter.resample(frame):
                yield converted.to_ndarray().reshape(-1, layout.nb_channels)


def _trimmed(blocks: Iterable[np.ndarray], length: Callable[[], int], *, most_padding: int) -> Iterator[np.ndarray]:
    """Drop the encoder's padding after `length`. More than `most_padding` means that the length was wrong instead."""
    held: list[np.ndarray] = []
    total = 0
    for block in blocks:
        held.append(block)
        total += len(block)
        while sum(map(len, held[1:])) > most_padding:
            yield held.pop(0)
    tail = np.concatenate(held)
    padding = total - length()
    yield tail[:-padding] if 0 < padding <= most_padding and padding < total else tail


def _no_shorter(blocks: Iterable[np.ndarray], length: int) -> Iterator[np.ndarray]:
    for block in blocks:
        length -= len(block)
        yield block
    if length > 0:
        raise Unreadable(DAMAGED)
