"""Improves a drum mask by what repeats in the song.

The guide hears only a moment at a time. But a drum sounds much the same at every stroke, over backing that changes, and
a note comes back over other drums. So each frame's drums are drawn towards those of the frames with the most similar
drums, and likewise its rest. The constants were chosen on the training songs and remixes of them.
"""

import numpy as np

_DRUM_PULL, _REST_PULL = 0.8, 0.4
_MOST_LOG_RATIO = 2.0
_DRUM_PEERS, _REST_PEERS = 8, 6
_DRUM_CONTEXT, _REST_CONTEXT = (-8, -3, -1, 0, 1, 3, 8), (-3, 0, 3)
_GROUP_FRAMES = 16  # each group gives one peer at most, so that the peers are different strokes
_SINGLE_BANDS, _NOTE_BANDS = 16, 80
_TINY = np.float32(1e-9)


def refined_by_repetition(mask: np.ndarray, magnitudes: np.ndarray) -> np.ndarray:
    """A better `mask` for some tens of seconds of `magnitudes`, both (frames, bands). The time grows with frames²."""
    if len(mask) // _GROUP_FRAMES < _DRUM_PEERS + 3:
        return mask
    magnitudes = magnitudes / (magnitudes.max() or 1)
    drums = mask * magnitudes
    rest = magnitudes - drums
    # Drums are told apart by their broad shape, and notes by their partials.
    coarse = np.add.reduceat(drums, _coarse_starts(mask.shape[1]), axis=1)
    peers = _peers(np.cbrt(coarse), _DRUM_CONTEXT, _DRUM_PEERS)
    # A peer counts where its own drums are least hidden.
    usual_drums = _sum(drums * mask, peers) / (_sum(mask, peers) + _TINY)
    usual_rest = _sum(rest, _peers(np.sqrt(rest[:, :_NOTE_BANDS]), _REST_CONTEXT, _REST_PEERS)) / _REST_PEERS
    odds = np.exp(_DRUM_PULL * _log_ratio(usual_drums, drums) - _REST_PULL * _log_ratio(usual_rest, rest))
    odds *= mask
    return odds / (odds + (1 - mask))


def _peers(shapes: np.ndarray, context: tuple[int, ...], count: int) -> np.ndarray:
    """For each frame, the `count` frames elsewhere whose `shapes`, with their context, are nearest: (frames, count)."""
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
    chosen = np.argpartition(-best, count - 1)[:, :count]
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
