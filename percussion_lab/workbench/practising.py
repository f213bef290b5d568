"""Playing along: the speed, the click and the count-in, and a file of what is heard."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from percussion_lab.errors import LabError
from percussion_lab.playback.metronome import Metronome
from percussion_lab.playback.source import PlaybackSource, recorded
from percussion_lab.progress import Progress, within
from percussion_lab.separate.separation import DrumTrack
from percussion_lab.store.stem_files import write_stems
from percussion_lab.workbench import kit_parts
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.session import Session
from percussion_lab.workbench.transcribing import Transcribing

SLOWEST = 0.5
FASTEST = 1.25
SPEED_STEP = 0.05


@dataclass(frozen=True)
class Practice:
    """What a person has chosen."""

    speed: float = 1.0
    click: bool = False
    count_in: bool = False
    """A bar of clicks whenever playback starts or jumps."""
    snap: bool = True
    """Whether a new loop takes whole bars."""

    @property
    def departures(self) -> list[str]:
        """How what is heard differs from the song, in words."""
        words = {f"{self.speed:.0%} speed": self.speed != 1, "click": self.click, "count-in": self.count_in}
        return [word for word, holds in words.items() if holds]


class Practising:
    """A part of `Listening`, which gives it the source that is `heard`, and is told when `choice` has `changed`."""

    def __init__(
        self,
        session: Session,
        transcribing: Transcribing,
        heard: Callable[[], PlaybackSource | None],
        changed: Callable[[], None],
    ) -> None:
        self.choice = Practice()
        self._session = session
        self._transcribing = transcribing
        self._heard = heard
        self._changed = changed
        session.on(self._song_changed, Topic.SONG)

    def choose(self, **changes: Any) -> None:
        """Change fields of `choice`, also while playing. Asking for clicks tracks the beats if need be."""
        if "speed" in changes:
            changes["speed"] = round(min(FASTEST, max(SLOWEST, changes["speed"])), 3)
        self.choice = dataclasses.replace(self.choice, **changes)
        if changes.get("click") or changes.get("count_in"):
            self._transcribing.with_beats(self._changed)
        self._changed()

    def reset(self) -> None:
        """Play at the song's own speed, without clicks."""
        self.choose(speed=1.0, click=False, count_in=False)

    def metronome(self, rate: int) -> Metronome | None:
        """The clicks that are wanted, if any are and there are beats."""
        grid = self._transcribing.beats.grid
        if grid and (self.choice.click or self.choice.count_in):
            return Metronome(grid, rate, self.choice.click, self.choice.count_in)
        return None

    def writer(
        self, path: Path, encoding: str = "float", *, whole_song: bool = False, passes: int = 1
    ) -> Callable[[Progress], str]:
        """Work that writes what is heard now: `passes` of the loop, or the song. It returns a notice, or nothing."""
        heard = self._heard()
        song = self._session.open
        if heard is None or song is None:
            raise LabError("no song is open")
        if self._session.jobs.active(kit_parts.QUEUE) or (self.choice.departures and self._transcribing.finding):
            raise LabError("the sound is not ready yet; please export again in a moment")
        if passes < 1:
            raise LabError(f"the loop must be played at least once, not {passes} times")
        source = dataclasses.replace(heard, loop=None) if whole_song else heard
        metadata = dataclasses.replace(song.audio.metadata, time_reference=None)  # it keeps another time than the song

        def write(progress: Progress) -> str:
            audio = dataclasses.replace(recorded(source, passes, within(progress, 0, 0.8)), metadata=metadata)
            return write_stems(
                DrumTrack(audio), audio, {path: np.ones(2, np.float32)}, encoding, within(progress, 0.8, 1)
            )

        return write

    def _song_changed(self) -> None:
        """Another song starts at its own speed, and without clicks unless it has beats."""
        clicks = {} if self._transcribing.beats.grid else {"click": False, "count_in": False}
        self.choice = dataclasses.replace(self.choice, speed=1.0, **clicks)
