"""Tracks beats and downbeats: follows a pulse near each of several tempos, finds its bars, and keeps the best."""

from collections.abc import Iterable

import numpy as np
import scipy  # it loads scipy.linalg on first use, which is after the window has opened

from percussion_lab.audio.clip import Audio
from percussion_lab.progress import Progress, no_progress, within
from percussion_lab.transcribe.bars import Bars, find_bars
from percussion_lab.transcribe.beat_features import CURVES, BeatFeatures, beat_features
from percussion_lab.transcribe.beat_grid import BeatGrid
from percussion_lab.transcribe.hit import Hit
from percussion_lab.transcribe.pulse import Pulse, pulse_near, pulse_times, tempogram

_PREFERRED_BPM = (60, 75, 92, 112, 136, 165, 200)
_USUAL_BPM = 130
_LEAST_BEATS = 4
_LEAST_SALIENCE = 0.15
_ENOUGH_S = 20  # so much of a long song with a pulse gives it beats
_SAME_STROKE_S = 0.03
_STIFFNESS = 2.0
_STEADY_S = 0.006


def track_beats(audio: Audio, hits: Iterable[Hit], progress: Progress = no_progress) -> BeatGrid:
    """The beats and bars of a mix, from its first note to its last; an empty grid if it has no pulse.

    `hits` are the hits that count, under any names of `KIT`. They may be none: the mix's onsets and harmony are
    used throughout. Tempos are from 50 to 222 beats a minute, and bars have 3, 4, 5 or 7 beats.
    """
    return grid_of(beat_features(audio, hits, within(progress, 0, 0.7)), within(progress, 0.7, 1))


def grid_of(features: BeatFeatures, progress: Progress = no_progress) -> BeatGrid:
    """The tracking proper."""
    saliences = tempogram(features)
    first_s, last_s = features.span_s
    options: dict[int, tuple[Pulse, Bars]] = {}
    for index, preferred_bpm in enumerate(_PREFERRED_BPM):
        progress(index / len(_PREFERRED_BPM), "Finding beats")
        pulse = pulse_near(saliences, preferred_bpm, len(features))
        if round(pulse.tempo_bpm) not in options:
            pulses_s = pulse_times(features, pulse)
            if np.count_nonzero((pulses_s >= first_s) & (pulses_s <= last_s)) >= _LEAST_BEATS:
                options[round(pulse.tempo_bpm)] = (pulse, find_bars(features, pulses_s))
    if not any(_clearness(features, pulse) >= _LEAST_SALIENCE for pulse, _ in options.values()):
        return BeatGrid()
    _, bars = max(options.values(), key=lambda option: _plausibility(features, *option))
    times_s = np.round(np.maximum(_refined(features, bars.times_s), 0), 4)
    inside = times_s <= features.duration_s
    if np.count_nonzero(inside) < 2:
        return BeatGrid()
    return BeatGrid(tuple(times_s[inside].tolist()), tuple(bars.numbers[inside].tolist()))


def _clearness(features: BeatFeatures, pulse: Pulse) -> float:
    """The salience in the clearer part of the song, less what chance gives a short one."""
    first_s, last_s = features.span_s
    sounding = pulse.saliences[int(first_s) : int(last_s) + 1]
    return float(np.quantile(sounding, max(0.7, 1 - _ENOUGH_S / len(sounding)))) - 0.3 / (last_s - first_s)


def _plausibility(features: BeatFeatures, pulse: Pulse, bars: Bars) -> float:
    """The weights are rounded from a softmax regression that picks the true tempo among a song's pulses."""
    octaves = np.log2(pulse.tempo_bpm / _USUAL_BPM)
    repeating = 5.0 * pulse.saliences.mean() + 6.4 * bars.repetition
    return float(repeating + 0.5 * bars.fit + 1.9 * _backbeat(features, bars) - 3.7 * octaves**2)


def _backbeat(features: BeatFeatures, bars: Bars) -> float:
    """The share of the snare that is played evenly on 2 and 4, or in other metres on the weak beats."""
    snare = CURVES.index("snare")
    on_beats = features.at(bars.times_s)[:, snare]
    if bars.metre == 4:
        wanted = 2 * min(on_beats[bars.numbers == 2].sum(), on_beats[bars.numbers == 4].sum())
    else:
        wanted = 0.7 * on_beats[bars.numbers > 1].sum()
    curve = features.curves[:, snare]
    strokes = curve[1:-1][(curve[1:-1] > curve[:-2]) & (curve[1:-1] >= curve[2:])]
    return float(wanted / (strokes.sum() + 1))


def _refined(features: BeatFeatures, times_s: np.ndarray) -> np.ndarray:
    """Beats are drawn to the hits beside them, and evened out: a DAW's tempo should not follow each stroke."""
    strokes_s = features.strokes_s
    first, stop = np.searchsorted(strokes_s, [times_s - _SAME_STROKE_S, times_s + _SAME_STROKE_S])
    sums_s = np.concatenate([[0], np.cumsum(strokes_s)])
    struck = stop > first
    targets_s = np.where(struck, (sums_s[stop] - sums_s[first]) / np.maximum(stop - first, 1), times_s)
    weights = np.where(struck, 1, 0.02 + 0.3 * np.minimum(features.at(times_s).max(axis=1), 1))
    jumps = np.flatnonzero(np.abs(np.diff(np.log(np.diff(times_s)))) > 0.15) + 1
    return np.concatenate(
        [_smoothed(*run) for run in zip(np.split(targets_s, jumps), np.split(weights, jumps), strict=True)]
    )


def _smoothed(times_s: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Weighted least squares with a penalty on second differences; a straight line if that is as good as one."""
    count = len(times_s)
    if count < 3:
        return times_s
    bands = np.zeros((3, count))
    bands[0, 2:] = 1
    bands[1, 1:] = np.convolve(np.ones(count - 2), [-2, -2])
    bands[2] = np.convolve(np.ones(count - 2), [1, 4, 1]) + weights / _STIFFNESS
    smooth_s = scipy.linalg.solveh_banded(bands, weights * times_s / _STIFFNESS)
    line_s = np.polyval(np.polyfit(np.arange(count), times_s, 1, w=np.sqrt(weights)), np.arange(count))
    strays_s = np.sqrt(weights) * np.abs(smooth_s - line_s)
    steady = np.sqrt(np.sum(strays_s**2) / weights.sum()) < _STEADY_S and strays_s.max() < 4 * _STEADY_S
    return line_s if steady else smooth_s
