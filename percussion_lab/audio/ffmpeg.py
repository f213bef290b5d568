"""FFmpeg through PyAV, for MP3, AAC, ALAC, WMA, the sound of videos and whatever else libsndfile leaves."""

import collections
import contextlib
import itertools
import math
import re
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from typing import BinaryIO

import av
import av.codec.context
import av.container
import numpy as np

from percussion_lab.audio.containers import Container
from percussion_lab.audio.ffmpeg_file import is_still, main_track, open_sound
from percussion_lab.audio.source import BLOCK_SAMPLES, DAMAGED, NO_SAMPLES, Source, Unreadable
from percussion_lab.parallel import spans

_LOSSLESS_FORMATS = ("flac", "wv", "tta", "ape")
# By format, the least jump of the clock that is a hole and not jitter. The clocks of other formats are not trusted.
_LEAST_HOLE_S = {"flac": 0.001, "wv": 0.001, "ogg": 0.03, "matroska": 0.2, "mov": 0.2, "mpegts": 0.2}
_LONGEST_HOLE_S = 5.0  # a clock that jumps further was more likely set anew
_MOST_LOST_IN_A_ROW = 20_000  # packets; minutes of sound


@contextlib.contextmanager
def open_source(file: BinaryIO, container: Container) -> Iterator[Source]:
    """The file's main sound track, from its first sample, without the encoder's delay and padding where it says so."""
    with open_sound(file, container) as media:
        try:
            yield _source(_Track(media), container)
        except av.FFmpegError as error:
            raise Unreadable(DAMAGED) from error


