"""Figures with 95% intervals over songs, and whether a paper's claim holds within them."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from percussion_lab.evaluate.tables import text_table

_RESAMPLINGS = 1000


@dataclass(frozen=True)
class Estimate:
    """A figure and its 95% interval, whose ends are NaN if there was but one song."""

    value: float
    low: float
    high: float

    def text(self, decimals: int = 1) -> str:
        """``3.1 (2.0 to 4.2)``"""
        if math.isnan(self.low):
            return number(self.value, decimals)
        return f"{number(self.value, decimals)} ({number(self.low, decimals)} to {number(self.high, decimals)})"

    @property
    def verdict(self) -> str:
        """For a difference that a paper has above zero."""
        if self.low > 0:
            return "holds"
        if self.high < 0:
            return "reversed"
        return "undecided"


def number(value: float, decimals: int = 1) -> str:
    """With a real minus sign, and none before a zero. NaN is left blank."""
    return "" if math.isnan(value) else f"{value:z.{decimals}f}".replace("-", "−")


def numbers(values: Iterable[float], decimals: int = 1) -> str:
    """Several in one cell, between slashes."""
    return " / ".join(number(value, decimals) or "-" for value in values)


def mean_of(values: ArrayLike) -> Estimate:
    """The mean of a value for each song, with Student's interval. Songs whose value is NaN are left out."""
    from scipy.special import stdtrit

    known = np.asarray(values, float)
    known = known[~np.isnan(known)]
    if len(known) < 2:
        return Estimate(float(known[0]) if len(known) else math.nan, math.nan, math.nan)
    reach = stdtrit(len(known) - 1, 0.975) * known.std(ddof=1) / math.sqrt(len(known))
    return Estimate(float(known.mean()), float(known.mean() - reach), float(known.mean() + reach))


def pooled(statistic: Callable[[np.ndarray], float], count: int) -> Estimate:
    """A figure that pools `count` songs, given their indices, with the percentile interval of resampling them.

    The resamplings are always the same, and those for which the figure is NaN are left out.
    """
    value = float(statistic(np.arange(count)))
    if count < 2 or math.isnan(value):
        return Estimate(value, math.nan, math.nan)
    drawn = [statistic(songs) for songs in np.random.default_rng(0).integers(count, size=(_RESAMPLINGS, count))]
    low, high = np.nanpercentile(drawn, [2.5, 97.5])
    return Estimate(value, float(low), float(high))


def claims_table(claims: Sequence[tuple[str, str, Estimate]], unit: str, decimals: int = 1) -> str:
    """For each claim that one system beats another: its words, the paper's difference, and ours."""
    rows = [[words, published, ours.text(decimals), ours.verdict] for words, published, ours in claims]
    return text_table(["claim", "the paper's difference", f"ours, {unit}", "here"], rows)
