"""Training examples for the guide: random remixes of songs with true stems.

Stems are decoded once into files of 16-bit samples and mapped from there, so a corpus need not fit in memory.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from percussion_lab.atomic import atomic_path
from percussion_lab.audio.resample import resample
from percussion_lab.datasets.songs import SongFolder, sound_files
from percussion_lab.dsp.stft import REFERENCE_RATE, Stft
from percussion_lab.errors import LabError
from percussion_lab.learn.guide.examples import BINS, STFT, Batch, example, random_equaliser_db
from percussion_lab.learn.guide.input_features import WINDOW
from percussion_lab.learn.guide.layers import STRIDE
from percussion_lab.progress import Progress, no_progress
from percussion_lab.training.guide.mastering import coding_gain, mastering_gain
from percussion_lab.training.guide.plan import GuidePlan

DRUMS, REST = 0, 1
# Reading a longer window's bins as the usual one's plays the sound faster and higher, at no cost for resampling.
_WINDOWS = (1440, 1600, 1680, 1792, 1920, 2000, 2048, 2048, 2160, 2240, 2400, 2560, 2880)
# Stems are stored with this RMS, which leaves 36 dB for their peaks.
_STORED_RMS = 512.0
_HANN = {size: Stft(size, size // 4, REFERENCE_RATE).window for size in _WINDOWS}


@dataclass(frozen=True)
class GuideSongs:
    """`held_out` songs are scored at each checkpoint; `rendered` and `sampled` ones are each a corpus of their own."""

    recorded: Sequence[SongFolder]
    held_out: Sequence[SongFolder] = ()
    rendered: Sequence[SongFolder] = ()
    sampled: Sequence[SongFolder] = ()

    @classmethod
    def split(
        cls, songs: Sequence[SongFolder], names: Sequence[str], rendered: Sequence[SongFolder] = ()
    ) -> "GuideSongs":
        """Holds out the songs with these names."""
        if unknown := sorted(set(names) - {song.name for song in songs}):
            raise LabError(f"cannot hold out {', '.join(unknown)}: there is no such song")
        recorded = [song for song in songs if song.name not in names]
        if not recorded:
            raise LabError("every song is held out, which leaves none to train on")
        return cls(recorded, [song for song in songs if song.name in names], rendered)


class Corpus:
    """Songs to draw from, each with a chance that grows with the root of its length."""

    def __init__(self, songs: Sequence[SongFolder], cache: Path, progress: Progress = no_progress) -> None:
        self._files = []
        for index, song in enumerate(songs):
            progress(index / len(songs), "Decoding songs")
            self._files.append(_decoded(song, cache))
        roots = np.sqrt([file.stat().st_size for file in self._files])
        self._chances = roots / roots.sum()

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """One song, int16 (stem, channel, samples)."""
        return np.asarray(np.memmap(self._files[rng.choice(len(self._files), p=self._chances)], np.int16, "r")).reshape(
            2, 2, -1
        )


@dataclass(frozen=True)
class _Passage:
    """A stretch of a song, (stem, channel, samples), and the window that sets its speed."""

    samples: np.ndarray
    window: int


@dataclass(frozen=True)
class Remixer:
    """Draws examples from `recorded` songs and, for shares of its stems, from `rendered` and `sampled` ones."""

    recorded: Corpus
    rendered: Corpus | None
    sampled: Corpus | None
    plan: GuidePlan
    frames: int

    def batch(self, rng: np.random.Generator, size: int) -> Batch:
        return Batch.joined([example(*self.stems(rng)) for _ in range(size)])

    def stems(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The spectra (channels, 1 + frames, bins) of the drums and the rest of one random remix."""
        mono = rng.random() < 0.22
        mastered = rng.random() < self.plan.mastered_share
        backing = self._passage(rng)
        # Only a song's own drums start together with its notes; only another's make a mix never heard before.
        kit = self._passage(rng, backing.window if mastered else None) if rng.random() < 0.5 else backing
        drum_samples = _placed(rng, kit.samples[DRUMS], mono, rng.normal(-5.5, 5))
        rest_samples = _placed(rng, backing.samples[REST], mono, 0.0)
        if rng.random() < 0.35:
            rest_samples += _placed(rng, self._passage(rng, backing.window).samples[REST], mono, rng.uniform(-12, 0))
        if rng.random() < 0.15:
            rest_samples *= _accents(rng, rest_samples.shape[1])
        if self.sampled and rng.random() < self.plan.sampled_share / 2:
            percussion = self._passage(rng, kit.window, self.sampled)
            drum_samples += _placed(rng, percussion.samples[DRUMS], mono, rng.uniform(-18, -6))
        solo = rng.random()
        if solo < 0.14:
            drum_samples[:] = 0
        elif solo < 0.16:
            rest_samples[:] = 0
        if mastered:
            gain = mastering_gain(rng, drum_samples + rest_samples)
            drum_samples *= gain
            rest_samples *= gain
        drums, rest = _spectra(rng, drum_samples, kit.window), _spectra(rng, rest_samples, backing.window)
        if rng.random() < self.plan.mastered_share / 3:
            gain = coding_gain(rng, drums + rest)
            drums *= gain
            rest *= gain
        if rng.random() < 0.12:  # a low sample rate, or a codec's low-pass
            top = int(rng.choice([4000, 5512, 8000, 11025, 11025, 16000, 16000, 16000]) * WINDOW / REFERENCE_RATE)
            drums[:, :, top:] = rest[:, :, top:] = 0
        return drums, rest

    def _passage(self, rng: np.random.Generator, window: int | None = None, corpus: Corpus | None = None) -> _Passage:
        song = (corpus or self._corpus(rng)).draw(rng)
        window = window or int(rng.choice(_WINDOWS))
        length = self.frames * (window // 4) + window
        start = int(rng.random() * max(song.shape[2] - length, 0))
        samples = song[:, :, start : start + length]
        if samples.shape[2] < length:
            samples = np.pad(samples, ((0, 0), (0, 0), (0, length - samples.shape[2])))
        return _Passage(samples, window)

    def _corpus(self, rng: np.random.Generator) -> Corpus:
        if self.sampled and rng.random() < self.plan.sampled_share:
            return self.sampled
        return self.rendered if self.rendered and rng.random() < self.plan.rendered_share else self.recorded


def excerpt(song: SongFolder, frames: int = 2584) -> Batch:
    """The middle of a song as it is, 30 s at most, as a batch of one."""
    stems = song.load()
    pair = [resample(stem, REFERENCE_RATE) for stem in (stems.drums, stems.rest)]
    total = STFT.frame_count(len(pair[0]))
    first = max(total - frames, 0) // 2
    frames = max(min(total, frames) // STRIDE, 1) * STRIDE
    drums, rest = (np.ascontiguousarray(STFT.spectra(stem, first - 1, first + frames)[:2, :, :BINS]) for stem in pair)
    return example(drums, rest)


def _placed(rng: np.random.Generator, stem: np.ndarray, mono: bool, level_db: float) -> np.ndarray:
    return (_stereo_matrix(rng, mono) * np.float32(10 ** (level_db / 20) / _STORED_RMS)) @ stem.astype(np.float32)


def _accents(rng: np.random.Generator, samples: int) -> np.ndarray:
    """A gain that chops a backing into short notes on a grid, so that a sharp start alone does not make a drum."""
    step = int(rng.uniform(0.1, 0.35) * REFERENCE_RATE)
    times_s = np.arange(step) / REFERENCE_RATE
    note = np.minimum(times_s / rng.uniform(0.002, 0.012), 1) * np.exp(-times_s / rng.uniform(0.05, 0.25))
    note *= np.minimum(times_s[::-1] / 0.01, 1)
    count = samples // step + 2
    levels = rng.uniform(0.5, 1, count) * (rng.random(count) < 0.75)
    gain = np.outer(levels, note).ravel()[rng.integers(step) :][:samples] + rng.uniform(0.05, 0.4)
    return (gain / np.sqrt(np.mean(np.square(gain)))).astype(np.float32)


def _spectra(rng: np.random.Generator, samples: np.ndarray, window: int) -> np.ndarray:
    frames = sliding_window_view(samples, window, axis=1)[:, :: window // 4]
    spectra = scipy.fft.rfft(frames * _HANN[window])[:, :, :BINS]
    gains = 10 ** (random_equaliser_db(rng) / 20)
    result = np.zeros((*spectra.shape[:2], BINS), np.complex64)
    bins = spectra.shape[2]
    np.multiply(spectra, gains[:bins].astype(np.complex64), out=result[:, :, :bins])
    return result


def _stereo_matrix(rng: np.random.Generator, mono: bool) -> np.ndarray:
    """Changes the width, the balance and the polarity, and swaps the sides."""
    if mono:
        return np.full((1, 2), 0.5 * rng.choice([-1, 1]), np.float32)
    width = 0.0 if rng.random() < 0.08 else np.exp(rng.normal(0, 0.35))
    balance = np.exp(rng.normal(0, 0.25 if rng.random() < 0.2 else 0.03))
    matrix = np.array([[1 + width, 1 - width], [1 - width, 1 + width]]) * [[balance], [1 / balance]]
    return (0.5 * rng.choice([-1, 1]) * matrix[:, :: rng.choice([-1, 1])]).astype(np.float32)


def _decoded(song: SongFolder, cache: Path) -> Path:
    identity = [(str(file.resolve()), file.stat().st_size, file.stat().st_mtime_ns) for file in sound_files(song.path)]
    path = cache / f"{hashlib.sha256(repr(identity).encode()).hexdigest()[:20]}.int16"
    if not path.exists():
        stems = song.load()
        pair = [
            resample(stem, REFERENCE_RATE).samples.T[[0, min(1, stem.channels - 1)]]
            for stem in (stems.drums, stems.rest)
        ]
        levels = [float(np.sqrt(np.mean(np.square(stem)))) for stem in pair]
        # A stem that is all but silent holds only noise or spill, which must not be raised to full level.
        scales = [_STORED_RMS / max(level, 0.05 * max(levels), 1e-9) for level in levels]
        with atomic_path(path) as partial, partial.open("wb") as file:
            for stem, scale in zip(pair, scales, strict=True):
                np.clip(np.rint(stem * scale), -32767, 32767).astype(np.int16).tofile(file)
    return path