def _source(track: "_Track", container: Container) -> Source:
    frames = track.frames()
    if (first := next(frames, None)) is None:
        raise Unreadable(DAMAGED if track.duration_s() or container.cut_short else NO_SAMPLES)
    # The first frame, not the header, has the truth: HE-AAC doubles the rate and may add a channel.
    rate = first.sample_rate
    length = round(track.duration_s() * rate)
    after_picture_s = track.after_picture_s(first)
    blocks = _interleaved(_batches(itertools.chain([first], frames)), first.layout, rate)
    if track.format == "mov" and not container.cut_short:
        blocks = _trimmed(blocks, lambda: round(track.duration_s() * rate), most_padding=rate // 4)
    states_length = container.states_length or track.format in _LOSSLESS_FORMATS
    return Source(rate, first.layout.nb_channels, length, blocks, track.notices, after_picture_s, states_length)


class _Track:
    """The default sound track of an open file."""

    def __init__(self, media: av.container.InputContainer) -> None:
        self._stream = main_track(media)
        self._media = media
        self._last_packets: collections.deque[av.Packet] = collections.deque(maxlen=2)
        self._clock_is_guessed = False
        self.format = media.format.name.split(",")[0]
        self.notices: list[str] = []
        if (count := len(media.streams.audio)) > 1:
            number = media.streams.audio.index(self._stream) + 1
            self.notices.append(f"it has {count} sound tracks, of which only number {number} was read")

    def duration_s(self) -> Fraction:
        """What the file says, or 0. For MP4 it is exact once the frames have been read."""
        stream = self._stream
        if self._clock_is_guessed:
            return Fraction(0)
        if not stream.duration or stream.duration < 0 or not stream.time_base:
            return Fraction(max(0, self._media.duration or 0), av.time_base)
        if self.format == "ogg":  # FFmpeg gives the time of the end, and a segment's clock does not start at 0
            return max(0, stream.duration - max(0, stream.start_time or 0)) * stream.time_base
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

    def after_picture_s(self, first: av.AudioFrame) -> float:
        """By how much the frame `first` comes after the start of the picture; 0 if there is none."""
        film = next((each for each in self._media.streams.video if not is_still(each)), None)
        if film is None or film.start_time is None or not film.time_base or first.time is None:
            return 0.0
        return first.time - float(film.start_time * film.time_base)

    def frames(self) -> Iterator[av.AudioFrame]:
        """The decoded sound."""
        decoder = self._stream.codec_context
        if decoder.name == "flac":  # or a damaged frame becomes loud noise
            decoder.options = {"err_detect": "crccheck+explode"}
        if decoder.name in ("wmav1", "wmav2") and self._media.metadata.get("encoder", "").startswith("Lavf"):
            # The decoder drops the two frames by which Microsoft's encoder is late. FFmpeg's is late by one.
            decoder.flags2 |= av.codec.context.Flags2.skip_manual
            return itertools.islice(self._mended(), 1, None)
        return self._mended()

    def _mended(self) -> Iterator[av.AudioFrame]:
        """What is damaged or missing becomes silence, so that what follows keeps its time."""
        least_hole_s = _LEAST_HOLE_S.get(self.format, math.inf)
        holes: list[tuple[float, float]] = []
        last = None
        due_s = None
        elapsed_s = 0.0
        for frame, lost in self._decoded():
            if last is None:
                self._clock_is_guessed = self._is_late_ogg_flac()
            time_s = due_s if frame.time is None else frame.time
            if last is not None:
                hole_s = lost * last.samples / last.sample_rate
                jump_s = 0.0 if time_s is None or due_s is None else time_s - due_s
                if self._clock_is_guessed and jump_s > least_hole_s:
                    self._clock_is_guessed = False
                elif least_hole_s < jump_s <= _LONGEST_HOLE_S:
                    hole_s = jump_s
                elif jump_s > max(least_hole_s, _LONGEST_HOLE_S):
                    self._note(f"its clock jumps by over {_LONGEST_HOLE_S:g} s, and the sound was joined without a gap")
                if hole_s:
                    holes.append((elapsed_s, hole_s))
                    elapsed_s += hole_s
                    yield from _silence_like(last, round(hole_s * last.sample_rate))
                if (frame.sample_rate, frame.layout.nb_channels) != (last.sample_rate, last.layout.nb_channels):
                    self._note("its rate or channels change on the way, and were converted to those of its start")
            elif lost:
                self._note("its start is damaged, and was left out")
            last = frame
            due_s = None if time_s is None else time_s + frame.samples / frame.sample_rate
            elapsed_s += frame.samples / frame.sample_rate
            yield frame
        if holes:
            where = "at" if len(holes) == 1 else f"in {len(holes)} places from"
            self._note(
                f"{sum(size for _, size in holes):.2f} s of its sound are damaged or missing {where} "
                f"{holes[0][0]:.1f} s, and were replaced by silence"
            )

    def _is_late_ogg_flac(self) -> bool:
        """Ask at the first frame, whose fifth byte is its number. FFmpeg times such a segment's first page from 0."""
        is_ogg_flac = (self.format, self._stream.codec_context.name) == ("ogg", "flac")
        return is_ogg_flac and any(bytes(self._last_packets[0])[4:5])

    def _decoded(self) -> Iterator[tuple[av.AudioFrame, int]]:
        """Each frame, and how many packets just before it could not be decoded."""
        decoder = self._stream.codec_context
        good = 0
        bad = 0
        lost = 0
        for packet in self._packets():
            try:
                frames = decoder.decode(packet)
            except av.FFmpegError:
                bad += 1
                lost += 1
                if lost > _MOST_LOST_IN_A_ROW:
                    raise Unreadable(DAMAGED) from None
                continue
            for frame in frames:
                good += 1
                yield frame, lost
                lost = 0
        if bad > good:
            raise Unreadable(DAMAGED)
        if lost > 2:  # fewer are usually the remains of a tag
            self._note("its end is damaged, and was left out")

    def _packets(self) -> Iterator[av.Packet | None]:
        try:
            for packet in self._media.demux(self._stream):
                if packet.size:
                    self._last_packets.append(packet)
                    yield packet
        except IndexError:  # PyAV fails while flushing if a stream appeared in mid-file, as in broadcasts
            pass
        except av.FFmpegError:
            self._note("it is damaged, and was read only up to the damage")
        yield None

    def _note(self, notice: str) -> None:
        if notice not in self.notices:
            self.notices.append(notice)


def _silence_like(frame: av.AudioFrame, length: int) -> Iterator[av.AudioFrame]:
    for start, stop in spans(length, BLOCK_SAMPLES):
        zeros = np.zeros((1, (stop - start) * frame.layout.nb_channels), np.float32)
        silence = av.AudioFrame.from_ndarray(zeros, format="flt", layout=frame.layout.name)
        silence.sample_rate = frame.sample_rate
        yield silence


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
