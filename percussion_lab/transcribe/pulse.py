"""Finds pulses: how the period moves through a song, and where the pulses of such a period fall.

Periods are in frames of `beat_features`. Which pulse is the beat is for `beat_tracking` to say.
"""

from dataclasses import dataclass

import numpy as np
import scipy  # it loads its parts on first use, which is after the window has opened

from percussion_lab.transcribe.beat_features import FRAME_RATE, BeatFeatures

TEMPOS_BPM = 50 * 2 ** (np.arange(156) / 72)
"""50 to 222 beats a minute, 1% apart."""

_PERIODS = 60 * FRAME_RATE / TEMPOS_BPM
_WINDOW = 8 * FRAME_RATE
_HOP = FRAME_RATE
_PREFERENCE = 0.5  # per squared octave
_CLEAR_SALIENCE = 0.3
_DRIFT_COST = 0.015
_JUMP_COST = 1.5
_TIGHTNESS = 300.0
_OFF_BEAT = 0.6


@dataclass(frozen=True, eq=False)
class Pulse:
    """`periods` has a value per frame; `saliences`, the tempogram along them, one per second."""

    periods: np.ndarray
    saliences: np.ndarray

    @property
    def tempo_bpm(self) -> float:
        """The median tempo."""
        return 60 * FRAME_RATE / float(np.median(self.periods))


def tempogram(features: BeatFeatures) -> np.ndarray:
    """How well the 8 s around each second repeat at each of `TEMPOS_BPM`: (seconds, tempos), up to about 1.

    It is the autocorrelation of the accents, averaged over one to four periods.
    """
    curve = features.accents
    lags = _PERIODS * np.arange(1, 5)[:, None]
    below = lags.astype(int)
    longest = int(below.max()) + 2
    size = scipy.fft.next_fast_len(_WINDOW + longest, real=True)
    rows = []
    for centre in range(0, len(curve), _HOP):
        start = max(0, min(centre - _WINDOW // 2, len(curve) - _WINDOW))
        piece = curve[start : start + _WINDOW]
        correlation = scipy.fft.irfft(np.abs(scipy.fft.rfft(piece - piece.mean(), size)) ** 2, size)[:longest]
        # Long lags overlap less; making up for all of that would magnify chance.
        overlap = np.maximum(1 - np.arange(longest) / len(piece), 0.4)
        correlation /= overlap * (correlation[0] + 1e-3 * len(piece))
        rows.append((correlation[below] + (lags - below) * np.diff(correlation)[below]).mean(axis=0))
    return np.array(rows)


def pulse_near(saliences: np.ndarray, tempo_bpm: float, frames: int) -> Pulse:
    """The best path through a `tempogram` that prefers tempos near `tempo_bpm`. It may drift, or at a cost jump."""
    states = np.arange(len(TEMPOS_BPM))
    costs = np.minimum(_DRIFT_COST * np.abs(states[:, None] - states) ** 1.5, _JUMP_COST)
    # Where nothing repeats, the preference lapses too, so that the tempo holds.
    clearness = np.clip(saliences.max(axis=1, keepdims=True) / _CLEAR_SALIENCE, 0, 1)
    path = best_path(saliences - _PREFERENCE * clearness * np.log2(TEMPOS_BPM / tempo_bpm) ** 2, costs)
    seconds = np.arange(len(path))
    return Pulse(np.interp(np.arange(frames), seconds * _HOP, _PERIODS[path]), saliences[seconds, path])


def best_path(scores: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """Viterbi: the states that maximise `scores`, (steps, states), less the `costs`, (to, from), of the moves."""
    sources = np.zeros(scores.shape, np.int16)
    states = np.arange(scores.shape[1])
    totals = scores[0]
    for step in range(1, len(scores)):
        options = totals - costs
        sources[step] = options.argmax(axis=1)
        totals = options[states, sources[step]] + scores[step]
    path = np.full(len(scores), totals.argmax())
    for step in range(len(scores) - 1, 0, -1):
        path[step - 1] = sources[step, path[step]]
    return path


def pulse_times(features: BeatFeatures, pulse: Pulse) -> np.ndarray:
    """Seconds, a period apart, that fall on accents: dynamic programming as in Ellis's beat tracker.

    An accent half a period later counts too, so that a passage with strong off-beats does not pull the pulse over.
    """
    curve = features.accents
    count = len(curve)
    gains = curve + _OFF_BEAT * np.interp(np.arange(count) + pulse.periods / 2, np.arange(count), curve, right=0)
    gains -= gains.mean()
    totals = np.zeros(count)
    previous = np.full(count, -1)
    start = 0
    while start < count:
        period = pulse.periods[start]
        lags = np.arange(int(0.7 * period), int(1.4 * period) + 1)
        frames = np.arange(start, min(start + lags[0], count))  # none of these can precede another
        sources = frames[:, None] - lags
        options = np.where(sources >= 0, totals[np.maximum(sources, 0)], 0) - _TIGHTNESS * np.log(lags / period) ** 2
        best = options.argmax(axis=1)
        totals[frames] = gains[frames] + options.max(axis=1)
        previous[frames] = frames - lags[best]
        start += len(frames)
    last_period = max(0, count - round(pulse.periods[-1]))
    found = [last_period + int(totals[last_period:].argmax())]
    while previous[found[-1]] >= 0:
        found.append(int(previous[found[-1]]))
    return _off_the_swung_note(curve, np.array(found[::-1])) / FRAME_RATE


def _off_the_swung_note(curve: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """Swing is long, then short. A pulse that is followed by a short note has caught the note before the beat."""
    if len(frames) < 2:
        return frames
    peaks = scipy.ndimage.maximum_filter1d(curve, 5)
    on, third, half, two_thirds = (
        peaks[np.rint(frames[:-1] + share * np.diff(frames)).astype(int)].mean() for share in (0, 1 / 3, 1 / 2, 2 / 3)
    )
    return frames[:-1] + np.diff(frames) / 3 if third > max(0.4 * on, 1.5 * half, 1.5 * two_thirds) else frames
