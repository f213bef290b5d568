"""Writes sound files, atomically and in blocks."""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from percussion_lab.atomic import atomic_path
from percussion_lab.audio.clip import Audio
from percussion_lab.audio.encodings import Encoding, encoding_named
from percussion_lab.audio.metadata import Metadata
from percussion_lab.audio.resample import Resampler
from percussion_lab.audio.wav_writer import wav_writer
from percussion_lab.errors import file_error
from percussion_lab.parallel import spans

Write = Callable[[np.ndarray], None]
"""Appends a (samples, channels) block."""

_MOST_BITS_A_SAMPLE = 4  # at low rates the encoders refuse, or waste, the full bit rate


def write_audio(path: Path, audio: Audio, encoding: str = "float") -> None:
    """Write a whole sound, with its metadata."""
    with audio_writer(path, audio.rate, audio.channels, len(audio), encoding, audio.metadata) as write:
        for start, stop in spans(len(audio), 1 << 18):
            write(audio.block(start, stop))


@contextlib.contextmanager
def audio_writer(
    path: Path, rate: int, channels: int, length: int, encoding: str = "float", metadata: Metadata | None = None
) -> Iterator[Write]:
    """Yield a function that takes `length` samples in all. The file gets its name only once it is whole."""
    chosen = encoding_named(encoding)
    chosen.check_channels(path, channels)
    fitted, _ = chosen.fitted(metadata or Metadata(), rate, channels)
    with atomic_path(path) as draft, draft_writer(draft, path, rate, channels, length, chosen, fitted) as write:
        yield write


@contextlib.contextmanager
def draft_writer(
    draft: Path, path: Path, rate: int, channels: int, length: int, encoding: Encoding, metadata: Metadata
) -> Iterator[Write]:
    """Write into `draft` what is to become `path`, which messages name. `metadata` is from `Encoding.fitted`."""
    stored_rate = encoding.rate_for(rate)
    missing = max(1, round(length * stored_rate / rate)) if length else 0
    resampler = Resampler(rate, stored_rate, channels)
    written = 0

    def write(block: np.ndarray) -> None:
        nonlocal written, missing
        written += len(block)
        block = resampler(block, last=written == length)[:missing]
        if written == length and len(block) < missing:
            block = np.pad(block, [(0, missing - len(block)), (0, 0)])
        missing -= len(block)
        if len(block):
            with _explained(path):
                append(block)

    with _explained(path), _opened(draft, stored_rate, channels, missing, encoding, metadata) as append:
        yield write
        if written != length:
            raise ValueError(f"{length} samples were announced, but {written} written")


def _opened(
    draft: Path, rate: int, channels: int, length: int, encoding: Encoding, metadata: Metadata
) -> contextlib.AbstractContextManager[Write]:
    if not encoding.codec:
        return wav_writer(draft, rate, channels, length, encoding.bits, metadata)
    from percussion_lab.audio.ffmpeg_writer import ffmpeg_writer  # loading FFmpeg takes a while

    bit_rate = channels * min(encoding.bit_rate, _MOST_BITS_A_SAMPLE * rate)
    return ffmpeg_writer(draft, encoding.muxer, encoding.codec, rate, channels, bit_rate, metadata)


@contextlib.contextmanager
def _explained(path: Path) -> Iterator[None]:
    """Name the right file where several are open at once."""
    try:
        yield
    except OSError as error:
        raise file_error(path, "write", error) from error
