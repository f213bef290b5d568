"""What is open in one window, and the single way in which a person's changes are saved and undone."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from percussion_lab.audio.clip import Audio
from percussion_lab.batch.labelled_analysis import Annotations, LabelledAnalysis
from percussion_lab.errors import LabError
from percussion_lab.store.analysis_cache import AnalysisCache
from percussion_lab.store.analysis_spec import AnalysisRecord
from percussion_lab.store.database import back_up
from percussion_lab.store.library import ChangeSet, Library
from percussion_lab.store.song import Song, readable
from percussion_lab.store.transcription import Transcription
from percussion_lab.workbench.events import Events, Topic
from percussion_lab.workbench.jobs import Jobs

SIDES = ("A", "B")
_LOOK_S = 1.0
_BACKUP_S = 20.0  # between backups, during each of which a label would have to wait for the library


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
    record: AnalysisRecord | None
    before: ChangeSet
    after: ChangeSet
    selection_before: tuple[str, ...]
    selection_after: tuple[str, ...]


class Session(Events):
    """For one thread. The parts of the workbench share it, and hear of each other's changes through its topics."""

    def __init__(self) -> None:
        super().__init__()
        self.open: OpenSong | None = None
        self.analyses: dict[str, LabelledAnalysis] = {}
        """By side: two analyses of the open song can be compared as A and B."""
        self.side = SIDES[0]
        self.selection: tuple[str, ...] = ()
        """Component keys; the last is the current one."""
        self.transcription = Transcription()
        self.message = ""
        self.problems: list[str] = []
        """What the user must see until they dismiss it."""
        self.cache = AnalysisCache()
        self.jobs = Jobs(self.complain)
        self._undo: list[_Change] = []
        self._redo: list[_Change] = []
        self._kept: set[str] = set()
        self.closed = False
        self._backed_up = True
        self._looked = time.monotonic()
        self._backup_due = 0.0
        try:
            self.library = Library.open()
        except LabError as error:
            self.library = Library.blank(f"{error}. Labels cannot be saved.")
        if notice := self.library.notice or self.library.refusal:
            self.complain(notice)

    # Messages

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
    def analysis(self) -> LabelledAnalysis | None:
        """The analysis that is seen and heard."""
        return self.analyses.get(self.side)

    @property
    def current(self) -> int | None:
        """The place of the current component."""
        return self.analysis.index[self.selection[-1]] if self.analysis and self.selection else None

    def set_song(self, song: OpenSong | None) -> None:
        """Clear everything for another song."""
        self.open = song
        self.analyses = {}
        self.side = SIDES[0]
        self.selection = ()
        self.transcription = self.library.transcription(song.song.id) if song else Transcription()
        self._undo, self._redo = [], []
        self.emit(Topic.SONG, Topic.COMPONENTS, Topic.ANALYSIS, Topic.SELECTION, Topic.HITS, Topic.SONG_LIST)

    def show(self, analyses: dict[str, LabelledAnalysis], side: str | None = None, *also: Topic) -> None:
        """Replace the analyses of some sides, and turn to `side`."""
        before = self.analysis
        self.analyses, self.side = self.analyses | analyses, side or self.side
        after = self.analysis
        if before and after and before.separation is after.separation:
            self.emit(Topic.ANALYSIS, *also)
            return
        same = before and after and before.record.id == after.record.id
        self.selection = tuple(key for key in self.selection if same and after and key in after.index)
        if after and after.annotations != Annotations():
            self._keep(after)
        self.emit(Topic.COMPONENTS, Topic.ANALYSIS, Topic.SELECTION, *also)

    def select(self, keys: Sequence[str]) -> None:
        """Select components; the last becomes the current one."""
        selection = tuple(key for key in keys if self.analysis and key in self.analysis.index)
        if selection != self.selection:
            self.selection = selection
            self.emit(Topic.SELECTION)

    # Changes

    def commit(self, title: str, changes: ChangeSet, *, select: Sequence[str] | None = None) -> None:
        """Save `changes`, and only then show them. If saving fails, this raises and nothing changes."""
        library, analysis = self.library, self.analysis
        record = analysis.record if analysis and analysis.decomposition else None
        before = library.before(changes)
        selection = self.selection if select is None else tuple(select)
        change = _Change(title, record, before, changes, self.selection, selection)
        with self.one_change():
            self._write(change, changes, selection)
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
            with self.one_change():
                self._write(change, change.before, change.selection_before)
                self._redo.append(self._undo.pop())
                self.say(f"Undone: {change.title}")

    def redo(self) -> None:
        """Make the last undone change again."""
        if self._redo:
            change = self._redo[-1]
            with self.one_change():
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
            self._reload(labels=labels != self.library.labels, hits=True, documents=True)
        if not self._backed_up and self._looked > self._backup_due:
            self._backed_up, self._backup_due = True, self._looked + _BACKUP_S
            self.jobs.start("backup", lambda progress: back_up(self.library.path), spare_running=True)

    def close(self) -> None:
        """Finish what protects the labels, and stop the rest."""
        if self.closed:
            return
        self.closed = True
        keeping = self.jobs.active(*(f"keep {id_}" for id_ in self._kept), "backup")
        unsaved = not self._backed_up
        self.jobs.close()
        try:
            for job in keeping:
                job.work(None)
            if unsaved:
                back_up(self.library.path)
        except LabError:
            pass  # the labels themselves are in the library, and there is no window left to tell
        self.library.close()

    def _write(self, change: _Change, changes: ChangeSet, selection: tuple[str, ...]) -> None:
        self.library.write(changes, change.record)
        self._backed_up = False
        self._reload(labels=bool(changes.labels), hits=bool(changes.transcriptions), documents=bool(changes.documents))
        if self.analysis and change.record and self.analysis.record.id == change.record.id:
            self._keep(self.analysis)
            self.select(selection)

    def _reload(self, *, labels: bool, hits: bool, documents: bool) -> None:
        topics = [Topic.LIBRARY, Topic.SONG_LIST] if labels else []
        if documents:
            topics.append(Topic.DOCUMENTS)
        if hits and self.open:
            self.transcription = self.library.transcription(self.open.song.id)
            topics.append(Topic.HITS)
        analyses = {side: s.annotated(Annotations.stored(self.library, s.record)) for side, s in self.analyses.items()}
        self.show(analyses, None, *topics)

    def _keep(self, analysis: LabelledAnalysis) -> None:
        record = analysis.record
        if record.id not in self._kept and record.id in self.library.worked_on():
            self._kept.add(record.id)
            self.jobs.start(f"keep {record.id}", lambda progress: self.cache.keep(record, analysis.result))
