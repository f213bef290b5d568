"""Turns a playback source into the sound card's samples, ahead of time, and splices changes in without a click.

The mixer keeps a ring buffer well filled so that a busy machine causes no dropout. To be heard at once all the same,
a change rewrites the ring from just ahead of the sound card, fading from what was there.
"""

import numpy as np

from percussion_lab.audio.resample import Resampler
from percussion_lab.playback.source import PlaybackSource, Stream

_AHEAD_S = 0.6
_CHUNK_S = 0.1
_FADE_S = 0.012
_GUARD_S = 0.012  # the callback may be copying this much while the ring is rewritten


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
        self._stream: Stream | None = None
        self._origin = self._produced = 0
        self._started = 0  # the clock at which the stream began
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
        """Fade to `source`, or to silence; from `place`, or without losing a sample. Returns the fade's clock.

        The source's count-in comes before `place`. Without a place, only one that is under way goes on.
        """
        fade, guard = round(_FADE_S * self.rate), round(_GUARD_S * self.rate)
        cut = min(self._read + guard, self._written)
        self._origin = self.place(cut) if place is None else place
        counted = 0.0 if place is not None else 1.0
        if place is None and self._stream:
            counted = self._stream.counted((cut - self._started) * self._stream.source.rate // self.rate)
        self._stream = Stream(source, self._origin, counted) if source else None
        self._started = cut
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
        stream = self._stream
        channels = self._ring.shape[1]
        if stream is None:
            count = round(_CHUNK_S * self.rate)
            return np.zeros((count, channels), np.float32), np.full(count, self._origin)
        rate = stream.source.rate
        sound = self._resampler(fold(stream.take(round(_CHUNK_S * rate)), channels))
        played = (self._produced + np.arange(len(sound))) * rate // self.rate
        self._produced += len(sound)
        return sound, stream.places(played)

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
