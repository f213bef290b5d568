"""Band-wise noise subspace projection: Gillet and Richard, section II-B. The drums are what no sinusoid explains."""

from dataclasses import dataclass

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.dsp.blockwise import filter_blocks, keep_at_rate
from percussion_lab.dsp.octave_bank import RATE, RINGING, join_octaves, split_octaves
from percussion_lab.dsp.subspace import EXACT_BANDS, SINUSOIDS, harmonic_bands
from percussion_lab.progress import Progress, no_progress
from percussion_lab.separate.analysis import Analysis
from percussion_lab.separate.separation import DrumTrack
from percussion_lab.settings import Settings, setting

BLOCK = 1 << 19
MARGIN = RINGING + 4096  # the lowest band's windows reach this far


@dataclass(frozen=True)
class NoiseSubspaceSettings(Settings):
    """How many sinusoids are taken out of each octave band."""

    sinusoids_1: int = setting(SINUSOIDS[0], "Sinusoids below 172 Hz", low=0, high=15)
    sinusoids_2: int = setting(SINUSOIDS[1], "Sinusoids from 172 to 345 Hz", low=0, high=15)
    sinusoids_3: int = setting(SINUSOIDS[2], "Sinusoids from 345 to 689 Hz", low=0, high=15)
    sinusoids_4: int = setting(SINUSOIDS[3], "Sinusoids from 689 to 1378 Hz", low=0, high=31)
    sinusoids_5_to_7: int = setting(SINUSOIDS[4], "Sinusoids in each octave from 1378 Hz to 11 kHz", low=0, high=48)
    exact_bands: int = setting(
        EXACT_BANDS,
        "Lowest bands whose subspace is computed, not tracked",
        low=0,
        high=4,
        title="Bands computed exactly",
    )

    @property
    def sinusoids(self) -> tuple[int, ...]:
        """The number for each of the eight bands."""
        low = (self.sinusoids_1, self.sinusoids_2, self.sinusoids_3, self.sinusoids_4)
        return (*low, *[self.sinusoids_5_to_7] * 3, 0)


def stochastic_part(audio: Audio, settings: NoiseSubspaceSettings, progress: Progress = no_progress) -> Audio:
    """`audio` less the sinusoids of each band and channel."""

    def project(block: np.ndarray, start: int) -> np.ndarray:
        harmonic = harmonic_bands(split_octaves(block), settings.sinusoids, settings.exact_bands)
        return block - join_octaves(harmonic, block.shape[1])

    def whole(source: Audio) -> Audio:
        return filter_blocks(source, project, size=BLOCK, margin=MARGIN, progress=progress, stage="Tracking sinusoids")

    return keep_at_rate(audio, RATE, whole, keep_above=True)


def separate(audio: Audio, settings: NoiseSubspaceSettings, progress: Progress = no_progress) -> Analysis:
    """The stochastic part, as the drums."""
    return Analysis(DrumTrack(stochastic_part(audio, settings, progress)))
