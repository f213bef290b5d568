"""Turns a playback source into the sound card's samples, ahead of time, and splices changes in without a click.

The mixer keeps a ring buffer well filled so that a busy machine causes no dropout. To be heard at once all the same,
a change rewrites the ring from just ahead of the sound card, fading from what was there.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from percussion_lab.audio.resample import Resampler

Source = Callable[[int, int], np.ndarray]
"""The (samples, channels) from one sample to another; silence outside the song."""

_AHEAD_S = 0.6
_CHUNK_S = 0.1
_FADE_S = 0.012
_GUARD_S = 0.012  # the callback may be copying this much while the ring is rewritten
_SEAM_S = 0.004


@dataclass(frozen=True)
class PlaybackSource:
    """What to play."""

    source: Source
    rate: int
    length: int
    loop: tuple[int, int] | None = None

    def places(self, origin: int, elapsed: np.ndarray) -> np.ndarray:
        """Where in the song playback is, `elapsed` samples after it was at `origin`."""
        places = origin + elapsed
        if self.loop and origin < self.loop[1]:
            start, stop = self.loop
            return np.where(places < stop, places, start + (places - stop) % (stop - start))
        return np.minimum(places, self.length)

    def sound(self, origin: int, elapsed: int, count: int) -> np.ndarray:
        """`count` samples, from `elapsed` samples after playback was at `origin`."""
        if not self.loop or origin >= self.loop[1]:
            return self.source(origin + elapsed, origin + elapsed + count)
        start, stop = self.loop
        seam = min(round(_SEAM_S * self.rate), stop - start)
        pieces = []
        while count:
            place = int(self.places(origin, np.array(elapsed)))
            piece = self.source(place, min(place + count, stop))
            into = place - start
            if origin + elapsed >= stop and into < seam:
                # The sound past the loop's end dies away over its start, so the period stays exact.
                size = min(seam - into, len(piece))
                rise = ((into + np.arange(size, dtype=np.float32)) / seam)[:, None]
                piece[:size] = rise * piece[:size] + (1 - rise) * self.source(stop + into, stop + into + size)
            pieces.append(piece)
            elapsed, count = elapsed + len(piece), count - len(piece)
        return np.concatenate(pieces)


class Mixer:
    """One thread calls `switch` and `fill`; the sound card's calls `read_into`."""

    def __init__(self, rate: int, channels: int) -> None:
        self.rate = rate
        self.dropouts = 0
        """How often the sound card found the ring empty."""
        self._ring = np.zeros((2 * rate, channels), np.float32)
        self._bytes = self._ring.data.cast("B")
        self._places = np.zeros(2 * rate, np.int64)
        self._read = self._written = 0
        self._fresh = 0  # from here to `_written` lies the source before, which beats a gap if rendering is late
        self._source: PlaybackSource | None = None
        self._origin = self._consumed = self._produced = 0
        self._resampler = Resampler(rate, rate, channels)

    @property
    def clock(self) -> int:
        """Samples handed to the sound card so far."""
        return self._read

    def read_into(self, output: np.ndarray) -> None:
        """The audio callback's whole job: copy, and count.

        It copies through memoryviews: NumPy would let go of the GIL at each copy, and have to queue for it again.
        """
        ring = self._bytes
        target = output.data.cast("B")
        width = self._ring.strides[0]
        count = max(0, min(len(output), self._written - self._read))
        start, size = self._read % len(self._ring) * width, count * width
        first = min(size, len(ring) - start)
        target[:first] = ring[start : start + first]
        target[first:size] = ring[: size - first]
        if count < len(output):
            output[count:] = 0
            self.dropouts += 1
        self._read += count

    def place(self, clock: int) -> int:
        """The song's sample that was, or will be, handed over at `clock`."""
        return int(self._places[min(clock, self._written - 1) % len(self._ring)]) if self._written else self._origin

    def peaks(self, clock: int, count: int) -> np.ndarray:
        """Per channel, the peak of the `count` samples before `clock`."""
        return np.abs(self._ring.take(range(clock - count, clock), axis=0, mode="wrap")).max(axis=0)

    def switch(self, source: PlaybackSource | None, place: int | None = None) -> int:
        """Fade to `source`, or to silence; from `place`, or without losing a sample. Returns the fade's clock."""
        fade, guard = round(_FADE_S * self.rate), round(_GUARD_S * self.rate)
        cut = min(self._read + guard, self._written)
        self._origin = self.place(cut) if place is None else place
        self._source = source
        self._consumed = 0
        self._produced = 0
        self._resampler = Resampler(source.rate if source else self.rate, self.rate, self._ring.shape[1])
        sound, places = self._chunk()
        # The card has played on meanwhile; leave out what came too late.
        while (late := max(0, min(self._read + guard, self._written) - cut)) + 4 * fade > len(sound):
            sound, places = (np.concatenate(pair) for pair in zip((sound, places), self._chunk(), strict=True))
        cut = cut + late
        sound = sound[late:]
        places = places[late:]
        old = self._ring.take(range(cut, cut + fade), axis=0, mode="wrap")
        old[self._written - cut :] = 0
        rise = (0.5 - 0.5 * np.cos(np.linspace(0, np.pi, fade, dtype=np.float32)))[:, None]
        sound[:fade] = rise * sound[:fade] + (1 - rise) * old
        self._write(cut, sound, places)
        return cut

    def fill(self) -> bool:
        """Render one more chunk if the ring has room. Returns whether it did."""
        if self._fresh - self._read >= _AHEAD_S * self.rate:
            return False
        self._write(self._fresh, *self._chunk())
        return True

    def _chunk(self) -> tuple[np.ndarray, np.ndarray]:
        source = self._source
        channels = self._ring.shape[1]
        if source is None:
            count = round(_CHUNK_S * self.rate)
            return np.zeros((count, channels), np.float32), np.full(count, self._origin)
        count = round(_CHUNK_S * source.rate)
        sound = self._resampler(fold(source.sound(self._origin, self._consumed, count), channels))
        elapsed = (self._produced + np.arange(len(sound))) * source.rate // self.rate
        self._consumed += count
        self._produced += len(sound)
        return sound, source.places(self._origin, elapsed)

    def _write(self, clock: int, sound: np.ndarray, places: np.ndarray) -> None:
        slots = np.arange(clock, clock + len(sound)) % len(self._ring)
        self._ring[slots] = sound
        self._places[slots] = places
        self._fresh = clock + len(sound)
        self._written = max(self._written, self._fresh)


def fold(sound: np.ndarray, channels: int) -> np.ndarray:
    """Any channels as one or two: the first two are left and right, and the others go to both."""
    if sound.shape[1] > 2:
        sound = (sound[:, :2] + 0.7 * sound[:, 2:].sum(axis=1, keepdims=True)) / np.float32((sound.shape[1] / 2) ** 0.5)
    if channels == 1:
        return sound.mean(axis=1, keepdims=True)
    return sound if sound.shape[1] == 2 else np.repeat(sound, 2, axis=1)
