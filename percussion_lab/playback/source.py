"""What is played, and the one way from that to samples, for the sound card and for files alike."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.spool import gather
from percussion_lab.parallel import spans
from percussion_lab.playback.metronome import LONGEST_CLICK_S, Metronome
from percussion_lab.playback.overlay import Overlay
from percussion_lab.playback.stretcher import Stretcher
from percussion_lab.progress import Progress, no_progress

Source = Callable[[int, int], np.ndarray]
"""The (samples, channels) from one sample to another; silence outside the song."""

_SEAM_S = 0.004
_BEFORE_COUNT_S = 0.02  # the mixer fades in, which would blunt the first click


@dataclass(frozen=True)
class PlaybackSource:
    """What to play. `places` and `sound` unroll the loop; a `Stream` adds the speed and the metronome."""

    source: Source
    rate: int
    length: int
    loop: tuple[int, int] | None = None
    speed: float = 1.0
    metronome: Metronome | None = None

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


class Stream:
    """A source as it is heard from the song's sample `origin` on, of whose count-in the share `counted` is over."""

    def __init__(self, source: PlaybackSource, origin: int, counted: float = 0.0) -> None:
        self.source = source
        self._origin = origin
        self._count_in: list[Overlay] = []
        self._whole_lead = 0
        if (metronome := source.metronome) and metronome.count_in and counted < 1:
            offsets, numbers = metronome.counting_to(origin)
            starts = np.rint(offsets / source.speed).astype(int)
            self._count_in = metronome.overlays(starts, numbers)
            self._whole_lead = round(_BEFORE_COUNT_S * source.rate) - int(starts[0])
        self.lead = round((1 - counted) * self._whole_lead)
        """The samples of count-in before the song."""
        self._next = -self.lead
        self._read = functools.partial(source.sound, origin)
        self._stretcher = None if source.speed == 1 else Stretcher(self._read, source.rate, source.speed)

    def take(self, count: int) -> np.ndarray:
        """The next (count, channels)."""
        start = self._next
        self._next += count
        playing = min(count, max(self._next, 0))
        if self._stretcher:
            sound = self._stretcher.take(playing)
        else:
            sound = self._read(max(start, 0), max(playing, 1))[:playing]
        if playing < count:
            sound = np.pad(sound, ((count - playing, 0), (0, 0)))
        for overlay in self._count_in + self._clicks(start, self._next):
            overlay.add_to(sound, start)
        return sound

    def places(self, played: np.ndarray) -> np.ndarray:
        """The song's samples that are heard so many samples into the stream. During the count-in that is `origin`."""
        return self.source.places(self._origin, (np.maximum(played - self.lead, 0) * self.source.speed).astype(int))

    def counted(self, played: int) -> float:
        """The share of the count-in that is over so many samples into the stream."""
        return 1 - (self.lead - played) / self._whole_lead if self._whole_lead and played < self.lead else 1.0

    def _clicks(self, start: int, stop: int) -> list[Overlay]:
        source = self.source
        if not (source.metronome and source.metronome.click):
            return []
        first = max(0, int((start - LONGEST_CLICK_S * source.rate) * source.speed))
        places = source.places(self._origin, np.arange(first, int(stop * source.speed) + 2))
        found, numbers = source.metronome.beats_among(np.where(places < source.length, places, -1))
        return source.metronome.overlays(np.rint((first + found) / source.speed).astype(int), numbers)


def recorded(source: PlaybackSource, passes: int = 1, progress: Progress = no_progress) -> Audio:
    """What is heard of a source: its count-in, and then so many `passes` of its loop, or the whole song."""
    start, stop = source.loop or (0, source.length)
    stream = Stream(source, start)
    length = stream.lead + round((passes if source.loop else 1) * (stop - start) / source.speed)

    def blocks() -> Iterator[np.ndarray]:
        for first, last in spans(length, 1 << 16):
            progress(first / length, "Rendering")
            yield stream.take(last - first)

    return gather(blocks(), source.rate, source.source(0, 1).shape[1])
