"""The 26 features of Battenberg's section 5.5, from which the SVM tells whether a component is percussive.

None depends on the level. Spectra are first moved to one grid of frequencies, and times are in seconds, so the sample
rate matters only by what a low one leaves out. The gain's features are taken over stretches of about 20 s.
"""

import numpy as np
import scipy  # it loads scipy.fft on first use, which is after the window has opened

from percussion_lab.dsp.bands import mel_bands, mfcc
from percussion_lab.dsp.interpolate import Regrid
from percussion_lab.dsp.sliding import sliding_max

TITLES = {
    "percussiveness": "Percussiveness",
    "noise_likeness": "Noise-likeness",
    "typical_noise_likeness": "Typical spectrum's noise-likeness",
    "flatness": "Spectral flatness",
    "typical_flatness": "Typical spectrum's flatness",
    "peak_gain_ratio": "Peak gain ratio",
    "max_gain_ratio": "Max gain ratio",
    "onset_onset_ratio": "Onset-onset ratio",
    "periodicity": "Periodicity",
    "harmonicity": "Harmonicity",
    "noisiness": "Noisiness",
    "presence": "Presence",
    "impulsiveness": "Impulsiveness",
    "energy": "Share of the energy",
    "heuristic_product": "Heuristic product",
    "centroid_hz": "Spectral centroid (Hz)",
    **{f"mfcc_{number}": f"MFCC {number}" for number in range(1, 11)},
}
"""Name: title, in the paper's order."""
NAMES = tuple(TITLES)
ELIMINATED = tuple(NAMES[number - 1] for number in (6, 11, 12, 13, 17, 18, 21, 25))
"""Those that section 6.2.1 leaves out, for its set of 18."""

_PRODUCT_POWERS = np.array([2, 1, 1, 1, 0, 4, 2, 2, 2, 2, 0, 1, 0, 2])  # table 5.1
_GRID_HZ = np.arange(2, 1487) * (44100 / 4096)  # the paper's bins from 20 Hz to 16 kHz, where lossy codecs stop
_SPECTRUM_FLOOR = 1e-5
_STRETCH_S, _MOST_STRETCHES = 20.0, 4
_MAXIMA_APART_S = 0.068
_DECAY_S = 0.06
_AROUND_S = 0.03
_PRESENCE_S = 100 * 256 / 44100
_PERIODS_S = (0.2, 5.0)
_MODULATION_HZ = (0.5, 20.0)
_NOISE_WIDTH = 4.0  # of the Gaussian kernel, in bins
_TYPICAL_SHARE, _MOST_TYPICAL_FRAMES = 0.05, 31
_TINY = 1e-12


def title(name: str) -> str:
    """What to call a feature in front of people, whether it is one of the 26 or a method's own."""
    return TITLES.get(name, name.replace("_", " ").capitalize())


def component_features(
    spectra: np.ndarray,
    gains: np.ndarray,
    typical: np.ndarray,
    energy_shares: np.ndarray,
    *,
    frequencies_hz: np.ndarray,
    frame_rate: float,
    onset_frames: np.ndarray,
    peak_frames: np.ndarray,
) -> list[dict[str, float]]:
    """The features of each component, by name.

    `spectra` and their `typical` spectra are (components, frequencies), `gains` is (components, frames), and
    `energy_shares` is each one's part of the whole model. The onsets and onset-peaks are indices into `gains`.
    """
    grid_hz = _GRID_HZ[: max(2, int(np.searchsorted(_GRID_HZ, frequencies_hz[-1])))]
    to_grid = Regrid(frequencies_hz, grid_hz)
    spectra, typical = (np.maximum(_peak_at_one(to_grid(each)), _SPECTRUM_FLOOR) for each in (spectra, typical))
    columns = gain_features(gains, frame_rate, onset_frames, peak_frames) | {
        "noise_likeness": _noise_likeness(spectra),
        "typical_noise_likeness": _noise_likeness(typical),
        "flatness": _flatness(spectra),
        "typical_flatness": _flatness(typical),
        "energy": energy_shares,
        "centroid_hz": spectra @ grid_hz / spectra.sum(axis=1),
    }
    factors = np.maximum([columns[name] for name in NAMES[: len(_PRODUCT_POWERS)]], 1e-4)
    columns["heuristic_product"] = np.exp(_PRODUCT_POWERS @ np.log(factors) / _PRODUCT_POWERS.sum())
    # Coefficient 0 is the level, so the first ten are taken from 1.
    cepstra = mfcc(spectra, mel_bands(grid_hz, 40, high_hz=_GRID_HZ[-1]), 11, floor_db=-60.0)
    columns |= {f"mfcc_{number}": cepstra[:, number] for number in range(1, 11)}
    return [dict(zip(NAMES, row, strict=True)) for row in np.array([columns[name] for name in NAMES]).T.tolist()]


