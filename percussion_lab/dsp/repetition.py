"""Improves a drum mask by what repeats in the song, which the guide, hearing a moment at a time, cannot know.

A drum sounds much the same at every stroke, over backing that changes, and a note comes back over other drums. So each
frame is compared with its *peers*, the frames elsewhere with the most similar drums, or the most similar rest:

1. Its drums and its rest are each drawn towards their peers' magnitudes.
2. A low drum repeats even its waveform. In the mean of the peers, lined up in time, it stays and the bass cancels; the
   mask then rises where the mix is in phase with that mean, and falls where it is not.

The constants were fitted by least squares on the training songs and remixes of them.
"""

import numpy as np

from percussion_lab.parallel import spans

WAVEFORM_BANDS = 38
"""The bands that are single bins, up to 800 Hz, where kick and snare repeat their phase."""

_DRUM_PULL, _REST_PULL = 0.8, 0.4
_MOST_LOG_RATIO = 2.0
_DRUM_PEERS, _REST_PEERS, _WAVEFORM_PEERS = 8, 6, 16
_AGREEMENT_PULL, _USUAL_AGREEMENT, _PROJECTION_PULL = 0.8, 0.5, 3.6
_LAGS_S = np.linspace(-0.008, 0.008, 41)  # a little more than half a hop to each side
_WAVEFORM_CONTEXT = (-4, -2, 0, 2, 4)
_DRUM_CONTEXT, _REST_CONTEXT = (-8, -3, -1, 0, 1, 3, 8), (-3, 0, 3)
_GROUP_FRAMES = 16  # each group gives one peer at most, so that the peers are different strokes
_SINGLE_BANDS, _NOTE_BANDS = 16, 80
_TINY = np.float32(1e-9)


def refined_by_repetition(
    mask: np.ndarray, magnitudes: np.ndarray, lows: np.ndarray, lows_hz: np.ndarray
) -> np.ndarray:
    """A better `mask` for some tens of seconds of `magnitudes`, both (frames, bands). The time grows with frames².

    `lows` is the complex spectrum in the first bands, (channels, frames, bins), at the frequencies `lows_hz`.
    """
    available = len(mask) // _GROUP_FRAMES - 3
    if available < _DRUM_PEERS:
        return mask
    magnitudes = magnitudes / (magnitudes.max() or 1)
    drums = mask * magnitudes
    rest = magnitudes - drums
    # Drums are told apart by their broad shape, and notes by their partials.
    coarse = np.add.reduceat(drums, _coarse_starts(mask.shape[1]), axis=1)
    all_peers = _peers(np.cbrt(coarse), _DRUM_CONTEXT, min(available, _WAVEFORM_PEERS))
    peers = all_peers[:, :_DRUM_PEERS]
    # A peer counts where its own drums are least hidden.
    usual_drums = _sum(drums * mask, peers) / (_sum(mask, peers) + _TINY)
    usual_rest = _sum(rest, _peers(np.sqrt(rest[:, :_NOTE_BANDS]), _REST_CONTEXT, _REST_PEERS)) / _REST_PEERS
    odds = np.exp(_DRUM_PULL * _log_ratio(usual_drums, drums) - _REST_PULL * _log_ratio(usual_rest, rest))
    odds *= mask
    refined = odds / (odds + (1 - mask))
    low = refined[:, : len(lows_hz)]
    low += low * (1 - low) * _waveform_evidence(_downmix(lows), lows_hz, low, all_peers)
    return np.clip(refined, 0, 1, out=refined)


