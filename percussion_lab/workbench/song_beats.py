"""The open song's beats, and a person's corrections to them."""

import dataclasses

from percussion_lab.errors import LabError
from percussion_lab.store.beats import DOCUMENT, BeatCorrections, Beats
from percussion_lab.store.library import ChangeSet
from percussion_lab.transcribe.beat_grid import BeatGrid
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.session import Session


class SongBeats:
    """Corrections are saved and undone as labels are. Views follow `Topic.SONG` and `Topic.DOCUMENTS`."""

    def __init__(self, session: Session) -> None:
        self.state: Beats | None = None
        """None until the beats have been tracked."""
        self._session = session
        self._stored: object = None
        session.on(self._load, Topic.SONG, Topic.DOCUMENTS)

    @property
    def grid(self) -> BeatGrid:
        """The beats that count; empty if they have not been tracked, or there is no pulse."""
        return self.state.grid if self.state else BeatGrid()

    @property
    def corrected(self) -> bool:
        """Whether a person has changed them."""
        return self.state is not None and self.state.corrections != BeatCorrections()

    def halve(self) -> None:
        """Keep every other beat."""
        self._commit("Tempo halved", (self.state or Beats()).halved())

    def double(self) -> None:
        """Put a beat between each two."""
        self._commit("Tempo doubled", (self.state or Beats()).doubled())

    def set_downbeat(self, time_s: float) -> None:
        """Start a bar on the beat nearest to a time, and count all bars from there."""
        self._commit("Downbeat moved", (self.state or Beats()).with_downbeat(time_s))

    def set_metre(self, metre: int) -> None:
        """Set the number of beats in a bar."""
        self._commit("Metre set", (self.state or Beats()).with_metre(metre))

    def reset(self) -> None:
        """Drop the corrections."""
        if self.state:
            self._commit("Beats as they were tracked", Beats(self.state.tracked))

    def tracked(self, grid: BeatGrid) -> ChangeSet:
        """The change that saves newly tracked beats under the present corrections."""
        return self._change(dataclasses.replace(self.state or Beats(), tracked=grid))

    def _commit(self, title: str, beats: Beats) -> None:
        if beats != self.state:
            self._session.commit(f"{title}: {summary(beats.grid)}", self._change(beats))

    def _change(self, beats: Beats) -> ChangeSet:
        assert self._session.open
        return ChangeSet(documents={(self._session.open.song.id, DOCUMENT): beats.to_json()})

    def _load(self) -> None:
        song = self._session.open
        stored = self._session.library.document(song.song.id, DOCUMENT) if song else None
        if stored != self._stored:
            self._stored = stored
            self.state = None
            try:
                self.state = None if stored is None else Beats.from_json(stored)
            except LabError as error:
                self._session.complain(error)


def summary(grid: BeatGrid) -> str:
    """The tempo and the metre in words."""
    return f"{grid.tempo_bpm:.1f} beats a minute, {grid.metre} to a bar" if grid else "no steady pulse"
