"""Time/frequency/subspace masking: Gillet and Richard, section IV-A.

The harmonic and the stochastic part of each octave band get a gain that, after each hit, follows the envelope which
that drum has there when played alone. The hits come from a score or, blind, from matching the same envelopes at onsets.
"""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from percussion_lab.archive import read_archive, write_archive
from percussion_lab.audio.clip import Audio
from percussion_lab.audio.resample import resample
from percussion_lab.bundled import resource_path
from percussion_lab.dsp.blockwise import filter_blocks
from percussion_lab.dsp.flux_onsets import flux_onsets
from percussion_lab.dsp.octave_bank import BANDS, DECIMATIONS, RATE, RINGING, join_octaves, split_octaves
from percussion_lab.dsp.strokes import stroke_gains
from percussion_lab.parallel import spans
from percussion_lab.progress import Progress, no_progress, within
from percussion_lab.separate.analysis import Analysis
from percussion_lab.separate.methods.noise_subspace import BLOCK, NoiseSubspaceSettings, stochastic_part
from percussion_lab.separate.separation import DrumTrack
from percussion_lab.settings import Settings, setting

ENVELOPES_FILE = "tfs-envelopes.npz"

_KIND, _VERSION = "drum envelopes", 1
_MATCH = 8192  # the paper's N, in samples
_ATTACK_S = 0.015
_LOUD_PERCENTILE = 95


@dataclass(frozen=True)
class TfsSettings(Settings):
    """The paper gives neither the thresholds nor the envelopes' scale; these were chosen on training songs."""

    detector: str = setting(
        "envelopes",
        "Without a score, hits are found by matching the envelopes (section IV-A2) or by the default transcriber",
        choices=("envelopes", "transcriber"),
        title="Hits are found by",
    )
    threshold: float = setting(
        0.55,
        "A hit matches its envelopes this well, where loud hits have 1",
        low=0.0,
        high=2.0,
        title="Least match of a hit",
    )
    height: float = setting(
        1.25, "Each drum's strongest envelope starts here; gains stop at 1", low=0.1, high=100.0, title="Envelope boost"
    )
    subspace: NoiseSubspaceSettings = NoiseSubspaceSettings()  # noqa: RUF009

    @property
    def needs_hits(self) -> bool:
        """Whether a transcription must stand in for a missing score."""
        return self.detector == "transcriber"


@dataclass(frozen=True, eq=False)
class DrumEnvelopes:
    """One drum's envelopes ``height * exp(-t / decay_s)``. Both arrays are (2, bands): harmonic, then stochastic."""

    heights: np.ndarray
    """The largest is one."""
    decays_s: np.ndarray


def separate(
    audio: Audio,
    settings: TfsSettings,
    progress: Progress = no_progress,
    hits: Sequence[tuple[float, str]] | None = None,
) -> Analysis:
    """The remasked mix, as the drums. `hits` are (seconds, drum); without them the method is blind."""
    envelopes = _bundled_envelopes()
    mix = resample(audio, RATE)
    stochastic = stochastic_part(mix, settings.subspace, within(progress, 0, 0.7))
    if hits is None:
        score = detect_hits(mix, stochastic, envelopes, settings.threshold, within(progress, 0.7, 0.85))
    else:
        score = {drum: np.sort([time_s for time_s, name in hits if name == drum]) for drum in envelopes}
    drums = remask(mix, stochastic, score, envelopes, settings.height, within(progress, 0.85, 1))
    return Analysis(DrumTrack(resample(drums, audio.rate, length=len(audio))))


def detect_hits(
    mix: Audio, stochastic: Audio, envelopes: Mapping[str, DrumEnvelopes], threshold: float, progress: Progress
) -> dict[str, np.ndarray]:
    """Section IV-A2: for each drum, the onsets in seconds where the root of D exceeds `threshold` of a loud hit's."""
    onsets_s = flux_onsets([mix, stochastic], progress=within(progress, 0, 0.6)).times_s
    onsets = (onsets_s * RATE).astype(int)
    matches = {drum: np.zeros(len(onsets)) for drum in envelopes}
    for start, stop in spans(len(mix), BLOCK):
        progress(0.6 + 0.4 * start / len(mix), "Matching envelopes")
        inside = np.flatnonzero((onsets >= start) & (onsets < stop))
        origin = start - RINGING
        parts = _parts(mix.block(origin, stop + _MATCH + RINGING).T, stochastic, origin)
        for band, (part, decimation) in enumerate(zip(parts, DECIMATIONS, strict=True)):
            lags = np.arange(_MATCH // decimation)
            harmonic, noise = part[:, :, (onsets[inside, None] - origin) // decimation + lags]
            for drum, own in envelopes.items():
                shape = own.heights[:, band, None] * np.exp(-lags * decimation / RATE / own.decays_s[:, band, None])
                shape = shape.astype(np.float32)
                matches[drum][inside] += np.square(shape[0] * harmonic + shape[1] * noise).sum(axis=(0, 2))
    if not len(onsets):
        return matches
    return {
        drum: onsets_s[match > threshold**2 * np.percentile(match, _LOUD_PERCENTILE)] for drum, match in matches.items()
    }


def remask(
    mix: Audio,
    stochastic: Audio,
    score: Mapping[str, np.ndarray],
    envelopes: Mapping[str, DrumEnvelopes],
    height: float,
    progress: Progress,
) -> Audio:
    """Section IV-A3. The gains change slowly, so they are applied to the bands at their own rates."""

    def masked(block: np.ndarray, start: int) -> np.ndarray:
        bands = []
        for band, part in enumerate(_parts(block, stochastic, start)):
            times_s = (start + np.arange(part.shape[2]) * DECIMATIONS[band]) / RATE
            for side, signals in enumerate(part):
                gains = [
                    stroke_gains(
                        times_s, score[drum], height * own.heights[side, band], own.decays_s[side, band], _ATTACK_S
                    )
                    for drum, own in envelopes.items()
                ]
                signals *= np.max(gains, axis=0)
            bands.append(part.sum(axis=0))
        return join_octaves(bands, block.shape[1])

    return filter_blocks(mix, masked, size=BLOCK, margin=RINGING, progress=progress, stage="Remasking")


def write_envelopes(path: Path, envelopes: Mapping[str, DrumEnvelopes]) -> None:
    """Store each drum's envelopes."""
    arrays = {drum: np.stack([own.heights, own.decays_s]) for drum, own in envelopes.items()}
    write_archive(path, _KIND, _VERSION, {}, arrays)


def read_envelopes(path: Path) -> dict[str, DrumEnvelopes]:
    """Read what `write_envelopes` wrote."""
    with read_archive(path, _KIND, _VERSION) as (_, arrays):
        return {drum: DrumEnvelopes(*values.reshape(2, 2, BANDS).astype(np.float32)) for drum, values in arrays.items()}


def _parts(block: np.ndarray, stochastic: Audio, start: int) -> list[np.ndarray]:
    """Each band of a block of the mix as (2, channels, samples): its harmonic and its stochastic part.

    The bank is orthogonal, so splitting the stochastic signal again gives the bands that it was made from.
    """
    noise = stochastic.block(start, start + block.shape[1]).T
    return split_octaves(np.stack([block - noise, noise]))


@functools.cache
def _bundled_envelopes() -> dict[str, DrumEnvelopes]:
    return read_envelopes(resource_path(ENVELOPES_FILE))
