"""Describes an instrument by its pitch, its partials and the way its notes move.

These say less about the microphone and the room than the paper's spectral envelope does, so they carry over better to
recordings from elsewhere.
"""

import numpy as np
import scipy.fft

from percussion_lab.audio.clip import Audio
from percussion_lab.dsp.stft import Stft
from percussion_lab.features.levelled import levelled
from percussion_lab.parallel import spans
from percussion_lab.progress import Progress, no_progress

STFT = Stft(1024, 320, 16000)
PARTIALS = 8
_PITCH_HZ = (50.0, 2200.0)
_SOUNDING_DB, _FLOOR_DB = -30.0, -60.0
_OCTAVE_MARGIN = 0.9  # a shorter period wins if it repeats this well, against the best
_LAG_STEPS = 2  # per sample
_SAME_NOTE = 0.7  # semitones from one frame to the next
_BAND_EDGES_HZ = 250 * 2 ** (np.arange(11) / 2)

DESCRIPTORS = (
    "level",
    "pitch",
    "aperiodicity",
    *(f"partial {number}" for number in range(1, PARTIALS + 1)),
    *(f"band from {low_hz:.0f} Hz" for low_hz in _BAND_EDGES_HZ[:-1]),
    "mean partial number",
    "odd against even",
    "irregularity",
    "between the partials",
)
_MOVES = (
    "lowest pitch",
    "highest pitch",
    "vibrato",
    "median slope",
    "share falling",
    "flutter",
    "shimmer",
    "fastest rise",
    "fastest fall",
    "dulling",
    "steady share",
)
PARTIAL_NAMES = (*(f"{moment} of {name}" for moment in ("mean", "deviation") for name in DESCRIPTORS), *_MOVES)
_LEVEL, _PITCH, _FIRST, _NUMBER = map(DESCRIPTORS.index, ("level", "pitch", "partial 1", "mean partial number"))


def partial_features(audio: Audio, progress: Progress = no_progress) -> np.ndarray:
    """The values that `PARTIAL_NAMES` names, over the frames within 30 dB of the loudest."""
    sound = levelled(audio, STFT.rate)
    frames = STFT.frame_count(len(sound))
    blocks = []
    for first, stop in spans(frames, 1024):
        progress(first / frames, "Measuring partials")
        blocks.append(describe_frames(np.square(STFT.magnitudes(sound, first, stop))))
    table = np.concatenate(blocks).astype(float)
    table[:, _LEVEL] = np.maximum(table[:, _LEVEL] - table[:, _LEVEL].max(), _FLOOR_DB)
    sounding = table[:, _LEVEL] > _SOUNDING_DB
    return np.concatenate([table[sounding].mean(axis=0), table[sounding].std(axis=0), _moves(table, sounding)])


def pitches(power: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For (frames, bins) of `STFT`: the pitch in Hz by the autocorrelation, and its height there, 1 if periodic."""
    size = _LAG_STEPS * STFT.size
    shortest, longest = (round(_LAG_STEPS * STFT.rate / hz) for hz in reversed(_PITCH_HZ))
    correlation = scipy.fft.irfft(power, size)[:, : longest + 2]
    of_window = scipy.fft.irfft(np.abs(scipy.fft.rfft(STFT.window)) ** 2, size)[: longest + 2]
    correlation *= of_window[0] / of_window / np.maximum(correlation[:, :1], np.float32(1e-30))
    before, at, after = (correlation[:, shortest + shift : longest + shift + 1] for shift in (-1, 0, 1))
    heights = np.where((at > before) & (at >= after), at, 0)
    best = (heights >= _OCTAVE_MARGIN * heights.max(axis=1, keepdims=True)).argmax(axis=1)
    before, at, after = (values[np.arange(len(power)), best] for values in (before, at, after))
    offset = np.clip(0.5 * (after - before) / np.maximum(2 * at - before - after, 1e-9), -0.5, 0.5)
    return _LAG_STEPS * STFT.rate / (shortest + best + offset), np.clip(at, 0, 1)


def describe_frames(power: np.ndarray) -> np.ndarray:
    """`DESCRIPTORS` of (frames, bins). Partials and bands are in dB against the frame, and pitch is a MIDI key."""
    pitch_hz, periodicity = pitches(power)
    total = power.sum(axis=1, dtype=float) + 1e-30
    summed = np.cumsum(power / total[:, None], axis=1)

    def shares(edges_hz: np.ndarray) -> np.ndarray:
        bins = np.minimum(edges_hz * (STFT.size / STFT.rate), STFT.bins - 1).astype(int)
        return np.diff(np.take_along_axis(summed, bins, axis=1), axis=1) + 10 ** (_FLOOR_DB / 10)

    halves = shares(pitch_hz[:, None] * (0.75 + np.arange(2 * PARTIALS + 1) / 2))
    partials, between = halves[:, ::2], halves[:, 1::2]
    partials_db = 10 * np.log10(partials)
    amplitudes = np.sqrt(partials)
    return np.column_stack(
        [
            10 * np.log10(total),
            69 + 12 * np.log2(pitch_hz / 440),
            np.log10(1.001 - periodicity),
            partials_db,
            10 * np.log10(shares(np.tile(_BAND_EDGES_HZ, (len(power), 1)))),
            np.log2(amplitudes @ np.arange(1, PARTIALS + 1) / amplitudes.sum(axis=1)),
            partials_db[:, 2::2].mean(axis=1) - partials_db[:, 1::2].mean(axis=1),
            np.abs(np.diff(partials_db[:, :6], 2, axis=1)).mean(axis=1),
            10 * np.log10(between[:, 1:].sum(axis=1) / partials[:, 1:].sum(axis=1)),
        ]
    )


def _moves(table: np.ndarray, sounding: np.ndarray) -> list[float]:
    """`_MOVES`: most are of the steps from frame to frame within a note."""
    steps = np.diff(table, axis=0, prepend=table[:1])
    held = sounding & np.roll(sounding, 1) & (np.abs(steps[:, _PITCH]) < _SAME_NOTE)
    within = steps[held] if held.any() else np.zeros_like(steps)
    slopes_db = within[:, _LEVEL]
    partial_steps_db = within[:, _FIRST : _FIRST + 4]
    level_db = np.maximum(table[:, _LEVEL], _SOUNDING_DB - 10)
    rises_db = np.diff(level_db, prepend=level_db[0])
    return [
        *np.percentile(table[held if held.any() else sounding, _PITCH], [10, 90]),
        np.log10(np.median(np.abs(within[:, _PITCH])) + 0.003),
        np.arcsinh(np.median(slopes_db) / 0.1),
        float(np.mean(slopes_db < 0)),
        np.log10(np.median(np.abs(np.diff(slopes_db, prepend=0))) + 0.01),
        np.log10(np.median(np.abs(partial_steps_db)) + 0.01),
        np.log10(np.percentile(np.maximum(rises_db, 0), 98) + 0.5),
        np.log10(np.percentile(np.maximum(-rises_db, 0), 95) + 0.5),
        np.arcsinh(np.median(within[:, _NUMBER]) / 0.003),
        held.sum() / sounding.sum(),
    ]