def typical_frames(gains: np.ndarray, total_gain: np.ndarray) -> np.ndarray:
    """For each component, the frames whose significance (equation 5.1) is in its top 5%: (components, chosen).

    `total_gain` is the sum over all components. Neighbouring frames are nearly alike, so an even sample is kept.
    """
    count = max(1, round(_TYPICAL_SHARE * gains.shape[1]))
    sample = np.linspace(0, count - 1, min(count, _MOST_TYPICAL_FRAMES)).round().astype(int)
    return np.array(
        [np.sort(np.argpartition(-(gain**2) / (total_gain + _TINY), count - 1)[:count])[sample] for gain in gains]
    )


def median_spectrum(magnitudes: np.ndarray) -> np.ndarray:
    """The median over the frames of (frames, bins). Sorting is several times faster than `np.median` here."""
    ordered = np.sort(np.ascontiguousarray(magnitudes.T))
    return (ordered[:, (len(magnitudes) - 1) // 2] + ordered[:, len(magnitudes) // 2]) / 2


def gain_maxima(gain: np.ndarray, frame_rate: float) -> np.ndarray:
    """The frames of the legitimate maxima: largest within 68 ms, and parted by dips to half of both neighbours."""
    largest = gain >= sliding_max(gain, round(_MAXIMA_APART_S * frame_rate))
    tops = np.flatnonzero(largest & (gain > 1e-3 * gain.max()) & (gain > np.concatenate([[0], gain[:-1]])))
    kept: list[int] = []
    height = dip = 0.0
    valleys = np.minimum.reduceat(gain, tops).tolist() if len(tops) else []
    for top, value, valley in zip(tops.tolist(), gain[tops].tolist(), valleys, strict=True):
        if not kept or dip <= 0.5 * min(height, value):
            kept.append(top)
        elif value > height:
            kept[-1] = top
        else:
            dip = min(dip, valley)
            continue
        height, dip = value, valley
    return np.array(kept, int)


def gain_features(
    gains: np.ndarray, frame_rate: float, onset_frames: np.ndarray, peak_frames: np.ndarray
) -> dict[str, np.ndarray]:
    """Features 1 and 6 to 13: means over the stretches where each component is strongest, weighted by strength."""
    components, frames = gains.shape
    count = max(1, round(frames / (_STRETCH_S * frame_rate)))
    marks = np.zeros((2, frames), np.float32)
    marks[0, onset_frames] = marks[1, peak_frames] = 1
    reach = round(_AROUND_S * frame_rate)
    near = sliding_max(marks, reach)[:, : frames - frames % count].reshape(2, count, -1)
    stretches = gains[:, : frames - frames % count].reshape(components, count, -1)
    strength = stretches.sum(axis=2, dtype=float) + _TINY
    chosen = np.argsort(-strength, axis=1, kind="stable")[:, :_MOST_STRETCHES]
    rows = np.arange(components)[:, None]
    weights = strength[rows, chosen] / strength[rows, chosen].sum(axis=1, keepdims=True)
    picked = _peak_at_one(stretches[rows, chosen].reshape(chosen.size, -1))
    columns = _stretch_features(picked, frame_rate, *near[:, chosen.ravel()])
    return {name: (values.reshape(chosen.shape) * weights).sum(axis=1) for name, values in columns.items()}


def _stretch_features(
    gains: np.ndarray, frame_rate: float, near_onset: np.ndarray, near_peak: np.ndarray
) -> dict[str, np.ndarray]:
    frames = gains.shape[1]
    maxima = np.zeros_like(gains)
    for row, gain in zip(maxima, gains, strict=True):
        row[gain_maxima(gain, frame_rate)] = 1
    # The analysis window rounds off even a click, so the kernel rises as fast as a window does.
    reach = round(4 * _DECAY_S * frame_rate)
    times_s = np.arange(-reach, reach + 1) / frame_rate
    stroke = np.where(times_s < 0, np.exp(-0.5 * (times_s / 0.02) ** 2), np.exp(-times_s / _DECAY_S))
    rises = np.maximum(np.diff(gains, prepend=gains[:, :1]), 0)
    presence = sliding_max(gains, round(_PRESENCE_S * frame_rate / 2)).mean(axis=1)
    size = scipy.fft.next_fast_len(2 * max(frames, round(_STRETCH_S * frame_rate)), real=True)
    power = np.abs(scipy.fft.rfft(gains - gains.mean(axis=1, keepdims=True), size)) ** 2
    low, high = (round(hz * size / frame_rate) for hz in _MODULATION_HZ)
    return {
        "percussiveness": _correlation(_convolved(maxima * gains, stroke), gains),
        "peak_gain_ratio": _share(gains, near_peak),
        "max_gain_ratio": _share(gains, sliding_max(maxima, round(_AROUND_S * frame_rate))),
        "onset_onset_ratio": _share(rises, near_onset),
        "periodicity": _periodicity(scipy.fft.irfft(power, size)[:, :frames], frame_rate),
        "harmonicity": _harmonicity(power[:, :high], low, gains.sum(axis=1) ** 2),
        "noisiness": _noise_likeness(power[:, 1:high]),
        "presence": presence,
        # As a logarithm, or a few single clicks would take up the whole of the scaled range.
        "impulsiveness": np.log2((presence + _TINY) / (gains.mean(axis=1) + _TINY)),
    }


def _periodicity(autocorrelation: np.ndarray, frame_rate: float) -> np.ndarray:
    low, high = (round(period_s * frame_rate) for period_s in _PERIODS_S)
    frames = autocorrelation.shape[1]
    lags = np.arange(min(high, frames // 2) + 1)
    unbiased = autocorrelation[:, lags] * (frames / (frames - lags)).astype(np.float32)
    # Only a local maximum is a period; a slow swell is merely like itself a moment later.
    peaks = np.where(unbiased >= sliding_max(unbiased, 1), unbiased, 0)
    return np.minimum(peaks[:, low:].max(axis=1, initial=0) / (autocorrelation[:, 0] + _TINY), 1)


def _harmonicity(power: np.ndarray, lowest: int, constant: np.ndarray) -> np.ndarray:
    """The strongest line and its multiples over the line at zero; the root of it, for the same reason as above."""
    lowest = min(lowest, power.shape[1] - 1)
    nearby = sliding_max(power, 4)
    lines = [row[line::line].sum() for row, line in zip(nearby, lowest + power[:, lowest:].argmax(axis=1), strict=True)]
    return np.sqrt(np.array(lines) / (constant + _TINY))


def _noise_likeness(spectra: np.ndarray) -> np.ndarray:
    """Uhle's measure: the correlation of a spectrum with Gaussians placed on its local maxima."""
    spectra = _peak_at_one(spectra)
    offsets = np.arange(-round(4 * _NOISE_WIDTH), round(4 * _NOISE_WIDTH) + 1)
    maxima = np.where(spectra >= sliding_max(spectra, 1), spectra, 0)
    return _correlation(_convolved(maxima, np.exp(-0.5 * (offsets / _NOISE_WIDTH) ** 2)), spectra)


def _flatness(spectra: np.ndarray) -> np.ndarray:
    return np.exp(np.log(spectra).mean(axis=1)) / spectra.mean(axis=1)


def _share(values: np.ndarray, inside: np.ndarray) -> np.ndarray:
    squares = np.square(values)
    return (squares * inside).sum(axis=1) / (squares.sum(axis=1) + _TINY)


def _convolved(rows: np.ndarray, kernel: np.ndarray) -> np.ndarray:
    size = scipy.fft.next_fast_len(rows.shape[1] + len(kernel), real=True)
    product = scipy.fft.rfft(rows, size) * scipy.fft.rfft(kernel.astype(np.float32), size)
    return scipy.fft.irfft(product, size)[:, len(kernel) // 2 :][:, : rows.shape[1]]


def _correlation(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    first, second = (rows - rows.mean(axis=1, keepdims=True) for rows in (first, second))
    spread = np.sqrt(np.square(first).sum(axis=1) * np.square(second).sum(axis=1))
    return (first * second).sum(axis=1) / (spread + 1e-6)


def _peak_at_one(rows: np.ndarray) -> np.ndarray:
    return (rows / np.maximum(rows.max(axis=1, keepdims=True), 1e-30)).astype(np.float32, copy=False)
