"""What is open in one window, and the single way in which a person's changes are saved and undone."""

import collections
import enum
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from percussion_lab.audio.clip import Audio
from percussion_lab.errors import LabError
from percussion_lab.store.database import back_up
from percussion_lab.store.library import Entries, Library
from percussion_lab.store.recipe import Record
from percussion_lab.store.score import Score
from percussion_lab.store.shelf import Shelf
from percussion_lab.store.song import Song, readable
from percussion_lab.workbench.jobs import Jobs
from percussion_lab.workbench.study import Decisions, Study

SIDES = ("A", "B")
_LOOK_S = 1.0
_BACKUP_S = 20.0  # between backups, during each of which a label would have to wait for the library


class Topic(enum.Enum):
    """What has changed."""

    SONG = enum.auto()
    SONG_LIST = enum.auto()
    COMPONENTS = enum.auto()
    """Another analysis is shown, or was split or merged; STUDY follows."""
    STUDY = enum.auto()
    """Anything about the study that is shown: components, labels, names or predictions."""
    LIBRARY = enum.auto()
    """Any song's labels."""
    MODEL = enum.auto()
    SELECTION = enum.auto()
    ROWS = enum.auto()
    LISTENING = enum.auto()
    HITS = enum.auto()
    NAMES = enum.auto()
    """Which drums the hits say that the components are."""
    REFERENCE = enum.auto()
    INSTRUMENT = enum.auto()
    MESSAGE = enum.auto()
    PROBLEM = enum.auto()


@dataclass(frozen=True)
class OpenSong:
    """A song and its sound."""

    song: Song
    audio: Audio
    modified_ns: int

    @property
    def source(self) -> Path | Audio:
        """What to hand a worker process: the path while the file is as it was, and otherwise the sound itself."""
        try:
            return self.song.path if self.song.path.stat().st_mtime_ns == self.modified_ns else self.audio
        except OSError:
            return self.audio


@dataclass(frozen=True)
class _Change:
    title: str
    record: Record | None
    before: Entries
    after: Entries
    selection_before: tuple[str, ...]
    selection_after: tuple[str, ...]


