"""Runs a filter over a song of any length, a block at a time."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.resample import resample
from percussion_lab.audio.spool import gather
from percussion_lab.parallel import spans, thread_map
from percussion_lab.progress import Progress

BlockFilter = Callable[[np.ndarray, int], np.ndarray]
"""Takes (channels, samples) and the place in the song of the first of them; returns as many samples."""

_GRID = 2048  # blocks start on multiples of this, so a filter's frames fall alike in neighbouring blocks
_FADE = 2048


def filter_blocks(
    audio: Audio, function: BlockFilter, *, size: int, margin: int, progress: Progress, stage: str
) -> Audio:
    """Apply `function` to equal blocks of at most about `size` samples, and cross-fade the results.

    It is given `margin` more samples on either side, whose results are dropped; outside the song they are silence.
    """
    margin = _GRID * math.ceil(margin / _GRID)
    size = _GRID * max(1, math.ceil(len(audio) / max(1, math.ceil(len(audio) / size)) / _GRID))
    places = spans(len(audio), size)
    rise = ((np.arange(_FADE, dtype=np.float32) + 0.5) / _FADE)[:, None]

    def filtered(span: tuple[int, int]) -> np.ndarray:
        block = np.ascontiguousarray(audio.block(span[0] - margin, span[1] + _FADE + margin).T)
        return function(block, span[0] - margin)[:, margin : block.shape[1] - margin].T

    def blocks() -> Iterator[np.ndarray]:
        progress(0, stage)
        tail = None
        for index, block in enumerate(thread_map(filtered, places)):
            if tail is not None:
                block[:_FADE] = tail + rise * (block[:_FADE] - tail)
            tail = block[-_FADE:]
            progress((index + 1) / len(places), stage)
            yield np.ascontiguousarray(block[:-_FADE])

    return gather(blocks(), audio.rate, audio.channels)


def keep_at_rate(audio: Audio, rate: int, function: Callable[[Audio], Audio], *, keep_above: bool) -> Audio:
    """Run a filter that works at `rate` only. What lies above its band is kept whole, or dropped."""
    if audio.rate == rate:
        return function(audio)
    source = resample(audio, rate)
    kept = function(source)
    if not keep_above:
        return resample(kept, audio.rate, length=len(audio))
    return difference(audio, resample(difference(source, kept), audio.rate, length=len(audio)))


def difference(whole: Audio, part: Audio) -> Audio:
    """`whole` less `part`, in bounded memory."""
    blocks = (whole.block(*span) - part.block(*span) for span in spans(len(whole), 1 << 18))
    return gather(blocks, whole.rate, whole.channels)
