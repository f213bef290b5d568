"""Feature set 2 of Benetos et al. (section 2.2): how strongly loudness fluctuates, by critical band and by speed."""

import functools

import numpy as np
import scipy.fft

from percussion_lab.audio.clip import Audio
from percussion_lab.dsp.stft import Stft
from percussion_lab.features.levelled import levelled
from percussion_lab.progress import Progress, no_progress

STFT = Stft(1024, 512, 44100)
SEGMENT_FRAMES = 512  # 5.94 s, which puts the modulation frequencies 0.168 Hz apart
MODULATIONS_HZ = np.arange(1, 61) * STFT.frame_rate / SEGMENT_FRAMES
LOUDEST_DB = 80.0  # the sound pressure level at which the loudest moment is taken to be heard
_SILENT_POWER = 1e-5  # of the loudest moment's

# fmt: off
BARK_EDGES_HZ = np.array([
    0, 100, 200, 300, 400, 510, 630, 770, 920, 1080, 1270, 1480, 1720,
    2000, 2320, 2700, 3150, 3700, 4400, 5300, 6400, 7700, 9500, 12000, 15500,
])
# ISO 226:2003, table 1: frequency in Hz, loudness exponent, the ear's transfer in dB, threshold of hearing in dB.
_EAR = np.array([
    (50, 0.432, -15.9, 44.0), (63, 0.409, -13.0, 37.5), (80, 0.387, -10.3, 31.5), (100, 0.367, -8.1, 26.5),
    (125, 0.349, -6.2, 22.1), (160, 0.330, -4.5, 17.9), (200, 0.315, -3.1, 14.4), (250, 0.301, -2.0, 11.4),
    (315, 0.288, -1.1, 8.6), (400, 0.276, -0.4, 6.2), (500, 0.267, 0.0, 4.4), (630, 0.259, 0.3, 3.0),
    (800, 0.253, 0.5, 2.2), (1000, 0.250, 0.0, 2.4), (1250, 0.246, -2.7, 3.5), (1600, 0.244, -4.1, 1.7),
    (2000, 0.243, -1.0, -1.3), (2500, 0.243, 1.7, -4.2), (3150, 0.243, 2.5, -6.0), (4000, 0.242, 1.2, -5.4),
    (5000, 0.242, -2.1, -1.5), (6300, 0.245, -7.1, 6.0), (8000, 0.254, -11.2, 12.6), (10000, 0.271, -10.7, 13.9),
    (12500, 0.301, -3.1, 12.3),
])
# fmt: on
BARK_CENTRES_HZ = (BARK_EDGES_HZ[:-1] + BARK_EDGES_HZ[1:]) / 2
RHYTHM_NAMES = tuple(
    f"Bark {band} at {speed_hz:.2f} Hz" for band in range(1, len(BARK_EDGES_HZ)) for speed_hz in MODULATIONS_HZ
)


def rhythm_features(audio: Audio, progress: Progress = no_progress) -> np.ndarray:
    """The 1,440 values that `RHYTHM_NAMES` names: the median pattern of the segments that are not silent.

    The last segment ends with the sound, so it may overlap the one before. A sound shorter than a segment is repeated.
    """
    sound = levelled(audio, STFT.rate)
    frames = STFT.frame_count(len(sound))
    last = max(0, frames - SEGMENT_FRAMES)
    starts = [*range(0, max(0, last - SEGMENT_FRAMES // 2 + 1), SEGMENT_FRAMES), last]
    patterns, peaks = [], []
    for done, start in enumerate(starts):
        progress(done / len(starts), "Measuring rhythm patterns")
        power = bark_power(STFT.magnitudes(sound, start, min(frames, start + SEGMENT_FRAMES)))
        level_db = LOUDEST_DB + 10 * np.log10(np.maximum(power, 1e-12))
        loudness = sone(phon(level_db, BARK_CENTRES_HZ))
        patterns.append(smoothed(fluctuation(loudness[np.arange(SEGMENT_FRAMES) % len(loudness)])))
        peaks.append(power.sum(axis=1).max())
    sounding = np.array(peaks) >= _SILENT_POWER * max(peaks)
    return np.median(np.array(patterns)[sounding], axis=0).ravel()


def bark_power(magnitudes: np.ndarray) -> np.ndarray:
    """The mean square of the sound in each critical band: (frames, bins) to (frames, 24)."""
    edges = np.searchsorted(STFT.frequencies_hz, BARK_EDGES_HZ)
    summed = np.add.reduceat(np.square(magnitudes, dtype=np.float64), edges, axis=1)[:, :-1]
    return summed * 2 / (STFT.size * np.square(STFT.window).sum())


def phon(level_db: np.ndarray, frequency_hz: np.ndarray) -> np.ndarray:
    """Loudness level by the equal-loudness contours of ISO 226; zero for what cannot be heard."""
    exponent, transfer_db, threshold_db = (
        np.interp(np.log(frequency_hz), np.log(_EAR[:, 0]), column) for column in _EAR[:, 1:].T
    )

    def excitation(pressure_db: np.ndarray) -> np.ndarray:
        return (0.4 * 10 ** ((pressure_db + transfer_db) / 10 - 9)) ** exponent

    above_threshold = excitation(level_db) - excitation(threshold_db) + 0.005135
    return np.maximum(40 * np.log10(np.maximum(above_threshold, 1e-9)) + 94, 0)


def sone(level_phon: np.ndarray) -> np.ndarray:
    """Loudness: one at 40 phon, doubling with every 10 phon above, and falling faster below."""
    return np.where(level_phon >= 40, 2 ** ((level_phon - 40) / 10), (level_phon / 40) ** 2.642)


def fluctuation(loudness: np.ndarray) -> np.ndarray:
    """Modulation amplitudes of (512 frames, bands), weighted to stress 4 Hz as hearing does: (bands, 60)."""
    amplitudes = np.abs(scipy.fft.rfft(loudness.T)[:, 1 : len(MODULATIONS_HZ) + 1]) * (2 / SEGMENT_FRAMES)
    return amplitudes * 2 / (MODULATIONS_HZ / 4 + 4 / MODULATIONS_HZ)


def smoothed(pattern: np.ndarray) -> np.ndarray:
    """The size of the gradient along modulation frequency, which stresses distinct beats, blurred along both axes."""
    gradient = np.abs(np.diff(pattern, axis=1, prepend=0))
    return _blur(len(pattern)) @ gradient @ _blur(pattern.shape[1]).T


@functools.cache
def _blur(size: int) -> np.ndarray:
    steps = np.arange(size)
    weights = np.exp(-0.5 * (steps[:, None] - steps) ** 2)
    return weights / weights.sum(axis=1, keepdims=True)
