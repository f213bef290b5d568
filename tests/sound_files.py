"""Makes sound files as people have them, good and bad, for any test to use.

    for name, kind in KINDS.items():
        path = kind.write(folder / f"song{kind.suffix}", samples, rate)
    for name, (make, complaint) in BAD_FILES.items():
        path = make(folder)

`samples` is float (samples, channels) in WAV's channel order. Every kind takes stereo at 48 kHz; Opus takes no
44.1 kHz.
"""

import contextlib
import io
import os
import struct
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial

import av
import numpy as np
import pytest
import soundfile

ODD_NAMES = [
    "SONG.WAV",
    "Ünï çödé 鼓 барабан طبل 🥁.wav",
    "-a 'b' %d [c] #1;.wav",
    "no suffix",
    "wrong.mp3",
    "wrong.raw",
]
LAYOUTS = {1: "mono", 2: "stereo", 3: "3.0", 4: "4.0", 5: "5.0", 6: "5.1", 7: "6.1", 8: "7.1"}


def sweeps(seconds=1.0, rate=48000, channels=2):
    """Another sweep in each channel: any codec keeps it, and a shift by one sample or a swap of channels shows."""
    time_s = np.arange(round(seconds * rate))[:, None] / rate
    low_hz = 100 + 90 * np.arange(channels)
    return (0.4 * np.sin(2 * np.pi * (low_hz * time_s + 1200 * time_s**2 / seconds))).astype(np.float32)


def with_libsndfile(path, samples, rate, *, container, subtype, endian=None):
    memory = io.BytesIO()
    with soundfile.SoundFile(memory, "w", rate, samples.shape[1], subtype, endian, container) as file:
        for start in range(0, len(samples), 1 << 14):  # one large Vorbis write can crash
            file.write(samples[start : start + (1 << 14)])
    path.write_bytes(memory.getvalue())
    return path


class _Pipe:
    """Like standard output, it cannot seek, so a writer cannot go back to fill in sizes."""

    def __init__(self, file):
        self.write = file.write


