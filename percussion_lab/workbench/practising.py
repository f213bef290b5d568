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
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.session import Session
from percussion_lab.workbench.transcribing import Transcribing

SLOWEST = 0.5
FASTEST = 1.25


@dataclass(frozen=True)
class Practice:
    """What a person has chosen."""

    speed: float = 1.0
    click: bool = False
    count_in: bool = False
    """A bar of clicks whenever playback starts or jumps."""
    snap: bool = True
    """Whether a new loop takes whole bars."""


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
            self._need_beats()
        self._changed()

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
        if heard is None:
            raise LabError("no song is open")
        if passes < 1:
            raise LabError(f"the loop must be played at least once, not {passes} times")
        source = dataclasses.replace(heard, loop=None) if whole_song else heard

        def write(progress: Progress) -> str:
            audio = recorded(source, passes, within(progress, 0, 0.8))
            return write_stems(
                DrumTrack(audio), audio, {path: np.ones(2, np.float32)}, encoding, within(progress, 0.8, 1)
            )

        return write

    def _need_beats(self) -> None:
        beats = self._transcribing.beats
        if beats.state is None and not self._session.jobs.active("hits", "beats"):
            self._transcribing.find_beats()
        elif beats.state and not beats.grid:
            self._session.say("This song has no steady pulse, so there is no click")

    def _song_changed(self) -> None:
        """Another song starts at its own speed, and without clicks unless it has beats."""
        clicks = {} if self._transcribing.beats.grid else {"click": False, "count_in": False}
        self.choice = dataclasses.replace(self.choice, speed=1.0, **clicks)
