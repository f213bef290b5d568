"""The 147 features of a stroke: Gillet and Richard, section III-C.

The paper takes its filter banks from other articles and does not give their edges; those here are our choice. Filters
are applied to the spectrum of the whole observation window, which by Parseval's theorem gives their outputs' RMS.
"""

import functools
import itertools

import numpy as np
import scipy.fft
from scipy.linalg import solve_toeplitz

from percussion_lab.audio.clip import Audio
from percussion_lab.dsp.bands import mel_bands, mfcc
from percussion_lab.dsp.stft import Stft
from percussion_lab.features.levelled import SHORTEST_S, levelled
from percussion_lab.features.rhythm_patterns import BARK_EDGES_HZ
from percussion_lab.parallel import spans
from percussion_lab.progress import Progress, no_progress

RATE = 44100
LONGEST_WINDOW_S = 0.2
MATCHED_HZ = {"kick": (35, 110), "snare": (160, 320), "hihat": (6000, 16000)}
DRUM_BANK_HZ = (10, 70, 130, 300, 800, 1500, 5000, 10000, 15000)
OCTAVE_CENTRES_HZ = 55.0 * 2 ** np.arange(9)
MFCC_COUNT, LPC_COUNT, ROLL_OFF = 13, 6, 0.85

GROUPS = {
    "temporal": (
        "crest factor",
        "temporal centroid",
        "zero-crossing rate",
        "robust zero-crossing rate",
        "decay A",
        "decay B",
    ),
    "energy": (
        "lRMS",
        *(f"{drum} filter" for drum in MATCHED_HZ),
        "kick less snare filter",
        "snare less hihat filter",
        *(f"{drum} filter less lRMS" for drum in MATCHED_HZ),
        *(f"band from {low_hz} Hz" for low_hz in DRUM_BANK_HZ[:-1]),
        *(f"octave ratio at {centre_hz:.0f} Hz" for centre_hz in OCTAVE_CENTRES_HZ[1:]),
    ),
    "spectral": (
        *("centroid", "width", "skewness", "kurtosis", "roll-off", "flatness"),
        *(f"LPC {number + 1}" for number in range(LPC_COUNT)),
    ),
    "cepstral": tuple(
        f"{moment} of {order}MFCC {number}"
        for moment in ("mean", "deviation")
        for order in ("", "Δ", "Δ²")
        for number in range(MFCC_COUNT)
    ),
    "perceptual": (*(f"loudness in Bark {number + 1}" for number in range(24)), "sharpness", "spread"),
}
NAMES = tuple(name for names in GROUPS.values() for name in names)

_FFT_SIZE = 9000  # holds the longest window, and the lags of the autocorrelation
_FREQUENCIES_HZ = np.fft.rfftfreq(_FFT_SIZE, 1 / RATE)
_HEARD = slice(1, int(np.searchsorted(_FREQUENCIES_HZ, 16000)))  # codecs differ in what they keep above
_SHORTEST = 512
_FADE = np.sin(np.linspace(0, np.pi / 2, 128, dtype=np.float32)) ** 2
_EARLY_S = 0.004  # so that the fade does not take the attack
_NOISE_POWER = 1e-9  # added everywhere, 90 dB under the song's loudest moment
_ENVELOPE_STEP = 45
_HALF_HANN = np.cos(np.linspace(0, np.pi / 2, round(0.1 * RATE / _ENVELOPE_STEP), endpoint=False)) ** 2
_STFT = Stft(1024, 256, RATE)
_MEL = mel_bands(_STFT.frequencies_hz, 32, high_hz=16000)
_BARKS = np.arange(1, 25)
_SHARPNESS_WEIGHTS = 0.11 * _BARKS * np.where(_BARKS < 15, 1, 0.066 * np.exp(0.171 * _BARKS))


def stroke_features(audio: Audio, onsets_s: np.ndarray, progress: Progress = no_progress) -> np.ndarray:
    """(onsets, 147), each from its onset to the next but for at most 200 ms. The level of `audio` does not matter."""
    sounding = any(np.ptp(audio.block(*span), axis=0).any() for span in spans(len(audio), 1 << 18))
    sound = levelled(audio, RATE) if sounding and audio.duration_s >= SHORTEST_S else Audio(np.zeros((1, 1)), RATE)
    ends_s = np.minimum(onsets_s + LONGEST_WINDOW_S, np.append(onsets_s[1:], np.inf))
    rows = np.empty((len(onsets_s), len(NAMES)), np.float32)
    for index, (onset_s, end_s) in enumerate(zip(onsets_s, ends_s, strict=True)):
        if index % 64 == 0:
            progress(index / len(rows), "Describing strokes")
        start = round((onset_s - _EARLY_S) * RATE)
        rows[index] = window_features(sound, start, start + max(_SHORTEST, round((end_s - onset_s) * RATE)))
    return rows


def window_features(sound: Audio, start: int, stop: int) -> np.ndarray:
    """The features of these samples of one channel at `RATE`."""
    samples = sound.block(start, stop)[:, 0]
    faded = samples.copy()
    faded[: len(_FADE)] *= _FADE
    faded[-len(_FADE) :] *= _FADE[::-1]
    spectrum = scipy.fft.rfft(faded, _FFT_SIZE)
    # Scaled so that it sums to the window's mean square.
    power = np.abs(spectrum).astype(float) ** 2 * (2 / (_FFT_SIZE * len(samples))) + _NOISE_POWER / len(spectrum)
    return np.concatenate(
        [
            _temporal(samples, spectrum),
            _energy(power),
            _spectral(power),
            _cepstral(sound, start, stop),
            _perceptual(power),
        ]
    )