def _waveform_evidence(mix: np.ndarray, lows_hz: np.ndarray, mask: np.ndarray, peers: np.ndarray) -> np.ndarray:
    """Positive where the peers' waveform says that there are more drums than `mask` does: (frames, bins)."""
    delays = np.exp(2j * np.pi * np.outer(lows_hz, _LAGS_S)).astype(np.complex64)
    advances = np.ascontiguousarray(delays.T.conj())
    # Lags are found where the drums are clearest, with the strongest bins toned down.
    clear = mix * np.square(mask)
    clear /= np.sqrt(np.abs(clear) + _TINY)
    reach = max(_WAVEFORM_CONTEXT)
    clear = np.pad(clear, ((reach, reach), (0, 0)))
    context = np.stack([clear[reach + offset :][: len(mix)] for offset in _WAVEFORM_CONTEXT], axis=1)
    conjugates = context.conj()
    sizes = np.abs(context).reshape(len(mix), -1)
    evidence = np.empty_like(mask)
    for start, stop in spans(len(mix), 64):
        own = slice(start, stop)
        others = peers[start:stop]
        cross = (context[own, None] * conjugates[others]).sum(axis=2)
        correlations = (cross.reshape(-1, len(lows_hz)) @ delays).real.reshape(*others.shape, -1)
        match = correlations.max(axis=2, keepdims=True) / (sizes[others] @ sizes[own, :, None] + _TINY)
        weights = mask[others] * np.square(np.maximum(match, 0)) + _TINY
        weighted = mix[others] * advances[correlations.argmax(axis=2)] * (weights / weights.sum(axis=1, keepdims=True))
        drums = weighted * mask[others]
        # Of length 1 where all peers' drums are in phase, and near 0 where they are at random.
        consensus = drums.sum(axis=1) / (np.abs(drums).sum(axis=1) + _TINY)
        size = np.abs(mix[own]) + _TINY
        unturn = mix[own].conj() / size
        projection = np.clip((weighted.sum(axis=1) * unturn).real / size, 0, 1)
        evidence[own] = _AGREEMENT_PULL * ((consensus * unturn).real - _USUAL_AGREEMENT)
        evidence[own] += _PROJECTION_PULL * (projection - mask[own]) * np.square(np.abs(consensus))
    return evidence


def _downmix(spectra: np.ndarray) -> np.ndarray:
    """The channels' sum, with a largest magnitude of one. Those out of phase with the strongest are flipped."""
    rows = spectra.reshape(len(spectra), -1) / (np.abs(spectra).max() or 1)
    products = (rows @ rows.conj().T).real
    mix = np.sign(products[products.diagonal().argmax()]) @ rows
    return (mix / (np.abs(mix).max() or 1)).reshape(spectra.shape[1:])


def _peers(shapes: np.ndarray, context: tuple[int, ...], count: int) -> np.ndarray:
    """For each frame, the `count` frames elsewhere whose `shapes`, with their context, are nearest, in that order."""
    frames = np.arange(len(shapes))
    stacked = np.hstack([shapes.take(frames + offset, axis=0, mode="clip") for offset in context])
    groups = len(frames) // _GROUP_FRAMES
    # Ordered by place within the group, so that the best of each group is a maximum over whole rows.
    candidates = stacked[frames[: groups * _GROUP_FRAMES].reshape(groups, -1).T.ravel()]
    nearness = stacked @ candidates.T
    nearness -= 0.5 * np.square(candidates).sum(axis=1)
    nearness = nearness.reshape(len(frames), _GROUP_FRAMES, groups)
    best = nearness.max(axis=1)
    best[np.abs(frames[:, None] // _GROUP_FRAMES - np.arange(groups)) < 2] = -np.inf
    chosen = np.argsort(-best)[:, :count]
    return chosen * _GROUP_FRAMES + nearness[frames[:, None], :, chosen].argmax(axis=2)


def _coarse_starts(bands: int) -> np.ndarray:
    starts = np.r_[:_SINGLE_BANDS, _SINGLE_BANDS:40:3, 40:bands:8]
    return starts[starts < bands]


def _sum(values: np.ndarray, peers: np.ndarray) -> np.ndarray:
    total = values[peers[:, 0]]
    for column in peers.T[1:]:
        total += values[column]
    return total


def _log_ratio(usual: np.ndarray, present: np.ndarray) -> np.ndarray:
    return np.clip(np.log((usual + _TINY) / (present + _TINY)), -_MOST_LOG_RATIO, _MOST_LOG_RATIO)
