"""A frame's *peers*: the frames elsewhere in a song that sound most like it, and how to line their waveforms up."""

from dataclasses import dataclass

import numpy as np

from percussion_lab.parallel import spans

WAVEFORM_BANDS = 38
"""The bands that are single bins, up to 800 Hz, where kick and snare repeat their phase."""
TINY = np.float32(1e-9)
BLOCK_FRAMES = 64
"""The peers' spectra of this many frames stay in the processor's cache."""

_WAVEFORM_CONTEXT = (-4, -2, 0, 2, 4)
_DRUM_CONTEXT, _NOTE_CONTEXT, _BASS_CONTEXT = (-8, -3, -1, 0, 1, 3, 8), (-3, 0, 3), (-6, -3, 0, 3, 6)
_GROUP_FRAMES = 16  # each group gives one peer at most, so that the peers are different strokes
_SINGLE_BANDS, _BASS_BANDS, _NOTE_BANDS = 16, 20, 80


@dataclass(frozen=True, eq=False)
class Alignment:
    """How each frame's peers fit it."""

    matches: np.ndarray
    """(frames, peers): 1 where the two have the same phase in every bin."""
    lags: np.ndarray
    """(frames, peers): rows of `advances`."""
    advances: np.ndarray
    """(lags, bins): the turns of phase that move a peer by each lag."""


def peers_available(frames: int) -> int:
    """How many peers every frame has, in a sound of this length."""
    return frames // _GROUP_FRAMES - 3


def drum_peers(drums: np.ndarray, count: int) -> np.ndarray:
    """(frames, count), nearest first, from magnitudes (frames, bands). Drums are told apart by their broad shape."""
    starts = np.r_[:_SINGLE_BANDS, _SINGLE_BANDS:40:3, 40 : drums.shape[1] : 8]
    coarse = np.add.reduceat(drums, starts[starts < drums.shape[1]], axis=1)
    return _nearest(np.cbrt(coarse), _DRUM_CONTEXT, count)


def note_peers(rest: np.ndarray, count: int) -> np.ndarray:
    """The same for notes, which are told apart by their partials."""
    return _nearest(np.sqrt(rest[:, :_NOTE_BANDS]), _NOTE_CONTEXT, count)


def bass_peers(rest: np.ndarray, count: int) -> np.ndarray:
    """The same for the notes below 430 Hz."""
    return _nearest(np.sqrt(rest[:, :_BASS_BANDS]), _BASS_CONTEXT, count)


def over_peers(operation: np.ufunc, values: np.ndarray, peers: np.ndarray) -> np.ndarray:
    """For each frame, its peers' rows of `values` reduced to one: their sum with `np.add`, and so on."""
    result = values[peers[:, 0]]
    for column in peers.T[1:]:
        operation(result, values[column], out=result)
    return result


def lined_up(spectra: np.ndarray, frequencies_hz: np.ndarray, peers: np.ndarray, lags_s: np.ndarray) -> Alignment:
    """Finds which of `lags_s` fits each peer best, in complex `spectra` (frames, bins) with a peak of about one."""
    delays = np.exp(2j * np.pi * np.outer(frequencies_hz, lags_s)).astype(np.complex64)
    # The real part of a complex product, as a real one of half the cost.
    real_delays = np.stack([delays.real, -delays.imag], axis=1).reshape(-1, len(lags_s))
    reach = max(_WAVEFORM_CONTEXT)
    toned_down = np.pad(spectra / np.sqrt(np.abs(spectra) + TINY), ((reach, reach), (0, 0))).astype(np.complex64)
    context = np.stack([toned_down[reach + offset :][: len(spectra)] for offset in _WAVEFORM_CONTEXT], axis=1)
    conjugates = context.conj()
    sizes = np.abs(context).reshape(len(spectra), -1)
    matches, lags = np.empty(peers.shape, np.float32), np.empty(peers.shape, np.intp)
    for span in spans(len(spectra), BLOCK_FRAMES):
        own = slice(*span)
        others = peers[own]
        cross = (context[own, None] * conjugates[others]).sum(axis=2)
        correlations = (cross.view(np.float32).reshape(others.size, -1) @ real_delays).reshape(*others.shape, -1)
        lags[own] = correlations.argmax(axis=2)
        best = np.take_along_axis(correlations, lags[own, :, None], axis=2)
        matches[own] = (best / (sizes[others] @ sizes[own, :, None] + TINY))[..., 0]
    return Alignment(np.maximum(matches, 0), lags, np.ascontiguousarray(delays.T.conj()))


def channel_signs(spectra: np.ndarray) -> np.ndarray:
    """For each channel of complex (channels, frames, bins), -1 if it is out of phase with the strongest, else 1."""
    rows = spectra.reshape(len(spectra), -1) / (np.abs(spectra).max() or 1)
    products = (rows @ rows.conj().T).real
    signs: np.ndarray = np.sign(products[products.diagonal().argmax()])
    return signs


def _nearest(shapes: np.ndarray, context: tuple[int, ...], count: int) -> np.ndarray:
    """For each frame, the `count` frames elsewhere whose `shapes`, with their context, are nearest, in that order."""
    frames = np.arange(len(shapes))
    stacked = np.hstack([shapes.take(frames + offset, axis=0, mode="clip") for offset in context])
    groups = len(frames) // _GROUP_FRAMES
    # Ordered by place within the group, so that the best of each group is a maximum over whole rows.
    candidates = stacked[frames[: groups * _GROUP_FRAMES].reshape(groups, -1).T.ravel()]
    # Half the squared distance, negated and less what is the same for all candidates, as one product.
    candidates = np.column_stack([candidates, -0.5 * np.square(candidates).sum(axis=1)])
    nearness = np.column_stack([stacked, np.ones_like(stacked[:, 0])]) @ candidates.T
    nearness = nearness.reshape(len(frames), _GROUP_FRAMES, groups)
    best = nearness.max(axis=1)
    best[np.abs(frames[:, None] // _GROUP_FRAMES - np.arange(groups)) < 2] = -np.inf
    chosen = np.argpartition(-best, count - 1)[:, :count]
    chosen = np.take_along_axis(chosen, np.argsort(-np.take_along_axis(best, chosen, axis=1)), axis=1)
    return chosen * _GROUP_FRAMES + nearness[frames[:, None], :, chosen].argmax(axis=2)