def _temporal(samples: np.ndarray, spectrum: np.ndarray) -> np.ndarray:
    energy = np.square(samples, dtype=float) + _NOISE_POWER
    rms = np.sqrt(energy.mean())
    centroid_s = energy @ np.arange(len(samples)) / energy.sum() / RATE
    # The robust rate counts only the swings that cross a dead zone around zero.
    signs = (samples > 0, samples[np.abs(samples) > 0.3 * rms] > 0)
    crossings = [np.count_nonzero(np.diff(sign)) / len(samples) for sign in signs]
    # Footnote 2: the analytic signal's magnitude, through a 100 ms half Hann window.
    analytic = np.abs(scipy.fft.ifft(2 * spectrum, _FFT_SIZE)[: len(samples) // _ENVELOPE_STEP * _ENVELOPE_STEP])
    steps = analytic.reshape(-1, _ENVELOPE_STEP).mean(axis=1)[len(_FADE) // _ENVELOPE_STEP :]
    # Dividing by the part of the window that has been filled keeps its own slow rise out of the fit.
    smooth, filled = (np.convolve(values, _HALF_HANN)[: len(steps)] for values in (steps, np.ones(len(steps))))
    levels = np.log(smooth / filled + np.sqrt(_NOISE_POWER))
    times_s = np.arange(len(steps)) * _ENVELOPE_STEP / RATE
    slope = (times_s - times_s.mean()) @ levels / (len(steps) * times_s.var())
    return np.array(
        [np.sqrt(energy.max()) / rms, centroid_s, *crossings, levels.mean() - slope * times_s.mean(), -slope]
    )


def _energy(power: np.ndarray) -> np.ndarray:
    whole = 10 * np.log10(power.sum())
    matched, bank, octaves = np.split(10 * np.log10(_filters() @ power), [3, 3 + len(DRUM_BANK_HZ) - 1])
    return np.concatenate([[whole], matched, -np.diff(matched), matched - whole, bank, np.diff(octaves)])


def _spectral(power: np.ndarray) -> np.ndarray:
    magnitudes = np.sqrt(power[_HEARD])
    frequencies_hz = _FREQUENCIES_HZ[_HEARD]
    shares = magnitudes / magnitudes.sum()
    centroid_hz = shares @ frequencies_hz
    offsets = frequencies_hz - centroid_hz
    weighted = shares * offsets * offsets
    variance = weighted.sum()
    # The logarithm tames the kurtosis, which a lone bass note takes into the thousands.
    shape = [weighted @ offsets / variance**1.5, np.log(weighted @ (offsets * offsets) / variance**2)]
    roll_off_hz = frequencies_hz[np.searchsorted(np.cumsum(shares), ROLL_OFF)]
    flatness_db = 20 * (np.log10(magnitudes).mean() - np.log10(magnitudes.mean()))
    lags = _cosines() @ power
    lags[0] *= 1 + 1e-6
    predictor = solve_toeplitz(lags[:-1], lags[1:], check_finite=False)
    return np.array([centroid_hz, np.sqrt(variance), *shape, roll_off_hz, flatness_db, *predictor])


def _cepstral(sound: Audio, start: int, stop: int) -> np.ndarray:
    """Derivatives are regressions over five frames, which at the window's edges reach outside it."""
    first = round(start / _STFT.hop)
    magnitudes = np.abs(_STFT.spectra(sound, first - 4, first + (stop - start) // _STFT.hop + 4)[0])
    cepstra = mfcc(magnitudes + np.float32(np.sqrt(_NOISE_POWER * _STFT.size)), _MEL, MFCC_COUNT)

    def slope(values: np.ndarray) -> np.ndarray:
        return (2 * (values[4:] - values[:-4]) + values[3:-1] - values[1:-3]) / 10

    table = np.hstack([cepstra[4:-4], slope(cepstra)[2:-2], slope(slope(cepstra))])
    return np.concatenate([table.mean(axis=0), table.std(axis=0)])


def _perceptual(power: np.ndarray) -> np.ndarray:
    loudness = np.add.reduceat(power, np.searchsorted(_FREQUENCIES_HZ, BARK_EDGES_HZ))[:-1] ** 0.23
    relative = loudness / loudness.sum()
    return np.array([*relative, _SHARPNESS_WEIGHTS @ relative, (1 - relative.max()) ** 2])


@functools.cache
def _filters() -> np.ndarray:
    """Power responses, (filters, bins): the matched filters, the drum bank, and overlapping octaves."""
    edges_hz = np.array([*MATCHED_HZ.values(), *itertools.pairwise(DRUM_BANK_HZ)])
    bands = (edges_hz[:, :1] <= _FREQUENCIES_HZ) & (edges_hz[:, 1:] > _FREQUENCIES_HZ)
    octaves = np.log2(np.maximum(_FREQUENCIES_HZ, 1) / OCTAVE_CENTRES_HZ[:, None])
    return np.vstack([bands, np.maximum(1 - np.abs(octaves), 0)])


@functools.cache
def _cosines() -> np.ndarray:
    return np.cos(2 * np.pi * np.outer(np.arange(LPC_COUNT + 1), _FREQUENCIES_HZ) / RATE)
