"""Scores one estimate of a song's drums, and gives the two estimates between which every method should fall."""

import math
from dataclasses import dataclass

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.spool import gather
from percussion_lab.datasets.songs import TrueStems
from percussion_lab.dsp.stft import BLOCK_FRAMES, Stft
from percussion_lab.errors import LabError
from percussion_lab.evaluate.sdr import ratio_db
from percussion_lab.parallel import spans, thread_map
from percussion_lab.progress import Progress, no_progress

LIMIT_DB = 100.0
"""Ratios stop here, on either side: beyond it they measure rounding."""


@dataclass(frozen=True)
class Scores:
    """In dB, over the whole song and all channels. The last three are NaN for a silent estimate."""

    sdr_db: float
    """The headline figure, as in `evaluate.sdr`. A wrong level counts as an error."""
    projected_sdr_db: float
    """Gillet and Richard's SDR (section IV-C): the estimate's projection on the true drums, against all else in it."""
    sir_db: float
    """That projection against what the true rest explains."""
    sar_db: float
    """What the two true stems explain against what they do not."""


def score_drums(stems: TrueStems, estimate: Audio) -> Scores:
    """Score `estimate`, which has the stems' rate, channels and length, in bounded memory."""
    truth = stems.drums
    if (estimate.rate, estimate.samples.shape) != (truth.rate, truth.samples.shape):
        raise LabError("the estimate differs from the true drums in sample rate, channels or length")
    gram = np.zeros((3, 3))
    for span in spans(len(truth), 1 << 16):
        rows = np.stack([signal.block(*span).ravel() for signal in (truth, stems.rest, estimate)], dtype=np.float64)
        gram += rows @ rows.T
    drums, shared, total = gram[0, 0], gram[0, 2], gram[2, 2]
    sdr_db = level_db(drums, drums - 2 * shared + total)
    if total == 0:
        return Scores(sdr_db, math.nan, math.nan, math.nan)
    # The paper takes the stems to be orthogonal. Projecting on their span, as its source does, needs no such luck.
    target = shared**2 / drums if drums else 0.0
    explained = float(gram[:2, 2] @ np.linalg.lstsq(gram[:2, :2], gram[:2, 2], rcond=None)[0])
    return Scores(
        sdr_db,
        level_db(target, total - target),
        level_db(target, explained - target),
        level_db(explained, total - explained),
    )


def no_separation_drums(stems: TrueStems, progress: Progress = no_progress) -> Audio:
    """A quarter of the mix: about the best constant gain for music, whose drums hold a quarter of the energy."""
    places = spans(len(stems.drums), 1 << 18)
    progress(0, "No separation")
    blocks = ((stems.drums.block(*span) + stems.rest.block(*span)) / 4 for span in places)
    return gather(blocks, stems.drums.rate, stems.drums.channels)


def ideal_mask_drums(stems: TrueStems, progress: Progress = no_progress) -> Audio:
    """The mix under the true drums' share of the power in each bin of a 2048/512 STFT, the same for all channels."""
    stft = Stft.scaled(2048, 512, stems.drums.rate)
    length = len(stems.drums)

    def masked(span: tuple[int, int]) -> np.ndarray:
        first, stop = stft.frames_touching(*span)
        drums, rest = stft.spectra(stems.drums, first, stop), stft.spectra(stems.rest, first, stop)
        drum_level = np.abs(drums).mean(axis=0)
        rest_level = np.abs(rest).mean(axis=0)
        mask = np.square(drum_level / (np.hypot(drum_level, rest_level) + np.float32(1e-30)))
        return stft.samples((drums + rest) * mask, first, *span)

    def watched(span: tuple[int, int]) -> tuple[int, int]:
        progress(span[0] / length, "Ideal mask")
        return span

    blocks = thread_map(masked, map(watched, spans(length, BLOCK_FRAMES * stft.hop)))
    return gather(blocks, stft.rate, stems.drums.channels)


BASELINES = {"no separation": no_separation_drums, "ideal mask": ideal_mask_drums}


def level_db(signal_energy: float, noise_energy: float) -> float:
    """The ratio of two energies, within `LIMIT_DB`."""
    return float(np.clip(ratio_db(max(signal_energy, 0), max(noise_energy, 0)), -LIMIT_DB, LIMIT_DB))
