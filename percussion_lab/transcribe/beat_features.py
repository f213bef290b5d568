"""What the beat tracker listens to: the drums' hits, the mix's onsets and its harmony, 100 times a second."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import scipy  # it loads scipy.ndimage on first use, which is after the window has opened

from percussion_lab.audio.clip import Audio
from percussion_lab.dsp.bands import mel_bands
from percussion_lab.dsp.stft import Stft
from percussion_lab.parallel import spans
from percussion_lab.progress import Progress, no_progress, within
from percussion_lab.transcribe.hit import Hit

FRAME_RATE = 100
CURVES = ("kick", "snare", "hihat", "crash", "bass", "onset")
"""Four from the hits, where ``hihat`` includes the ride; the mix's onsets below 250 Hz, and above."""

_CURVE_OF_DRUM = {"kick": 0, "snare": 1, "hihat": 2, "hihat-open": 2, "ride": 2, "crash": 3}
_ACCENT_WEIGHTS = np.array([1.0, 1.0, 0.4, 0.4, 0.4, 1.0], np.float32)
_LEAST_ACCENT = 0.2
_SPREAD_FRAMES = 1.5
_BASS_HZ = 250
_KNEE = 0.01  # compression starts this far below the loud passages
_FLUX_LEAD_S = 0.003
_LEAST_FLUX = 0.05  # nepers; a steady sound ripples by less
_CHROMA_RATE = 20
_CHROMA_RANGE_HZ = (55, 2000)


@dataclass(frozen=True, eq=False)
class BeatFeatures:
    """Frame ``t`` is at ``t / FRAME_RATE`` seconds."""

    curves: np.ndarray
    """(frames, `CURVES`); a clear stroke or note is a peak of about 1."""
    chroma_sums: np.ndarray
    """The running sum of the twelve pitch classes' magnitudes, (steps + 1, 12), at 20 steps a second."""
    strokes_s: np.ndarray
    """The hits' times, ascending."""

    def __len__(self) -> int:
        return len(self.curves)

    @property
    def duration_s(self) -> float:
        """The time of the last frame."""
        return (len(self) - 1) / FRAME_RATE

    @functools.cached_property
    def accents(self) -> np.ndarray:
        """How strongly anything starts at each frame."""
        return self.curves @ _ACCENT_WEIGHTS

    @functools.cached_property
    def span_s(self) -> tuple[float, float]:
        """From the first accent to the last."""
        frames = np.flatnonzero(self.accents > _LEAST_ACCENT)
        return (frames[0] / FRAME_RATE, frames[-1] / FRAME_RATE) if len(frames) else (0.0, 0.0)

    def at(self, times_s: np.ndarray) -> np.ndarray:
        """The curves' highest values within 20 ms of these times: (times, `CURVES`)."""
        frames = np.rint(times_s * FRAME_RATE).astype(int)[:, None] + np.arange(-2, 3)
        return self.curves[np.clip(frames, 0, len(self) - 1)].max(axis=1)

    def harmony_change(self, times_s: np.ndarray, reach: int) -> np.ndarray:
        """At each time, the cosine distance of the chroma over the `reach` intervals before it and after it."""
        sums = self.chroma_sums[np.clip(np.rint(times_s * _CHROMA_RATE).astype(int), 0, len(self.chroma_sums) - 1)]
        padded = np.pad(sums, ((reach, reach), (0, 0)), mode="edge")
        before = sums - padded[: -2 * reach]
        after = padded[2 * reach :] - sums
        lengths = np.linalg.norm(before, axis=1) * np.linalg.norm(after, axis=1)
        return np.where(lengths > 0, 1 - (before * after).sum(axis=1) / np.maximum(lengths, 1e-30), 0)


