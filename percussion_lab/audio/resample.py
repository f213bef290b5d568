"""Changes the sample rate, without delay."""

from collections.abc import Iterator

import numpy as np
import soxr

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.spool import gather
from percussion_lab.parallel import spans


class Resampler:
    """Resamples a stream of (samples, channels) blocks. Output lags input until the last block flushes it."""

    def __init__(self, from_rate: float, to_rate: float, channels: int) -> None:
        self._stream = None if from_rate == to_rate else soxr.ResampleStream(from_rate, to_rate, channels, "float32")

    def __call__(self, block: np.ndarray, *, last: bool = False) -> np.ndarray:
        if self._stream is None:
            return block
        return self._stream.resample_chunk(np.ascontiguousarray(block, np.float32), last=last)


def resample(audio: Audio, rate: int, *, length: int | None = None) -> Audio:
    """`audio` at another rate, in bounded memory. `length` trims or pads the result, for an exact round trip."""
    if audio.rate == rate and length in (None, len(audio)):
        return audio
    wanted = max(1, round(len(audio) * rate / audio.rate)) if length is None else length

    def blocks() -> Iterator[np.ndarray]:
        resampler = Resampler(audio.rate, rate, audio.channels)
        missing = wanted
        for start, stop in spans(len(audio), 1 << 18):
            block = resampler(audio.block(start, stop), last=stop == len(audio))[:missing]
            missing -= len(block)
            yield block
        yield np.zeros((missing, audio.channels), np.float32)

    return gather(blocks(), rate, audio.channels)
