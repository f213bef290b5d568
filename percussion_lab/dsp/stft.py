"""The short-time Fourier transform, a block of frames at a time.

Frame ``t`` is centred on sample ``t * hop``; the window is a periodic Hann; there is silence outside the sound.
Spectra are not scaled, so they equal librosa's with ``pad_mode="constant"``.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
import scipy  # it loads scipy.fft on first use, which is after the window has opened
from numpy.lib.stride_tricks import sliding_window_view

from percussion_lab.audio.clip import Audio
from percussion_lab.errors import LabError
from percussion_lab.parallel import spans, thread_map

REFERENCE_RATE = 44100
BLOCK_FRAMES = 128  # a block of spectra this long stays in the processor's cache


@dataclass(frozen=True)
class Stft:
    """A window of `size` samples, moved by `hop`, at `rate` Hz."""

    size: int
    hop: int
    rate: int

    def __post_init__(self) -> None:
        if self.size % 2 or not 1 <= self.hop <= self.size // 2:
            raise LabError(f"the window ({self.size}) must be even, and at least twice the hop ({self.hop})")

    @classmethod
    def scaled(cls, size: int, hop: int, rate: int, *, reference_rate: int = REFERENCE_RATE) -> "Stft":
        """The transform that lasts as long at `rate` as `size` and `hop` do at `reference_rate`."""
        if rate == reference_rate:
            return cls(size, hop, rate)
        ratio = rate / reference_rate
        half = scipy.fft.next_fast_len(max(2, round(size * ratio / 2)))
        return cls(2 * half, max(1, min(half, round(hop * ratio))), rate)

    @property
    def bins(self) -> int:
        """The number of non-negative frequencies."""
        return self.size // 2 + 1

    @property
    def frame_rate(self) -> float:
        """Frames per second."""
        return self.rate / self.hop

    @property
    def frequencies_hz(self) -> np.ndarray:
        """The centre of each bin."""
        return np.arange(self.bins) * (self.rate / self.size)

    @functools.cached_property
    def window(self) -> np.ndarray:
        """The analysis and synthesis window."""
        return (0.5 - 0.5 * np.cos(2 * np.pi * np.arange(self.size) / self.size)).astype(np.float32)

    def frame_count(self, samples: int) -> int:
        """The frames of a sound this long."""
        return samples // self.hop + 1

    def frames_touching(self, start: int, stop: int) -> tuple[int, int]:
        """The first frame, and one past the last, whose windows reach these samples. They may lie outside the sound."""
        half = self.size // 2
        return (start - half) // self.hop + 1, math.ceil((stop + half) / self.hop)

    def spectra(self, audio: Audio, first: int, stop: int, step: int = 1) -> np.ndarray:
        """Complex spectra of the frames ``range(first, stop, step)``: (channels, frames, bins)."""
        half = self.size // 2
        block = np.ascontiguousarray(audio.block(first * self.hop - half, (stop - 1) * self.hop + half).T)
        return scipy.fft.rfft(sliding_window_view(block, self.size, axis=1)[:, :: self.hop * step] * self.window)

    def magnitudes(self, audio: Audio, first: int = 0, stop: int | None = None, step: int = 1) -> np.ndarray:
        """The magnitude spectrogram |X| (Battenberg, section 5.1.1), as the mean of the channels' magnitudes.

        A mono downmix would cancel out-of-phase sound.

        Parameters
        ----------
        audio
            At `rate`.
        first, stop, step
            The frames, as for `range`; by default all. They may lie outside the sound.

        Returns
        -------
        magnitudes
            (frames, bins), float32. A full-scale sinusoid gives about a quarter of `size`.
        """
        stop = self.frame_count(len(audio)) if stop is None else stop
        frames = range(first, stop, step)
        result = np.empty((len(frames), self.bins), np.float32)

        def fill(span: tuple[int, int]) -> None:
            part = frames[span[0] : span[1]]
            np.mean(np.abs(self.spectra(audio, part[0], part[-1] + 1, step)), axis=0, out=result[span[0] : span[1]])

        # Frames far apart go one by one, so that the sound between them is not read.
        parts = spans(len(frames), 1 if step * self.hop > 4 * self.size else BLOCK_FRAMES)
        for _ in (thread_map if len(frames) > BLOCK_FRAMES else map)(fill, parts):  # a few are not worth threads
            pass
        return result

    def channel_magnitudes(self, audio: Audio, first: int, stop: int, step: int = 1) -> np.ndarray:
        """Each channel's magnitudes in the frames ``range(first, stop, step)``: (channels, frames, bins)."""
        frames = range(first, stop, step)
        result = np.empty((audio.channels, len(frames), self.bins), np.float32)
        for low, high in spans(len(frames), max(1, BLOCK_FRAMES // step)):
            result[:, low:high] = np.abs(self.spectra(audio, frames[low], frames[high - 1] + 1, step))
        return result

    def samples(self, spectra: np.ndarray, first: int, start: int, stop: int) -> np.ndarray:
        """Least-squares inverse of `spectra`, whose first frame is `first`: (stop - start, channels).

        `spectra` must hold all of ``frames_touching(start, stop)``.
        """
        channels, frames, _ = spectra.shape
        pieces = scipy.fft.irfft(spectra, self.size)
        pieces *= self._synthesis_window
        overlap = math.ceil(self.size / self.hop)
        summed = np.zeros((channels, frames + overlap, self.hop), np.float32)
        for part in range(overlap):
            piece = pieces[:, :, part * self.hop : (part + 1) * self.hop]
            summed[:, part : part + frames, : piece.shape[2]] += piece
        origin = first * self.hop - self.size // 2
        return np.ascontiguousarray(summed.reshape(channels, -1)[:, start - origin : stop - origin].T)

    @functools.cached_property
    def _synthesis_window(self) -> np.ndarray:
        phase = np.arange(self.size) % self.hop
        return (self.window / np.bincount(phase, self.window.astype(float) ** 2)[phase]).astype(np.float32)
