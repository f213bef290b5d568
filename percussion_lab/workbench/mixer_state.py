"""Mutes, solos and levels of components."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from percussion_lab.batch.labelled_analysis import LabelledAnalysis

SILENT_DB = -30.0
"""A level at or below this mutes."""
LOUDEST_DB = 12.0


@dataclass
class MixerState:
    """The mixer of one analysis, by component key."""

    muted: set[str] = field(default_factory=set)
    soloed: set[str] = field(default_factory=set)
    levels_db: dict[str, float] = field(default_factory=dict)

    def toggle_mute(self, keys: Sequence[str]) -> None:
        """Mute components, or unmute them if all are muted."""
        _toggle(self.muted, keys)

    def toggle_solo(self, keys: Sequence[str]) -> None:
        """Solo components, or unsolo them if all are soloed."""
        _toggle(self.soloed, keys)

    def gains(self, analysis: LabelledAnalysis) -> np.ndarray:
        """A factor for each of the analysis's weights."""
        if not analysis.components:
            return np.ones(len(analysis.percussive), np.float32)
        audible = ((self.soloed & analysis.index.keys()) or analysis.index.keys()) - self.muted
        return np.array([gain(self.levels_db.get(key, 0.0)) * (key in audible) for key in analysis.index], np.float32)


def gain(level_db: float) -> float:
    """The factor for a fader's level."""
    return 0.0 if level_db <= SILENT_DB else 10 ** (level_db / 20)


def _toggle(members: set[str], keys: Sequence[str]) -> None:
    if members.issuperset(keys):
        members.difference_update(keys)
    else:
        members.update(keys)
