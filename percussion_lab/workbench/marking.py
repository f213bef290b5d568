"""A person's marks on the open song."""

from percussion_lab.counting import counted
from percussion_lab.separate.marks import WORDS, Mark, check_marks, marks_to_json
from percussion_lab.store.change_set import MARKS, ChangeSet
from percussion_lab.workbench.session import AS_IT_CAME, Session


class Marking:
    """Marks go through `Session.commit`, like labels. They belong to the song, so they hold in all its analyses."""

    def __init__(self, session: Session) -> None:
        self._session = session

    @property
    def marks(self) -> tuple[Mark, ...]:
        """Those of the open song, in order of time."""
        song = self._session.open
        return self._session.library.marks(song.song.id) if song else ()

    @property
    def heard(self) -> tuple[Mark, ...]:
        """Those that shape the sound: none in the song as it came."""
        return () if self._session.side == AS_IT_CAME else self.marks

    def at(self, time_s: float, frequency_hz: float) -> list[Mark]:
        """The marks that hold a point."""
        return [
            mark
            for mark in self.marks
            if mark.start_s <= time_s <= mark.stop_s and mark.low_hz <= frequency_hz <= mark.high_hz
        ]

    def add(self, drums: bool, span_s: tuple[float, float], span_hz: tuple[float, float] | None = None) -> None:
        """Say that a stretch, or with `span_hz` a box, has only drums or no drums. It is cut to the song's length."""
        if song := self._session.open:
            start_s, stop_s = sorted(round(min(max(time_s, 0), song.audio.duration_s), 3) for time_s in span_s)
            mark = Mark(start_s, stop_s, drums, *sorted(span_hz or ()))
            marks = sorted({*self.marks, mark})
            check_marks(marks, song.audio.duration_s)
            self._commit(f"Marked {WORDS[drums]} from {start_s:.2f} to {stop_s:.2f} s", marks)

    def remove(self, marks: list[Mark]) -> None:
        """Take marks away."""
        kept = [mark for mark in self.marks if mark not in marks]
        if count := len(self.marks) - len(kept):
            self._commit(f"{counted(count, 'mark')} removed", kept)

    def _commit(self, title: str, marks: list[Mark]) -> None:
        if song := self._session.open:
            self._session.commit(title, ChangeSet(documents={(song.song.id, MARKS): marks_to_json(marks) or None}))