class Desk:
    """For one thread. The parts of the workbench share it, and hear of each other's changes through its topics."""

    def __init__(self) -> None:
        self.open: OpenSong | None = None
        self.studies: dict[str, Study] = {}
        """By side: two analyses of the open song can be compared as A and B."""
        self.side = SIDES[0]
        self.selection: tuple[str, ...] = ()
        """Component keys; the last is the current one."""
        self.score = Score()
        self.message = ""
        self.problems: list[str] = []
        """What the user must see until they dismiss it."""
        self.shelf = Shelf()
        self.jobs = Jobs(self.complain)
        self._listeners: dict[Topic, list[Callable[[], None]]] = collections.defaultdict(list)
        self._undo: list[_Change] = []
        self._redo: list[_Change] = []
        self._kept: set[str] = set()
        self._closed = False
        self._backed_up, self._looked, self._backup_due = True, time.monotonic(), 0.0
        try:
            self.library = Library.open()
        except LabError as error:
            self.library = Library.blank(f"{error}. Labels cannot be saved.")
        if notice := self.library.notice or self.library.refusal:
            self.complain(notice)

    # Events

    def on(self, listener: Callable[[], None], *topics: Topic) -> None:
        """Call `listener` whenever one of `topics` changes."""
        for topic in topics:
            self._listeners[topic].append(listener)

    def emit(self, *topics: Topic) -> None:
        """Call the listeners of `topics`, each once."""
        for listener in dict.fromkeys(listener for topic in topics for listener in self._listeners[topic]):
            listener()

    def say(self, message: str) -> None:
        """Tell the user in passing."""
        self.message = readable(message)
        self.emit(Topic.MESSAGE)

    def complain(self, problem: LabError | str) -> None:
        """Tell the user something that they must not miss."""
        text = readable(problem)
        self.problems = [*(other for other in self.problems if other != text), text]
        self.emit(Topic.PROBLEM)

    def dismiss(self) -> None:
        """The user has seen the problems."""
        self.problems = []
        self.emit(Topic.PROBLEM)

    # What is shown

    @property
    def study(self) -> Study | None:
        """The analysis that is seen and heard."""
        return self.studies.get(self.side)

    @property
    def current(self) -> int | None:
        """The place of the current component."""
        return self.study.index[self.selection[-1]] if self.study and self.selection else None

    def set_song(self, song: OpenSong | None) -> None:
        """Clear the desk for another song."""
        self.open, self.studies, self.side, self.selection = song, {}, SIDES[0], ()
        self.score = self.library.score(song.song.id) if song else Score()
        self._undo, self._redo = [], []
        self.emit(Topic.SONG, Topic.COMPONENTS, Topic.STUDY, Topic.SELECTION, Topic.HITS, Topic.SONG_LIST)

    def show(self, studies: dict[str, Study], side: str | None = None, *also: Topic) -> None:
        """Replace the studies of some sides, and turn to `side`."""
        before = self.study
        self.studies, self.side = self.studies | studies, side or self.side
        after = self.study
        if before and after and before.separation is after.separation:
            self.emit(Topic.STUDY, *also)
            return
        same = before and after and before.record.id == after.record.id
        self.selection = tuple(key for key in self.selection if same and after and key in after.index)
        if after and after.decisions != Decisions():
            self._keep(after)
        self.emit(Topic.COMPONENTS, Topic.STUDY, Topic.SELECTION, *also)

    def select(self, keys: Sequence[str]) -> None:
        """Select components; the last becomes the current one."""
        selection = tuple(key for key in keys if self.study and key in self.study.index)
        if selection != self.selection:
            self.selection = selection
            self.emit(Topic.SELECTION)

    # Changes

    def commit(self, title: str, entries: Entries, *, select: Sequence[str] | None = None) -> None:
        """Save `entries`, and only then show them. If saving fails, this raises and nothing changes."""
        library, study = self.library, self.study
        record = study.record if study and study.decomposition else None
        before = Entries(
            {key: library.labels.get(key) for key in entries.labels},
            {key: study.decisions.names.get(key.component) for key in entries.names} if study else {},
            dict.fromkeys(entries.edits, study.decisions.edits) if study else {},
            {song: library.score(song) for song in entries.scores},
        )
        selection = self.selection if select is None else tuple(select)
        change = _Change(title, record, before, entries, self.selection, selection)
        self._write(change, entries, selection)
        self._undo.append(change)
        self._redo = []
        self.say(title)

    @property
    def can_undo(self) -> bool:
        """Whether anything was changed since the song was opened."""
        return bool(self._undo)

    @property
    def can_redo(self) -> bool:
        """Whether the last thing done was to undo."""
        return bool(self._redo)

    def undo(self) -> None:
        """Take back the last change, and restore the selection that it was made with."""
        if self._undo:
            change = self._undo[-1]
            self._write(change, change.before, change.selection_before)
            self._redo.append(self._undo.pop())
            self.say(f"Undone: {change.title}")

    def redo(self) -> None:
        """Make the last undone change again."""
        if self._redo:
            change = self._redo[-1]
            self._write(change, change.after, change.selection_after)
            self._undo.append(self._redo.pop())
            self.say(f"Redone: {change.title}")

    def tick(self) -> None:
        """Call many times a second: delivers background results, follows other windows, and keeps the backup fresh."""
        self.jobs.pump()
        if time.monotonic() - self._looked < _LOOK_S:
            return
        self._looked = time.monotonic()
        labels = self.library.labels
        if self.library.changed_elsewhere():
            self._reload(labels=labels != self.library.labels, hits=True)
        if not self._backed_up and self._looked > self._backup_due:
            self._backed_up, self._backup_due = True, self._looked + _BACKUP_S
            self.jobs.start("backup", lambda progress: back_up(self.library.path), spare_running=True)

    def close(self) -> None:
        """Finish what protects the labels, and stop the rest."""
        if self._closed:
            return
        self._closed = True
        keeping, unsaved = self.jobs.active(*(f"keep {id_}" for id_ in self._kept), "backup"), not self._backed_up
        self.jobs.close()
        try:
            for job in keeping:
                job.work(None)
            if unsaved:
                back_up(self.library.path)
        except LabError:
            pass  # the labels themselves are in the library, and there is no window left to tell
        self.library.close()

    def _write(self, change: _Change, entries: Entries, selection: tuple[str, ...]) -> None:
        self.library.write(entries, change.record)
        self._backed_up = False
        self._reload(labels=bool(entries.labels), hits=bool(entries.scores))
        if self.study and change.record and self.study.record.id == change.record.id:
            self._keep(self.study)
            self.select(selection)

    def _reload(self, *, labels: bool, hits: bool) -> None:
        topics = [Topic.LIBRARY, Topic.SONG_LIST] if labels else []
        if hits and self.open:
            self.score = self.library.score(self.open.song.id)
            topics.append(Topic.HITS)
        studies = {side: s.deciding(Decisions.stored(self.library, s.record)) for side, s in self.studies.items()}
        self.show(studies, None, *topics)

    def _keep(self, study: Study) -> None:
        record, analysis = study.record, study.analysis
        if record.id not in self._kept and record.id in self.library.worked_on():
            self._kept.add(record.id)
            self.jobs.start(f"keep {record.id}", lambda progress: self.shelf.keep(record, analysis))
