"""Play, pause and seek. No call waits for more than 15 ms; a thread of its own talks to the sound card."""

import contextlib
import dataclasses
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from percussion_lab.errors import LabError
from percussion_lab.playback import devices
from percussion_lab.playback.mixer import Mixer, PlaybackSource

_STALLED_S = 3.0
_HEAD_START_S = 0.015
_RELEASE_S = 1.0  # after a pause; an open stream would not follow a new default device, nor outlive a sleep


@dataclass(frozen=True)
class _Wish:
    """What the caller wants. The thread compares it with what it last did."""

    source: PlaybackSource | None = None
    playing: bool = False
    place: int = 0
    seeks: int = 0
    device: str | None = None
    scans: int = 0


class Player:
    """`report` is called, from the player's thread, with the reason whenever there can be no sound."""

    def __init__(self, report: Callable[[str], None]) -> None:
        self.devices: list[str] = []
        """The output devices, once they have been listed."""
        self._report = report
        self._wish = self._done = _Wish()
        self._lock = threading.Lock()
        self._wake = threading.Event()
        self._settled = threading.Event()
        self._closing = False
        self._stream: Any = None
        self._mixer: Mixer | None = None
        self._opened_for: tuple[int, str | None] | None = None
        self._latency = self._seek_clock = 0
        self._heartbeat = (0, 0.0)  # the mixer's clock, and when it last moved
        self._played_at = 0.0
        self._thread = threading.Thread(target=self._run, name="playback", daemon=True)
        self._thread.start()

    @property
    def playing(self) -> bool:
        """Whether it plays, or is about to."""
        return self._wish.playing

    @property
    def place(self) -> int:
        """The sample of the song that is heard now."""
        wish, done, mixer = self._wish, self._done, self._mixer
        if mixer is None or not (wish.playing and done.playing) or wish.seeks != done.seeks:
            return wish.place
        return mixer.place(max(mixer.clock - self._latency, self._seek_clock))

    @property
    def peaks(self) -> np.ndarray:
        """The level that is heard now, per channel; 1 is full scale."""
        mixer = self._mixer
        if mixer is None or not self.playing:
            return np.zeros(2)
        return mixer.peaks(mixer.clock - self._latency, mixer.rate // 25)

    def set_source(self, source: PlaybackSource | None) -> None:
        """Change what plays, at the same place. None stops."""
        self._settled.clear()
        self._want(source=source, **({} if source else {"playing": False}))
        if self.playing and self._stream:  # left the GIL, the thread renders in a third of the time
            self._settled.wait(_HEAD_START_S)

    def set_device(self, name: str | None) -> None:
        """Choose the output; None is the system's default."""
        self._want(device=name)
        self.seek(self.place)

    def rescan(self) -> None:
        """Look for devices again. PortAudio must close its stream for that, so playback pauses."""
        self.pause()
        self._want(scans=self._wish.scans + 1)

    def seek(self, place: int) -> None:
        """Go to a sample."""
        self._want(place=place, seeks=self._wish.seeks + 1)

    def play(self) -> None:
        """Start, from the beginning if the song has ended."""
        if (source := self._wish.source) and not self.playing:
            self.seek(0 if self.place >= source.length else self.place)
            self._want(playing=True)

    def pause(self) -> None:
        """Stop where it is."""
        self._want(place=self.place, playing=False)

    def close(self) -> None:
        """Release the sound card."""
        self._closing = True
        self._wake.set()
        self._thread.join(_STALLED_S)

    def _want(self, **changes: Any) -> None:
        with self._lock:
            self._wish = dataclasses.replace(self._wish, **changes)
        self._wake.set()

    def _run(self) -> None:
        try:
            self.devices = devices.output_devices()
        except LabError as error:
            self._report(str(error))
        while not self._closing:
            self._wake.clear()
            scans = self._done.scans
            try:
                if not self._step():
                    self._wake.wait(0.02 if self._stream else None)
            except Exception as error:  # whatever it is, silence without a reason would be worse
                was_wanted = self.playing or self._done.scans != scans
                self.pause()
                self._close_stream()
                if was_wanted:
                    self._report(str(error) if isinstance(error, LabError) else f"playback stopped: {error}")
        self._close_stream()

    def _step(self) -> bool:
        """Do one thing, if there is one to do."""
        wish, done = self._wish, self._done
        if wish.scans != done.scans:
            self._done = dataclasses.replace(done, scans=wish.scans, playing=False)
            self._list_devices()
            return True
        if wish.playing and wish.source and self._opened_for != (wish.source.rate, wish.device):
            self._open_stream(wish, wish.source)
            return True
        mixer = self._mixer
        if mixer is None:
            return False
        if wish.playing or done.playing:
            self._played_at = time.monotonic()
        elif time.monotonic() - self._played_at > _RELEASE_S:
            self._close_stream()
            return True
        if wish is not done:
            if wish.playing and (wish.seeks != done.seeks or not done.playing):
                self._seek_clock = mixer.switch(wish.source, wish.place)
            elif wish.playing or done.playing:
                mixer.switch(wish.source if wish.playing else None)
            self._done = wish
            self._settled.set()
            return True
        if mixer.clock != self._heartbeat[0]:
            self._heartbeat = (mixer.clock, time.monotonic())
        if not self._stream.active or time.monotonic() - self._heartbeat[1] > _STALLED_S:
            raise LabError("no sound: the output device has gone; press Play to try again")
        if wish.playing and wish.source and self.place >= wish.source.length:
            self.pause()
        return mixer.fill()

    def _list_devices(self) -> None:
        self._close_stream()
        devices.rescan()
        self.devices = devices.output_devices()

    def _open_stream(self, wish: _Wish, source: PlaybackSource) -> None:
        self._list_devices()
        self._stream = devices.open_output(wish.device, source.rate, self._callback)
        mixer = Mixer(round(self._stream.samplerate), self._stream.channels)
        self._latency = round(self._stream.latency * mixer.rate)
        self._seek_clock = mixer.switch(source, wish.place)
        while mixer.fill():
            pass
        self._mixer = mixer
        self._done = wish
        self._opened_for = (source.rate, wish.device)
        self._stream.start()
        self._played_at = time.monotonic()
        self._heartbeat = (0, self._played_at)

    def _close_stream(self) -> None:
        stream = self._stream
        self._stream = None
        self._opened_for = None
        if stream is not None:
            with contextlib.suppress(Exception):  # a device that has gone cannot be closed in good order
                stream.close()
        self._mixer = None

    def _callback(self, output: np.ndarray, frames: int, times: object, status: object) -> None:
        if self._mixer is not None:
            self._mixer.read_into(output)
