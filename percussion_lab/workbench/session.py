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
AS_IT_CAME = "as it came"
"""One more side: the song without the person's work."""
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
    replaced: tuple[str, LabelledAnalysis, LabelledAnalysis] | None = None
    """The side on which the change puts another analysis, the one before, and the one after."""


class Session(Events):
    """For one thread. The parts of the workbench share it, and hear of each other's changes through its topics."""

    def __init__(self) -> None:
        super().__init__()
        self.open: OpenSong | None = None
        self.analyses: dict[str, LabelledAnalysis] = {}
        """By side: two analyses of the open song can be compared as A and B."""
        self.side = SIDES[0]
        self.own_side = SIDES[0]
        """A or B: the side that is shown, or was last."""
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
        self.side = self.own_side = SIDES[0]
        self.selection = ()
        self.transcription = self.library.transcription(song.song.id) if song else Transcription()
        self._undo, self._redo = [], []
        self.emit(Topic.SONG, Topic.COMPONENTS, Topic.ANALYSIS, Topic.SELECTION, Topic.HITS, Topic.SONG_LIST)

    def show(self, analyses: dict[str, LabelledAnalysis], side: str | None = None, *also: Topic) -> None:
        """Replace the analyses of some sides, and turn to `side`."""
        before = self.analysis
        self.analyses = self.analyses | analyses
        self.side = side or self.side
        if self.side in SIDES:
            self.own_side = self.side
            self.analyses = {name: each for name, each in self.analyses.items() if name in SIDES}
        after = self.analysis
        if before and after and before.result.separation is after.result.separation:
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

    def commit(
        self,
        title: str,
        changes: ChangeSet,
        *,
        select: Sequence[str] | None = None,
        show: tuple[str, LabelledAnalysis] | None = None,
    ) -> None:
        """Save `changes`, and only then show them. If saving fails, this raises and nothing changes.

        `show` is a side and the analysis that the change puts there, which an Undo takes away again.
        """
        library = self.library
        analysis = self.analysis if self.side in SIDES else None
        if self.side == AS_IT_CAME and not show and (changes.labels or changes.names or changes.edits):
            raise LabError("this is the song as it came; switch back to your work to change it")
        record = analysis.record if analysis and analysis.decomposition else None
        before = library.before(changes)
        selection = self.selection if select is None else tuple(select)
        replaced = (show[0], self.analyses[show[0]], show[1]) if show else None
        change = _Change(title, record, before, changes, self.selection, selection, replaced)
        with self.one_change():
            self._write(change, undoing=False)
            self._undo.append(change)
            self._redo = []
            self.say(title)

    @property
    def can_undo(self) -> bool:
        """Whether anything was changed since the song was opened."""
        return bool(self._undo)

    @property
    def last_change(self) -> object:
        """Stands for the change that Undo would take back, if any."""
        return self._undo[-1] if self._undo else None

    @property
    def can_redo(self) -> bool:
        """Whether the last thing done was to undo."""
        return bool(self._redo)

    def undo(self) -> None:
        """Take back the last change, and restore the selection that it was made with."""
        if self._undo:
            change = self._undo[-1]
            with self.one_change():
                self._write(change, undoing=True)
                self._redo.append(self._undo.pop())
                self.say(f"Undone: {change.title}")

    def redo(self) -> None:
        """Make the last undone change again."""
        if self._redo:
            change = self._redo[-1]
            with self.one_change():
                self._write(change, undoing=False)
                self._undo.append(self._redo.pop())
                self.say(f"Redone: {change.title}")

    def change_profile(self) -> None:
        """Follow the library to another profile. What was done in the last one cannot be undone from this one."""
        self._undo, self._redo = [], []
        self._backed_up = False
        with self.one_change():
            self.show({}, self.own_side)
            self._reload(labels=True, hits=False, documents=True)
            self.emit(Topic.PROFILE)

    def tick(self) -> None:
        """Call many times a second: delivers background results, follows other windows, and keeps the backup fresh."""
        self.jobs.pump()
        if time.monotonic() - self._looked < _LOOK_S:
            return
        self._looked = time.monotonic()
        labels = self.library.labels
        profile_id = self.library.profile_id
        if self.library.changed_elsewhere():
            with self.one_change():
                if self.library.profile_id != profile_id:
                    self.change_profile()
                self._reload(labels=labels != self.library.labels, hits=True, documents=True)
                self.emit(Topic.PROFILE)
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

    def _write(self, change: _Change, *, undoing: bool) -> None:
        changes = change.before if undoing else change.after
        record = change.record
        replacement = {}
        if change.replaced:
            side, before, after = change.replaced
            replacement[side] = before if undoing else after
            record = replacement[side].record
        self.library.write(changes, record)
        self._backed_up = False
        if replacement:
            self.show(replacement, side, Topic.PROFILE, Topic.LIBRARY, Topic.SONG_LIST)
        elif self.side == AS_IT_CAME:
            self.show({}, self.own_side)
        self._reload(labels=bool(changes.labels), hits=bool(changes.transcriptions), documents=bool(changes.documents))
        if self.analysis and record and self.analysis.record.id == record.id:
            self._keep(self.analysis)
            self.select(change.selection_before if undoing else change.selection_after)

    def _reload(self, *, labels: bool, hits: bool, documents: bool) -> None:
        topics = [Topic.LIBRARY, Topic.SONG_LIST] if labels else []
        if documents:
            topics.append(Topic.DOCUMENTS)
        if hits and self.open:
            self.transcription = self.library.transcription(self.open.song.id)
            topics.append(Topic.HITS)
        analyses = {
            side: analysis.annotated(Annotations.stored(self.library, analysis.record))
            for side, analysis in self.analyses.items()
            if side in SIDES
        }
        self.show(analyses, None, *topics)

    def _keep(self, analysis: LabelledAnalysis) -> None:
        record = analysis.record
        if record.id not in self._kept and record.id in self.library.worked_on():
            self._kept.add(record.id)
            self.jobs.start(f"keep {record.id}", lambda progress: self.cache.keep(record, analysis.result))
