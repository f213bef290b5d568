"""Variable gain, the simplest method of Gillet and Richard's section IV-C: the mix, faded out after each drum hit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.dsp.blockwise import filter_blocks
from percussion_lab.dsp.strokes import stroke_gains
from percussion_lab.errors import LabError
from percussion_lab.progress import Progress, no_progress
from percussion_lab.separate.analysis import Analysis
from percussion_lab.separate.separation import DrumTrack
from percussion_lab.settings import Settings, setting


@dataclass(frozen=True)
class VariableGainSettings(Settings):
    """The time constant is the paper's."""

    decay_s: float = setting(
        0.1, "Time constant of the fade after each hit", low=0.005, high=2.0, title="Fade after a hit"
    )
    attack_s: float = setting(
        0.01, "The gain rises over this time before each hit", low=0.001, high=0.1, title="Rise before a hit"
    )

    needs_hits = True


def separate(
    audio: Audio,
    settings: VariableGainSettings,
    progress: Progress = no_progress,
    hits: Sequence[tuple[float, str]] | None = None,
) -> Analysis:
    """The mix around `hits`, which are (seconds, drum), as the drums."""
    if hits is None:
        raise LabError("the method variable-gain needs the song's drum hits")
    onsets_s = np.sort([time_s for time_s, _ in hits])

    def faded(block: np.ndarray, start: int) -> np.ndarray:
        times_s = np.arange(start, start + block.shape[1]) / audio.rate
        return block * stroke_gains(times_s, onsets_s, 1.0, settings.decay_s, settings.attack_s)

    return Analysis(DrumTrack(filter_blocks(audio, faded, size=1 << 18, margin=0, progress=progress, stage="Fading")))
