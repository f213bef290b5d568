"""A spectrogram as a sum of strokes at known times: non-negative matrix factor deconvolution, informed by a score.

    model[t, b] = sum over strokes s of gain[s] * template[drum of s][t - frame of s, b]

A template is one stroke's magnitudes, (lags, bands). Gains and templates are fitted by the multiplicative updates for
the Kullback-Leibler divergence, and after each update are drawn towards what is usual for a drum.
"""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy  # it loads scipy.sparse and scipy.ndimage on first use

LEAD_FRAMES = 2
"""A template starts this many frames before its stroke, where the window first reaches it."""

_ITERATIONS = 20
_GAINS_ONLY, _SHAPE_ONLY = 2, 8  # the iterations before templates may change at all, and before they change freely
_PEAK_FRAMES = LEAD_FRAMES + 4
_MOST_SWELL = 2.0
_PRIOR_STROKES = 1.0
_GAIN_SHRINKAGE = 0.3
_FLOOR = 0.02  # of each band's mean
_TINY = np.float32(1e-20)


@dataclass(frozen=True, eq=False)
class Prior:
    """What is usual for a drum. It settles what a score cannot, such as the shares of two that never play apart."""

    template: np.ndarray
    """(lags, bands)."""
    leeway: float = np.inf
    """How many times louder than usual any band may become against the others."""


@dataclass(frozen=True, eq=False)
class Strokes:
    """Arrays with an entry for each stroke."""

    frames: np.ndarray
    """When it is struck, in frames and their fractions."""
    drums: np.ndarray
    """Which template it sounds."""
    lags: np.ndarray
    """How many of the template's frames sound before the drum is stopped."""
    gains: np.ndarray

    def chosen(self, which: np.ndarray) -> "Strokes":
        """Those that a boolean array selects."""
        return Strokes(self.frames[which], self.drums[which], self.lags[which], self.gains[which])

    def sounding(self, first: int, stop: int) -> "Strokes":
        """Those that sound in any of the frames from `first` to `stop`."""
        starts = np.floor(self.frames) - LEAD_FRAMES
        return self.chosen((starts < stop) & (starts + self.lags >= first))


def model(strokes: Strokes, templates: Sequence[np.ndarray], first: int, stop: int) -> np.ndarray:
    """The magnitudes of the frames from `first` to `stop`: (frames, bands)."""
    strokes = strokes.sounding(first, stop)
    return _Placement(strokes, templates, first, stop).matrix(strokes.gains) @ np.vstack(templates)


def fit(
    magnitudes: np.ndarray, first: int, strokes: Strokes, priors: Sequence[Prior]
) -> tuple[Strokes, list[np.ndarray]]:
    """The strokes with fitted gains, and a template for each of `priors`.

    `magnitudes` is (frames, bands) and starts at frame `first`. The gains of `strokes` must be positive; only their
    ratios matter.
    """
    usual = [prior.template for prior in priors]
    placement = _Placement(strokes, usual, first, first + len(magnitudes))
    ends = np.cumsum([len(template) for template in usual])[:-1]
    templates = np.vstack(usual)
    level = magnitudes.sum() / ((placement.matrix(strokes.gains) @ templates).sum() + _TINY)
    gains = (strokes.gains * level).astype(np.float32)
    floor = _FLOOR * magnitudes.mean(axis=0) + _TINY

    for iteration in range(_ITERATIONS):
        ratios = magnitudes / (placement.matrix(gains) @ templates + floor)
        wanted = placement.by_stroke((ratios @ templates.T)[placement.frames, placement.rows])
        given = placement.by_stroke(templates.sum(axis=1)[placement.rows])
        gains = _shrunk(gains * wanted / (given + _TINY), strokes)
        if iteration < _GAINS_ONLY:
            continue
        matrix = placement.matrix(gains)
        observed = np.split(templates * (matrix.T @ (magnitudes / (matrix @ templates + floor))), ends)
        weights = np.split(matrix.sum(axis=0)[:, None], ends)
        free = iteration >= _SHAPE_ONLY
        templates = np.vstack(
            [
                _template(prior, observed[drum], weights[drum], gains[strokes.drums == drum], free=free)
                for drum, prior in enumerate(priors)
            ]
        )
    return dataclasses.replace(strokes, gains=gains), np.split(templates, ends)


