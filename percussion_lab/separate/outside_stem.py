"""A drum stem from elsewhere: brings it to the song's rate, channels, timing and length, and refuses another song's."""

from collections.abc import Iterator

import numpy as np
import scipy

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.resample import resample
from percussion_lab.audio.spool import gather
from percussion_lab.counting import counted
from percussion_lab.errors import LabError
from percussion_lab.parallel import spans

MOST_SHIFT_S = 1.0
_SEARCHED_S = MOST_SHIFT_S + 0.1  # a codec's delay may come on top
_MOST_LENGTH_DIFFERENCE_S = 2.5
_PIECE_S = 4.0
_PIECES = 12
# The mix is the stem plus sound that is unrelated to it, so the least-squares gain of a true stem in the mix is near
# one. That of another song's is near zero, even where a tempo or a drum machine is shared.
_LEAST_GAIN = 0.4
_LEAST_PROMINENCE = 40.0
_FADE = 256
_INAUDIBLE = 1e-3


def align_stem(stem: Audio, song: Audio, name: str) -> tuple[Audio, str]:
    """`stem` as it lies in `song`, with the song's shape, and a notice of what had to be changed, or nothing.

    Raises `LabError`, naming the stem as `name`, if the song does not hold this sound.
    """
    if abs(stem.duration_s - song.duration_s) > _MOST_LENGTH_DIFFERENCE_S:
        raise LabError(
            f"{name}: this is not a stem of this song: "
            f"it lasts {stem.duration_s:.1f} s, the song {song.duration_s:.1f} s"
        )
    changes = []
    if stem.rate != song.rate:
        changes.append(f"resampled from {stem.rate} Hz")
        stem = resample(stem, song.rate)
    if stem.channels != song.channels:
        changes.append(f"brought from {stem.channels} to {counted(song.channels, 'channel')}")
    delay, sign = _find(stem, song, name)
    if delay:
        changes.append(f"moved {1000 * abs(delay) / song.rate:.1f} ms {'earlier' if delay > 0 else 'later'}")
    if sign < 0:
        changes.append("inverted")

    def blocks() -> Iterator[np.ndarray]:
        for start, stop in spans(len(song), 1 << 18):
            yield np.float32(sign) * _with_channels(stem.block(start + delay, stop + delay), song.channels)

    notice = f"{name} was {', '.join(changes)}, to match the song" if changes else ""
    return gather(blocks(), song.rate, song.channels), notice


def _with_channels(block: np.ndarray, channels: int) -> np.ndarray:
    if block.shape[1] == channels:
        return block
    if 1 in (channels, block.shape[1]):
        return np.repeat(block.mean(axis=1, keepdims=True), channels, axis=1)
    fitted = np.zeros((len(block), channels), np.float32)  # front left and right come first in every layout
    fitted[:, :2] = block[:, :2]
    return fitted


def _spectrum(block: np.ndarray, size: int) -> np.ndarray:
    """Of the first two channels, with faded ends: a cut is a click, and two clicks correlate."""
    from_an_end = np.minimum(np.arange(len(block)), np.arange(len(block))[::-1]) + 1
    return scipy.fft.rfft(block[:, :2].T * np.sin(np.pi / 2 * np.minimum(from_an_end / _FADE, 1)) ** 2, size)


def _find(stem: Audio, song: Audio, name: str) -> tuple[int, float]:
    """By how many samples the stem is late, and its polarity: the peak of the whitened cross-correlation."""
    reach = round(_SEARCHED_S * song.rate)
    pieces = spans(len(stem), round(_PIECE_S * song.rate))
    energies = np.array([np.square(stem.block(*piece), dtype=float).sum() for piece in pieces])
    loudest = [pieces[index] for index in np.argsort(-energies)[:_PIECES]]
    size = scipy.fft.next_fast_len(round(_PIECE_S * song.rate) + 2 * reach, real=True)
    cross = np.zeros(size // 2 + 1, np.complex128)
    stem_power, song_power = np.zeros((2, len(cross)))
    for start, stop in loudest:
        own = _spectrum(_with_channels(stem.block(start, stop), song.channels), size)
        mix = _spectrum(song.block(start - reach, stop + reach), size)
        cross += (mix * own.conj()).sum(axis=0)
        stem_power += np.square(np.abs(own)).sum(axis=0)
        song_power += np.square(np.abs(mix)).sum(axis=0)
    if stem_power.sum() <= _INAUDIBLE**2 * song_power.sum():
        return 0, 1.0  # a separator found no drums, and silence fits any song
    # Weighted by the inverse of the mix's smoothed spectrum, the bass cannot drown the strokes.
    smoothed = np.convolve(song_power, np.ones(65), "same")
    weights = 1 / (smoothed + 1e-6 * smoothed.mean() + 1e-30)
    gains = scipy.fft.irfft(cross * weights, size)[: 2 * reach + 1] / scipy.fft.irfft(stem_power * weights, size)[0]
    peak = int(np.abs(gains).argmax())
    if abs(gains[reach]) > 0.98 * abs(gains[peak]):  # a loop fits as well a bar later
        peak = reach
    prominence = abs(gains[peak]) / (1.48 * np.median(np.abs(gains)) + 1e-12)
    explained = abs(gains[peak]) ** 2 * (stem_power @ weights) / (song_power @ weights + 1e-30)
    if abs(gains[peak]) < _LEAST_GAIN or (prominence < _LEAST_PROMINENCE and explained < 0.1):
        raise LabError(
            f"{name}: this is not a stem of this song, or it is shifted by more than {MOST_SHIFT_S:g} s, "
            "or it is much louder than in the song"
        )
    return reach - peak, float(np.sign(gains[peak]))
