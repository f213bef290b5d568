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
from percussion_lab.learn.guide.input_features import HOP, WINDOW, GuideBands, input_features
from percussion_lab.learn.guide.layers import STRIDE
from percussion_lab.progress import Progress, no_progress

DRUMS, REST = 0, 1
# Reading a longer window's bins as the usual one's plays the sound faster and higher, at no cost for resampling.
_WINDOWS = (1600, 1680, 1792, 1920, 2000, 2048, 2048, 2160, 2240, 2400, 2560)
# Stems are stored with this RMS, which leaves 36 dB for their peaks.
_STORED_RMS = 512.0
_STFT = Stft(WINDOW, HOP, REFERENCE_RATE)
_BANDS = GuideBands(_STFT)
_BINS = _BANDS.bins + 1
_OCTAVES = np.log2(np.maximum(np.arange(_BINS), 1) * REFERENCE_RATE / WINDOW / 1000).astype(np.float32)
_HANN = {size: Stft(size, size // 4, REFERENCE_RATE).window for size in _WINDOWS}


@dataclass(frozen=True, eq=False)
class Batch:
    """The error of a mask m is m² `mix` - 2 m `shared` + `drums`, summed.

    `mix` is |X|² and `shared` is Re(D X*), both (examples, frames, bands); `drums` is the whole of |D|², (examples,).
    """

    features: np.ndarray
    mix: np.ndarray
    shared: np.ndarray
    drums: np.ndarray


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


class Remixer:
    """Draws examples from `recorded` songs and, for `rendered_share` of its stems, from `rendered` ones."""

    def __init__(self, recorded: Corpus, rendered: Corpus | None, rendered_share: float, frames: int) -> None:
        self._recorded, self._rendered, self._share, self._frames = recorded, rendered, rendered_share, frames

    def batch(self, rng: np.random.Generator, size: int) -> Batch:
        examples = [example(*self.stems(rng)) for _ in range(size)]
        return Batch(*(np.stack(field) for field in zip(*examples, strict=True)))

    def stems(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The spectra (channels, 1 + frames, bins) of the drums and the rest of one random remix."""
        mono = rng.random() < 0.22
        song, window, place = self._passage(rng, self._share)
        rest = self._spectra(rng, song[REST], window, place, mono, 0.0)
        # Only a song's own drums start together with its notes; only another's make a mix never heard before.
        if rng.random() < 0.5:
            song, window, place = self._passage(rng, self._share)
        drums = self._spectra(rng, song[DRUMS], window, place, mono, rng.normal(-4, 4.5))
        if rng.random() < 0.2:
            song, window, place = self._passage(rng, self._share)
            rest += self._spectra(rng, song[REST], window, place, mono, rng.uniform(-12, 0))
        solo = rng.random()
        if solo < 0.04:
            drums[:] = 0
        elif solo < 0.07:
            rest[:] = 0
        if rng.random() < 0.12:  # a low sample rate, or a codec's low-pass
            top = int(rng.choice([4000, 5512, 8000, 11025, 11025, 16000, 16000, 16000]) * WINDOW / REFERENCE_RATE)
            drums[:, :, top:] = rest[:, :, top:] = 0
        return drums, rest

    def _passage(self, rng: np.random.Generator, share: float) -> tuple[np.ndarray, int, float]:
        corpus = self._rendered if self._rendered is not None and rng.random() < share else self._recorded
        return corpus.draw(rng), int(rng.choice(_WINDOWS)), rng.random()

    def _spectra(
        self, rng: np.random.Generator, stem: np.ndarray, window: int, place: float, mono: bool, level_db: float
    ) -> np.ndarray:
        length = self._frames * (window // 4) + window
        start = int(place * max(stem.shape[1] - length, 0))
        samples = stem[:, start : start + length].astype(np.float32)
        if samples.shape[1] < length:
            samples = np.pad(samples, ((0, 0), (0, length - samples.shape[1])))
        samples = _stereo_matrix(rng, mono) @ samples
        frames = sliding_window_view(samples, window, axis=1)[:, :: window // 4]
        spectra = scipy.fft.rfft(frames * _HANN[window])[:, :, :_BINS]
        gains = 10 ** ((_equaliser_db(rng) + level_db) / 20) / _STORED_RMS
        result = np.zeros((len(samples), self._frames + 1, _BINS), np.complex64)
        bins = spectra.shape[2]
        np.multiply(spectra, gains[:bins].astype(np.complex64), out=result[:, :, :bins])
        return result


def example(drums: np.ndarray, rest: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The fields of `Batch` for one pair of spectra, (channels, 1 + frames, bins)."""
    mix = drums + rest
    measures = _BANDS.measure(mix)
    products = np.einsum("ctk,ctk->tk", drums[:, 1:].view(np.float32), mix[:, 1:].view(np.float32))
    shared = _BANDS.means(products[:, 0::2] + products[:, 1::2]) / len(mix)
    energy = sum(np.vdot(channel[1:], channel[1:]).real for channel in drums) / len(mix)
    return input_features(measures), measures[0] * _BANDS.widths, shared * _BANDS.widths, np.asarray(energy, np.float32)


def excerpt(song: SongFolder, frames: int = 2584) -> Batch:
    """The middle of a song as it is, 30 s at most, as a batch of one."""
    stems = song.load()
    pair = [resample(stem, REFERENCE_RATE) for stem in (stems.drums, stems.rest)]
    total = _STFT.frame_count(len(pair[0]))
    first, frames = max(total - frames, 0) // 2, max(min(total, frames) // STRIDE, 1) * STRIDE
    drums, rest = (np.ascontiguousarray(_STFT.spectra(stem, first - 1, first + frames)[:, :, :_BINS]) for stem in pair)
    return Batch(*(field[None] for field in example(drums, rest)))


def _stereo_matrix(rng: np.random.Generator, mono: bool) -> np.ndarray:
    """Changes the width, the balance and the polarity, and swaps the sides."""
    if mono:
        return np.full((1, 2), 0.5 * rng.choice([-1, 1]), np.float32)
    width = 0.0 if rng.random() < 0.08 else np.exp(rng.normal(0, 0.35))
    balance = np.exp(rng.normal(0, 0.25 if rng.random() < 0.2 else 0.03))
    matrix = np.array([[1 + width, 1 - width], [1 - width, 1 + width]]) * [[balance], [1 / balance]]
    return (0.5 * rng.choice([-1, 1]) * matrix[:, :: rng.choice([-1, 1])]).astype(np.float32)


def _equaliser_db(rng: np.random.Generator) -> np.ndarray:
    """A tilt and three bells."""
    centres, widths = rng.uniform([-4.5, -3, 0], [-2, 1, 4]), rng.uniform(0.4, 1.5, 3)
    bells = rng.normal(0, 3.5, 3) @ np.exp(-0.5 * ((_OCTAVES - centres[:, None]) / widths[:, None]) ** 2)
    return bells + rng.normal(0, 0.6) * (_OCTAVES + 2)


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