def with_ffmpeg(path, samples, rate, *, container, codec, picture=None, piped=False, options=None, tags=None):
    """`picture` is None, "video" or "cover"."""
    layout = LAYOUTS[samples.shape[1]]
    with contextlib.ExitStack() as stack:
        target = _Pipe(stack.enter_context(path.open("wb"))) if piped else f"file:{path}"
        media = stack.enter_context(av.open(target, "w", format=container, options=options or {}))
        media.metadata.update(tags or {})
        if picture:
            screen = media.add_stream("mjpeg" if picture == "cover" else "mpeg4", rate=25)
            screen.width = screen.height = 32
            screen.pix_fmt = "yuvj420p" if picture == "cover" else "yuv420p"
            if picture == "cover":
                screen.disposition = av.stream.Disposition.attached_pic.value
        track = media.add_stream(codec, rate=rate, layout=layout)
        track.bit_rate = min(96000, 2 * rate) * samples.shape[1]
        if picture:
            for number in range(1 if picture == "cover" else max(1, 25 * len(samples) // rate)):
                image = av.VideoFrame.from_ndarray(np.full((32, 32, 3), number % 256, np.uint8), format="rgb24")
                image.pts = number
                media.mux(screen.encode(image))
            media.mux(screen.encode(None))
        frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(samples, np.float32).reshape(1, -1), "flt", layout)
        frame.sample_rate, frame.pts, frame.time_base = rate, 0, Fraction(1, rate)
        media.mux(track.encode(frame))
        media.mux(track.encode(None))
    return path


def with_id3(path, picture_bytes=3 << 20):
    """Put a tag with a large cover before the file, and an old-style tag after it."""
    picture = b"\0image/jpeg\0\x03\0" + np.random.default_rng(0).bytes(picture_bytes)
    frame = b"APIC" + struct.pack(">IH", len(picture), 0) + picture
    size = bytes(len(frame) >> shift & 0x7F for shift in (21, 14, 7, 0))
    path.write_bytes(b"ID3\x03\0\0" + size + frame + path.read_bytes() + b"TAG" + b"Title".ljust(125, b"\0"))
    return path


def ape_tag(items):
    """An APEv2 tag with a header and a footer. Values are text, or bytes for a binary item."""
    body = b""
    for name, value in items.items():
        data = value if isinstance(value, bytes) else value.encode()
        body += struct.pack("<II", len(data), 2 * isinstance(value, bytes)) + name.encode() + b"\0" + data
    header, footer = (
        b"APETAGEX" + struct.pack("<IIII8x", 2000, len(body) + 32, len(items), flags) for flags in (5 << 29, 1 << 31)
    )
    return header + body + footer


def picture_file(codec="png"):
    """A small PNG file, or with ``mjpeg`` a JPEG."""
    encoder = av.CodecContext.create(codec, "w")
    encoder.width, encoder.height, encoder.time_base = 48, 32, Fraction(1)
    encoder.pix_fmt = "rgb24" if codec == "png" else "yuvj420p"
    image = av.VideoFrame.from_ndarray(np.full((32, 48, 3), 90, np.uint8), format="rgb24")
    return b"".join(map(bytes, [*encoder.encode(image), *encoder.encode(None)]))


def remuxed(source, path, container, *, start_s=0, stop_s=np.inf, late_s=0, tags=None):
    """A stretch of `source` with its frames and their times as they are, as ``ffmpeg -c copy`` makes it."""
    with av.open(f"file:{source}") as old, av.open(f"file:{path}", "w", format=container) as new:
        new.metadata.update(tags or {})
        track = new.add_stream_from_template(old.streams.audio[0])
        for packet in old.demux(old.streams.audio[0]):
            if packet.size and start_s <= max(0, packet.pts * packet.time_base) < stop_s:
                packet.pts = packet.dts = packet.pts + round(late_s / packet.time_base)
                packet.stream = track
                new.mux(packet)
    return path


def film(path, samples, container, codec, *, sound_s=0, picture_s=0):
    """A video at 48 kHz whose sound and picture start at these times."""
    with av.open(f"file:{path}", "w", format=container) as media:
        screen = media.add_stream("mpeg4", rate=25)
        screen.width = screen.height = 32
        track = media.add_stream(codec, rate=48000, layout=LAYOUTS[samples.shape[1]])
        for number in range(25):
            image = av.VideoFrame.from_ndarray(np.zeros((32, 32, 3), np.uint8), format="rgb24")
            image.pts = number + round(25 * picture_s)
            media.mux(screen.encode(image))
        frame = av.AudioFrame.from_ndarray(samples.reshape(1, -1), "flt", LAYOUTS[samples.shape[1]])
        frame.sample_rate, frame.pts, frame.time_base = 48000, round(48000 * sound_s), Fraction(1, 48000)
        media.mux([*screen.encode(None), *track.encode(frame), *track.encode(None)])
    return path


def with_wav_sizes(path, outer, inner):
    """Overwrite the two sizes in a WAV header."""
    data = bytearray(path.read_bytes())
    struct.pack_into("<I", data, 4, outer)
    struct.pack_into("<I", data, data.index(b"data") + 4, inner)
    path.write_bytes(data)
    return path


@dataclass(frozen=True)
class Kind:
    suffix: str
    write: Callable
    snr_db: float
    """What comes back is at least this close to what went in."""
    gapless: bool = True
    """The file records the encoder's delay and padding, so it comes back aligned and at its length, to the sample."""
    states_size: bool = True
    """A cut can be told from the end of the song."""


def _sndfile(suffix, container, subtype, snr_db, **more):
    return Kind(suffix, partial(with_libsndfile, container=container, subtype=subtype, **more), snr_db)


def _ffmpeg(suffix, container, codec, snr_db=15, *, gapless=True, states_size=True, **more):
    return Kind(suffix, partial(with_ffmpeg, container=container, codec=codec, **more), snr_db, gapless, states_size)


KINDS = {
    "wav-8": _sndfile(".wav", "WAV", "PCM_U8", 30),
    "wav-16": _sndfile(".wav", "WAV", "PCM_16", 75),
    "wav-24": _sndfile(".wav", "WAV", "PCM_24", 120),
    "wav-32": _sndfile(".wav", "WAV", "PCM_32", 140),
    "wav-float": _sndfile(".wav", "WAV", "FLOAT", 140),
    "wav-double": _sndfile(".wav", "WAV", "DOUBLE", 140),
    "wav-ulaw": _sndfile(".wav", "WAV", "ULAW", 30),
    "wav-big-endian": _sndfile(".wav", "WAV", "PCM_16", 75, endian="BIG"),
    "wav-extensible": _sndfile(".wav", "WAVEX", "PCM_24", 120),
    "wav-streamed": _ffmpeg(".wav", "wav", "pcm_s16le", 75, piped=True, states_size=False),
    "wav-mp3": _ffmpeg(".wav", "wav", "libmp3lame", gapless=False),
    "rf64": _sndfile(".wav", "RF64", "FLOAT", 140),
    "w64": _sndfile(".w64", "W64", "PCM_24", 120),
    "aiff": _sndfile(".aiff", "AIFF", "PCM_16", 75),
    "aifc": _sndfile(".aifc", "AIFF", "FLOAT", 140),
    "au": _sndfile(".au", "AU", "PCM_16", 75),
    "caf": _sndfile(".caf", "CAF", "PCM_24", 120),
    "flac": _sndfile(".flac", "FLAC", "PCM_24", 120),
    "flac-cover": _ffmpeg(".flac", "flac", "flac", 75, picture="cover"),
    "flac-streamed": _ffmpeg(".flac", "flac", "flac", 75, piped=True, states_size=False),
    "vorbis": _sndfile(".ogg", "OGG", "VORBIS", 15),
    "opus": _ffmpeg(".opus", "ogg", "libopus"),
    "ogg-flac": _ffmpeg(".oga", "ogg", "flac", 75),
    "mp3": _ffmpeg(".mp3", "mp3", "libmp3lame"),
    "mp3-vbr": _sndfile(".mp3", "MP3", "MPEG_LAYER_III", 15),
    "mp3-cover": _ffmpeg(".mp3", "mp3", "libmp3lame", picture="cover"),
    "mp3-untagged": _ffmpeg(".mp3", "mp3", "libmp3lame", gapless=False, states_size=False, piped=True),
    "aac": _ffmpeg(".m4a", "ipod", "aac"),
    "aac-faststart": _ffmpeg(".m4a", "ipod", "aac", options={"movflags": "faststart"}),
    "aac-cover": _ffmpeg(".m4a", "mp4", "aac", picture="cover"),
    "aac-bare": _ffmpeg(".aac", "adts", "aac", gapless=False, states_size=False),
    "alac": _ffmpeg(".m4a", "ipod", "alac", 75),
    "wavpack": _ffmpeg(".wv", "wv", "wavpack", 40),
    "wma": _ffmpeg(".wma", "asf", "wmav2", gapless=False),
    "video-mp4": _ffmpeg(".mp4", "mp4", "aac", picture="video"),
    "video-mov": _ffmpeg(".mov", "mov", "pcm_s16le", 75, picture="video"),
    "video-mkv": _ffmpeg(".mkv", "matroska", "libopus", picture="video"),
    "video-avi": _ffmpeg(".avi", "avi", "pcm_s16le", 75, picture="video"),
    "video-ts": _ffmpeg(".ts", "mpegts", "ac3", gapless=False, states_size=False, picture="video"),
}


def cut(path, fraction=0.6):
    """Truncate a file, as an interrupted download does."""
    os.truncate(path, int(path.stat().st_size * fraction))
    return path


def mutants(data, count, seed=0):
    """Damaged copies of `data`: cut, with bytes changed near either end or anywhere, or with a stretch missing."""
    rng = np.random.default_rng(seed)
    for number in range(count):
        copy = bytearray(data)
        where = int(rng.integers(len(data)))
        near_end = int(rng.integers(min(len(data), 128))) if number % 2 else -int(rng.integers(5, min(len(data), 900)))
        match number % 5:
            case 0:
                del copy[where:]
            case 1:
                copy[near_end] = rng.integers(256)
            case 2:
                copy[near_end : near_end + 4] = [b"\0\0\0\0", b"\xff\xff\xff\xff", b"\x7f\xff\xff\x7f"][number % 3]
            case 3:
                for place in rng.integers(len(data), size=8):
                    copy[place] ^= 1 << rng.integers(8)
            case 4:
                del copy[where : where + int(rng.integers(1, 600))]
        yield bytes(copy)


def _holding(name, content):
    def make(folder):
        (folder / name).write_bytes(content)
        return folder / name

    return make


def _truncated(kind, fraction):
    name = f"cut-{kind}{KINDS[kind].suffix}"
    return lambda folder: cut(KINDS[kind].write(folder / name, sweeps(2), 48000), fraction)


def _with_sample(name, value):
    def make(folder):
        samples = sweeps()
        samples[24000, 1] = value
        return KINDS["wav-float"].write(folder / name, samples, 48000)

    return make


def _folder(folder):
    (folder / "folder.wav").mkdir()
    return folder / "folder.wav"


def _silent_film(folder):
    with av.open(folder / "silent-film.mp4", "w") as media:
        screen = media.add_stream("mpeg4", rate=25)
        screen.width = screen.height = 32
        media.mux(screen.encode(av.VideoFrame.from_ndarray(np.zeros((32, 32, 3), np.uint8), format="rgb24")))
        media.mux(screen.encode(None))
    return folder / "silent-film.mp4"


BAD_FILES = {
    "missing": (lambda folder: folder / "missing.wav", "no such file"),
    "folder": (_folder, "folder"),
    "empty": (_holding("empty.wav", b""), "empty"),
    "text": (_holding("text.mp3", b"<html><body>404: not found</body></html>\n" * 50), "not a sound file"),
    "random": (_holding("random.flac", np.random.default_rng(0).bytes(50_000)), "not a sound file"),
    "zeros": (_holding("zeros.wav", bytes(50_000)), "not a sound file"),
    "no-samples": (lambda folder: KINDS["wav-16"].write(folder / "no-samples.wav", sweeps()[:0], 48000), "no sound"),
    "silent-film": (_silent_film, "no sound"),
    "nan": (_with_sample("nan.wav", np.nan), "0.500 s is not a finite number"),
    "infinite": (_with_sample("infinite.wav", -np.inf), "0.500 s is not a finite number"),
    "absurd": (_with_sample("absurd.wav", 1e30), "0.500 s is over 120 dB above full scale"),
    "cut-before-its-index": (_truncated("aac", 0.6), "cut short"),
    **{f"cut-{kind}": (_truncated(kind, 0.00005), "cut short") for kind in ("wav-16", "aiff")},
    **{f"cut-{kind}": (_truncated(kind, 0.01), "cut short") for kind in ("flac", "vorbis", "mp3")},
}
"""Name: a function from a folder to the bad path, and words that the complaint about it contains."""


@contextlib.contextmanager
def disk_full_after(size):
    """No file can grow beyond `size` bytes. The system's reason is "file too large"."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@contextlib.contextmanager
def read_only(folder):
    """Nothing can be made in `folder`. Root ignores permissions, so for the time being it acts as nobody."""
    if not hasattr(os, "geteuid"):
        pytest.skip("needs POSIX permissions")
    user, mode = os.geteuid(), folder.stat().st_mode
    folder.chmod(0o555)
    os.seteuid(user or 65534)
    try:
        yield
    finally:
        os.seteuid(user)
        folder.chmod(mode)
