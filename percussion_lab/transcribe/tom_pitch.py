"""Tells a song's toms apart by pitch, and gives each a General MIDI key."""

import itertools

import numpy as np

from percussion_lab.audio.voices import TOM_PITCHES_HZ

TOM_KEYS = tuple(TOM_PITCHES_HZ)
_USUAL_OCTAVES = np.log2(list(TOM_PITCHES_HZ.values()))
_RANGE_HZ = (60, 330)
_BEFORE, _AFTER = np.arange(-4, -2), np.arange(2, 8)  # frames; the pitch of the attack itself is sharp and blurred
_DISCOUNT = 0.4
_SPREAD_OCTAVES = 0.06
_LEAST_SUPPORT = 0.4


def pitches_hz(magnitudes: np.ndarray, mask: np.ndarray, centres_hz: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """For strokes at `frames`, the frequency where `magnitudes` rise most under `mask`, both (frames, bands)."""
    bands = slice(*np.searchsorted(centres_hz, _RANGE_HZ))

    def means(values: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        places = frames[:, None] + offsets
        inside = np.clip(places, 0, len(mask) - 1)
        return (values[inside, bands] * (places >= 0)[..., None]).mean(axis=1)

    # The same tom may still ring from its last stroke, so what was there before is only discounted.
    rises = np.maximum(means(magnitudes, _AFTER) - _DISCOUNT * means(magnitudes, _BEFORE), 0)
    added = rises * means(mask, _AFTER) + 1e-20
    near = np.abs(np.arange(added.shape[1]) - added.argmax(axis=1)[:, None]) <= 1
    weights = near * added.astype(float) ** 2
    return weights @ centres_hz[bands] / weights.sum(axis=1)


def tom_keys(strokes_hz: np.ndarray, confidences: np.ndarray) -> np.ndarray:
    """One of `TOM_KEYS` for each stroke. Strokes of about one pitch share a key, and a higher tom has a higher key."""
    if not len(strokes_hz):
        return np.zeros(0, int)
    octaves = np.log2(strokes_hz)
    grid = np.arange(octaves.min() - 0.1, octaves.max() + 0.1, 0.01)
    density = np.exp(-0.5 * ((grid[:, None] - octaves) / _SPREAD_OCTAVES) ** 2) @ confidences**2
    modes = 1 + np.flatnonzero((density[1:-1] > density[:-2]) & (density[1:-1] >= density[2:]))
    modes = modes[density[modes] >= min(_LEAST_SUPPORT, density[modes].max())]
    toms = np.sort(grid[modes[np.argsort(-density[modes])[: len(TOM_KEYS)]]])
    choices = np.array(list(itertools.combinations(range(len(TOM_KEYS)), len(toms))))
    places = choices[np.square(_USUAL_OCTAVES[choices] - toms).sum(axis=1).argmin()]
    return np.take(TOM_KEYS, places[np.abs(octaves[:, None] - toms).argmin(axis=1)])
