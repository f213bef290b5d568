"""A separator's whole answer for one song."""

from dataclasses import dataclass

from percussion_lab.dsp.onset_curve import Onsets
from percussion_lab.separate.separation import Separation


@dataclass(frozen=True, eq=False)
class Analysis:
    """The separation, and the onsets if the method found them on the way."""

    separation: Separation
    onsets: Onsets | None = None