def beat_features(audio: Audio, hits: Iterable[Hit], progress: Progress = no_progress) -> BeatFeatures:
    """The features of a mix and its hits, which may be none."""
    count = int(audio.duration_s * FRAME_RATE) + 1
    hits = sorted(hit for hit in hits if 0 <= hit.time_s <= audio.duration_s)
    curves = np.zeros((count, len(CURVES)), np.float32)
    for hit in hits:
        if hit.drum in _CURVE_OF_DRUM:
            frame = min(round(hit.time_s * FRAME_RATE), count - 1)
            curves[frame, _CURVE_OF_DRUM[hit.drum]] = hit.velocity
    curves = scipy.ndimage.gaussian_filter1d(curves, _SPREAD_FRAMES, axis=0, mode="constant") * (
        _SPREAD_FRAMES * np.sqrt(2 * np.pi)
    )
    curves[:, -2:] = _onset_curves(audio, count, within(progress, 0, 0.6))
    return BeatFeatures(curves, _chroma_sums(audio, within(progress, 0.6, 1)), np.array([hit.time_s for hit in hits]))


def _onset_curves(audio: Audio, count: int, progress: Progress) -> np.ndarray:
    """The rise in the mel bands' compressed level, above its local mean and against its local peaks: (count, 2)."""
    stft = Stft.scaled(2048, 441, audio.rate)
    bands = mel_bands(stft.frequencies_hz, 48, low_hz=30, high_hz=min(12000, audio.rate / 2))
    frames = stft.frame_count(len(audio))
    levels = np.zeros((frames + 2, len(bands)), np.float32)
    for first, stop in spans(frames, 2048):
        progress(first / frames, "Finding beats")
        levels[first + 2 : stop + 2] = bands(stft.magnitudes(audio, first, stop))
    levels = np.log1p(levels / max(_KNEE * float(np.percentile(levels.max(axis=1), 98)), 1e-4))
    rises = np.maximum(levels[2:] - levels[:-2], 0)
    low = max(1, int(np.searchsorted(bands.centres_hz, _BASS_HZ)))
    times_s = np.arange(frames) / stft.frame_rate + _FLUX_LEAD_S
    curves = []
    for flux in (rises[:, :low].mean(axis=1), rises[:, min(low, len(bands) - 1) :].mean(axis=1)):
        flux = np.interp(np.arange(count) / FRAME_RATE, times_s, flux)
        flux = np.maximum(flux - scipy.ndimage.uniform_filter1d(flux, FRAME_RATE // 2), 0)
        peaks = scipy.ndimage.uniform_filter1d(scipy.ndimage.maximum_filter1d(flux, FRAME_RATE), 6 * FRAME_RATE)
        curves.append(np.minimum(flux / (peaks + _LEAST_FLUX), 1.5))
    return np.stack(curves, axis=1)


def _chroma_sums(audio: Audio, progress: Progress) -> np.ndarray:
    stft = Stft.scaled(8192, 44100 // _CHROMA_RATE, audio.rate)
    bins = slice(*np.searchsorted(stft.frequencies_hz, _CHROMA_RANGE_HZ))
    hz = stft.frequencies_hz[bins]
    classes = np.eye(12, dtype=np.float32)[np.rint(12 * np.log2(hz / 440)).astype(int) % 12]
    steps = int(audio.duration_s * _CHROMA_RATE) + 1
    frames = stft.frame_count(len(audio))
    chroma = np.zeros((frames, 12))
    for first, stop in spans(frames, 512):
        progress(first / frames, "Finding beats")
        magnitudes = np.sqrt(stft.magnitudes(audio, first, stop)[:, bins])
        # Only what stands out from its neighbours is a partial; drums raise all bins alike.
        chroma[first:stop] = (
            np.maximum(magnitudes - scipy.ndimage.uniform_filter1d(magnitudes, 15, axis=1), 0) @ classes
        )
    nearest = np.minimum(np.rint(np.arange(steps) * stft.frame_rate / _CHROMA_RATE).astype(int), frames - 1)
    return np.concatenate([np.zeros((1, 12)), np.cumsum(chroma[nearest], axis=0)])
