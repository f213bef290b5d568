"""Brings a recording to one channel, one rate and one level, so that none of the three decides its instrument."""

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.resample import resample
from percussion_lab.audio.spool import gather
from percussion_lab.errors import LabError
from percussion_lab.parallel import spans

SHORTEST_S = 0.01
_LEVEL_WINDOW_S = 0.03
_BLOCK = 1 << 18


def levelled(audio: Audio, rate: int) -> Audio:
    """`audio` as one channel at `rate`, without offset, its loudest 30 ms at an RMS of one.

    The channel is the first principal component of all of them: their mean would cancel out-of-phase sound.
    """
    if audio.duration_s < SHORTEST_S:
        raise LabError(f"the sound is too short to identify: it must last {SHORTEST_S * 1000:.0f} ms")
    blocks = spans(len(audio), _BLOCK)
    offset = sum(audio.block(*span).sum(axis=0, dtype=np.float64) for span in blocks) / len(audio)
    if not np.isfinite(offset).all():
        raise LabError("the sound holds samples that are not finite numbers")

    window = round(_LEVEL_WINDOW_S * audio.rate)
    covariance = np.zeros((audio.channels, audio.channels))
    for span in blocks:
        block = audio.block(*span) - offset
        covariance += block.T @ block
    if not covariance.trace() > 1e-12 * len(audio) * np.sum(np.square(offset)):
        raise LabError("the sound is silent, so there is no instrument to identify")
    direction = np.linalg.eigh(covariance)[1][:, -1:]
    direction *= np.sign(direction[np.abs(direction).argmax()])

    def channel(span: tuple[int, int]) -> np.ndarray:
        return (audio.block(*span) - offset) @ direction

    loudest = max(_loudest(channel(span), window) for span in spans(len(audio), window * 256))
    scaled = ((channel(span) / loudest).astype(np.float32) for span in blocks)
    return resample(gather(scaled, audio.rate, 1), rate)


def _loudest(samples: np.ndarray, window: int) -> float:
    energy = np.add.reduceat(np.square(samples[:, 0]), np.arange(0, len(samples), window))
    return float(np.sqrt(energy.max() / window))
