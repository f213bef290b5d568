"""Feature set 1 of Benetos et al. (section 2.1): the means and variances of 21 descriptors of short frames."""

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.dsp.bands import mel_bands, mfcc
from percussion_lab.dsp.stft import Stft
from percussion_lab.features.levelled import levelled
from percussion_lab.parallel import spans
from percussion_lab.progress import Progress, no_progress

# MPEG-7's 30 ms window every 10 ms. Above 8 kHz a spectrum says more about the codec than about the instrument.
STFT = Stft(480, 160, 16000)
MEL = mel_bands(STFT.frequencies_hz, 40, high_hz=7600)
MFCC_COUNT = 13
ROLL_OFF = 0.85
SOUNDING_POWER = 1e-3  # of the loudest moment's; weaker frames are pauses
NOISE_POWER = 1e-5  # added to every frame, so that a recording's own noise does not count

DESCRIPTORS = (
    "zero-crossing rate",
    "flux",
    "roll-off",
    *(f"MFCC {number}" for number in range(MFCC_COUNT)),
    "centroid",
    "spread",
    "flatness",
    "envelope",
    "projection",
)
TIMBRE_NAMES = tuple(f"{moment} of {name}" for moment in ("mean", "variance") for name in DESCRIPTORS)

_OCTAVES = np.log2(np.where(STFT.frequencies_hz < 62.5, 31.25, STFT.frequencies_hz) / 1000)
_ENVELOPE_STARTS = np.searchsorted(STFT.frequencies_hz, [0, *(62.5 * 2.0 ** np.arange(7))])
_FLATNESS_EDGES = np.searchsorted(STFT.frequencies_hz, 250 * 2 ** (np.arange(20) / 4))


def timbre_features(audio: Audio, progress: Progress = no_progress) -> np.ndarray:
    """The 42 values that `TIMBRE_NAMES` names, over the frames that are not pauses."""
    table = timbre_frames(audio, progress)
    return np.concatenate([table.mean(axis=0, dtype=np.float64), table.var(axis=0, dtype=np.float64)])


def timbre_frames(audio: Audio, progress: Progress = no_progress) -> np.ndarray:
    """The frames that are not pauses, 10 ms apart: (frames, `DESCRIPTORS`)."""
    sound = levelled(audio, STFT.rate)
    frames = STFT.frame_count(len(sound))
    blocks = []
    for first, stop in spans(frames, 2048):
        progress(first / frames, "Measuring timbre")
        blocks.append(describe_frames(sound, first, stop))
    powers, descriptors, envelopes_db = map(np.concatenate, zip(*blocks, strict=True))
    sounding = powers >= SOUNDING_POWER * powers.max()
    envelopes_db = envelopes_db[sounding]
    return np.column_stack([descriptors[sounding], envelopes_db.mean(axis=1), projection(envelopes_db)])


def describe_frames(sound: Audio, first: int, stop: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For frames of a `levelled` sound: their power, `DESCRIPTORS` up to flatness, and the envelope in octaves."""
    # One frame more, for the flux; the first frame of all is compared with itself.
    magnitudes = STFT.magnitudes(sound, max(0, first - 1), stop)
    power = np.square(magnitudes) * (2 / (STFT.size * np.square(STFT.window).sum()))
    frame_power = power.sum(axis=1)
    power += NOISE_POWER / STFT.bins
    shares = power / power.sum(axis=1, keepdims=True)
    shape = np.sqrt(shares)
    flux = np.linalg.norm(np.diff(shape, axis=0, prepend=shape[:1]), axis=1)
    summed = np.cumsum(shape, axis=1)
    roll_off_hz = STFT.frequencies_hz[(summed >= ROLL_OFF * summed[:, -1:]).argmax(axis=1)]
    centroid = shares @ _OCTAVES
    spread = np.sqrt(np.maximum(shares @ _OCTAVES**2 - centroid**2, 0))
    cepstrum = mfcc(np.sqrt(power), MEL, MFCC_COUNT)
    asked = slice(first - stop, None)
    spectral = np.column_stack([flux, roll_off_hz, cepstrum, centroid, spread, flatness(power).mean(axis=1)])[asked]
    descriptors = np.column_stack([_crossings_per_s(sound, first, stop), spectral]).astype(np.float32)
    return frame_power[asked], descriptors, 10 * np.log10(np.add.reduceat(power[asked], _ENVELOPE_STARTS, axis=1))


def flatness(power: np.ndarray) -> np.ndarray:
    """AudioSpectrumFlatness: geometric over arithmetic mean in quarter octaves from 250 Hz, (frames, bands)."""

    def band_means(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, _FLATNESS_EDGES, axis=1)[:, :-1] / np.diff(_FLATNESS_EDGES)

    return np.exp(band_means(np.log(power))) / band_means(power)


def projection(envelopes_db: np.ndarray) -> np.ndarray:
    """AudioSpectrumProjection: each frame's envelope, at unit length, on the first singular vector of them all."""
    unit = envelopes_db / np.linalg.norm(envelopes_db.astype(np.float64), axis=1, keepdims=True)
    coefficients = unit @ np.linalg.eigh(unit.T @ unit)[1][:, -1]
    return coefficients * np.sign(coefficients.sum())


def _crossings_per_s(sound: Audio, first: int, stop: int) -> np.ndarray:
    half = STFT.size // 2
    positive = sound.block(first * STFT.hop - half, (stop - 1) * STFT.hop + half)[:, 0] > 0
    crossings = np.concatenate([[0], np.cumsum(np.diff(positive))])
    starts = np.arange(stop - first) * STFT.hop
    return (crossings[starts + STFT.size - 1] - crossings[starts]) * (STFT.rate / STFT.size)