class _Placement:
    """Which row of the stacked templates each stroke puts into each of the frames from `first` to `stop`."""

    def __init__(self, strokes: Strokes, templates: Sequence[np.ndarray], first: int, stop: int) -> None:
        offsets = np.cumsum([0, *map(len, templates)])
        owners = np.repeat(np.arange(len(strokes.lags)), strokes.lags)
        lags = np.arange(len(owners)) - np.repeat(np.cumsum(strokes.lags) - strokes.lags, strokes.lags)
        whole, fraction = np.divmod(strokes.frames[owners], 1)
        earlier = whole.astype(int) - LEAD_FRAMES + lags - first
        # A stroke between two frames is shared between them.
        frames = np.concatenate([earlier, earlier + 1])
        inside = (frames >= 0) & (frames < stop - first)
        self.frames = frames[inside]
        self.rows = np.tile(offsets[strokes.drums[owners]] + lags, 2)[inside]
        self._owners = np.tile(owners, 2)[inside]
        self._shares = np.concatenate([1 - fraction, fraction])[inside].astype(np.float32)
        self._shape = (stop - first, offsets[-1])
        self._count = len(strokes.lags)

    def matrix(self, gains: np.ndarray) -> "scipy.sparse.coo_array":
        """(frames, rows): times the stacked templates, it is the model."""
        return scipy.sparse.coo_array((self._shares * gains[self._owners], (self.frames, self.rows)), self._shape)

    def by_stroke(self, values: np.ndarray) -> np.ndarray:
        """Each stroke's sum of `values`, which go with `frames` and `rows`."""
        return np.bincount(self._owners, self._shares * values, self._count)


def _shrunk(gains: np.ndarray, strokes: Strokes) -> np.ndarray:
    """Gains drawn towards the ratios that the score gives each drum's strokes, so that none is explained away."""
    levels = np.bincount(strokes.drums, gains) / (np.bincount(strokes.drums, strokes.gains) + _TINY)
    expected = levels[strokes.drums] * strokes.gains
    return (gains ** (1 - _GAIN_SHRINKAGE) * expected**_GAIN_SHRINKAGE).astype(np.float32)


def _template(prior: Prior, observed: np.ndarray, weights: np.ndarray, gains: np.ndarray, *, free: bool) -> np.ndarray:
    """From the sound that a drum's strokes were given, (lags, bands), and their summed gains at each lag, (lags, 1)."""
    if not gains.any():
        return prior.template
    strength = _PRIOR_STROKES * gains.mean()

    def drawn_towards(template: np.ndarray, axis: int | tuple[()]) -> np.ndarray:
        """The factors that fit `template` to the observed sound and to some strokes of its own, pooled over `axis`."""
        found = (observed + strength * template).sum(axis=axis, keepdims=True)
        return found / (((weights + strength) * template).sum(axis=axis, keepdims=True) + _TINY)

    template = prior.template * drawn_towards(prior.template, 0)  # equalised
    template *= drawn_towards(template, 1)  # made longer or shorter
    if free:
        template *= drawn_towards(template, ())
    # A drum dies away. Otherwise its tail would learn whatever usually follows it.
    least = np.minimum.accumulate(scipy.ndimage.uniform_filter1d(template, 3, axis=0)[_PEAK_FRAMES:])
    template[_PEAK_FRAMES:] = np.clip(_MOST_SWELL * least, 0, template[_PEAK_FRAMES:])
    if np.isfinite(prior.leeway):
        spectrum = prior.template.sum(axis=0) + _TINY
        scale = np.exp(np.average(np.log((template.sum(axis=0) + _TINY) / spectrum), weights=spectrum))
        template = np.minimum(template, prior.leeway * scale * prior.template.max(axis=0))
    return template.astype(np.float32)
