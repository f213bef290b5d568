"""Finds one stroke wherever it recurs in a spectrogram, and models it there.

A stroke is what a stretch of frames adds to the sound just before it. The example holds whatever else began with it, so
the template is the median over its recurrences, in which that other sound differs.
"""

from dataclasses import dataclass

import numpy as np

from percussion_lab.dsp.sliding import sliding_max

LEAD = 3
"""Frames from the last one that is free of a stroke to its steepest rise, with windows four hops long."""
_COMPARED_FRAMES = 8
_APART_FRAMES = 5
_LEAST_COSINE, _LEAST_GAIN = 0.75, 0.3
_MOST_AVERAGED = 24
_ROUNDS = 2
_TINY = np.float32(1e-20)


@dataclass(frozen=True, eq=False)
class Strokes:
    """One sound, and its strokes."""

    template: np.ndarray
    """Magnitudes, (frames, bands)."""
    starts: np.ndarray
    """The frame at which each stroke's template begins."""
    gains: np.ndarray

    def model(self, frames: int) -> np.ndarray:
        """The magnitudes of all strokes, (frames, bands); powers add where they overlap."""
        power = np.zeros((frames + len(self.template), self.template.shape[1]), np.float32)
        for start, gain in zip(self.starts, self.gains, strict=True):
            power[start : start + len(self.template)] += np.square(gain * self.template)
        return np.sqrt(power[:frames])


def find_strokes(magnitudes: np.ndarray, weights: np.ndarray, first: int, stop: int) -> Strokes:
    """The strokes like the strongest that begins between the frames `first` and `stop`, up to which it lasts.

    Parameters
    ----------
    magnitudes
        (frames, bands), at any level.
    weights
        (bands,): how much each band counts when strokes are compared.
    """
    length = stop - first + LEAD
    padded = np.pad(magnitudes, ((LEAD, length + _COMPARED_FRAMES), (0, 0)))
    rises = np.maximum(np.diff(np.sqrt(padded[first + LEAD - 1 : stop + LEAD]), axis=0), 0) @ weights
    example = max(0, first + int(rises.argmax()) - LEAD + 1)
    length = max(stop - example, _COMPARED_FRAMES)

    def added(start: int) -> np.ndarray:
        return _added(padded[start + LEAD : start + LEAD + length], padded[start + LEAD - 1])

    template = added(example)
    for _ in range(_ROUNDS):
        starts, cosines = _matches(padded, len(magnitudes), template, weights, example)
        best = starts[np.argsort(-cosines)[:_MOST_AVERAGED]]
        template = np.median(
            [added(start) / (_gain(added(start), template, weights) + _TINY) for start in best], axis=0
        )
    starts, _ = _matches(padded, len(magnitudes), template, weights, example)
    return Strokes(template, starts, np.array([_gain(added(start), template, weights) for start in starts]))


def _added(magnitudes: np.ndarray, before: np.ndarray) -> np.ndarray:
    return np.sqrt(np.maximum(np.square(magnitudes) - np.square(before), 0))


def _gain(sound: np.ndarray, template: np.ndarray, weights: np.ndarray) -> np.float32:
    """The weighted median of the ratios, which other sound in some of the bands cannot raise."""
    sound, template = sound[:_COMPARED_FRAMES], template[:_COMPARED_FRAMES]
    ratios = (sound / (template + _TINY)).ravel()
    order = np.argsort(ratios)
    mass = np.cumsum((np.square(template) * weights).ravel()[order])
    return np.float32(ratios[order[np.searchsorted(mass, mass[-1] / 2)]] if mass[-1] else 0)


def _matches(
    padded: np.ndarray, frames: int, template: np.ndarray, weights: np.ndarray, example: int
) -> tuple[np.ndarray, np.ndarray]:
    """The starts at which the added sound has the template's shape, the example among them, and their cosines."""
    before = padded[LEAD - 1 :][:frames]
    products, sizes = np.zeros((2, frames), np.float32)
    for offset, row in enumerate(template[:_COMPARED_FRAMES]):
        sound = _added(padded[LEAD + offset :][:frames], before)
        products += np.sqrt(sound) @ (np.sqrt(row) * weights)
        sizes += sound @ weights
    size = template[:_COMPARED_FRAMES].sum(axis=0) @ weights + _TINY
    cosines = products / np.sqrt(sizes * size + _TINY)
    fit = products * cosines**2
    found = (fit >= sliding_max(fit, _APART_FRAMES)) & (cosines >= _LEAST_COSINE)
    found &= np.square(products / size) >= _LEAST_GAIN
    found[example] |= not found[max(0, example - _APART_FRAMES) : example + _APART_FRAMES + 1].any()
    return np.flatnonzero(found), cosines[found]
