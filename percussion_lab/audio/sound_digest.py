"""A digest of a file's sound alone, whatever its tags, its container and the version of its decoder."""

import hashlib
from collections.abc import Iterator
from pathlib import Path

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.decode import inspected, read_audio
from percussion_lab.audio.interrupts import interrupt_deferred, interruptible
from percussion_lab.audio.source import Unreadable
from percussion_lab.parallel import spans


def sound_digest(path: Path, audio: Audio | None = None) -> str:
    """SHA-256 in hex, of the samples of a lossless file or the coded frames of a lossy one.

    Every decoder gives the same samples for a lossless file, but two versions may round a lossy one differently.
    The length counts too: the same frames without the record of the encoder's delay start 25 ms later.
    `audio` is the file as `read_audio` gave it, to save decoding it again.
    """
    audio = read_audio(path, warn=False) if audio is None else audio
    digest = hashlib.sha256(f"frames {len(audio)} ".encode())
    coded = False
    for frame in _lossy_frames(path):
        digest.update(frame)
        coded = True
    if coded:
        return digest.hexdigest()
    digest = hashlib.sha256(f"samples {audio.rate} {audio.channels} ".encode())
    for span in spans(len(audio), 1 << 18):
        digest.update(audio.block(*span).astype("<f4", copy=False).data)
    return digest.hexdigest()


def _lossy_frames(path: Path) -> Iterator[bytes]:
    """Nothing for a lossless file, or for one that only libsndfile knows."""
    import av

    from percussion_lab.audio.ffmpeg_file import main_track, open_sound

    with inspected(path) as (file, container):
        try:
            with interrupt_deferred():
                media = open_sound(file, container)
            with media:
                track = main_track(media)
                codec = track.codec_context.codec
                if not (codec.lossless or codec.name.startswith("pcm_")):
                    yield from map(bytes, interruptible(media.demux(track)))
        except (Unreadable, av.FFmpegError, IndexError):  # the frames up to the damage will do
            return
