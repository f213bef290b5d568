"""Opens songs, gets their analyses from the shelf or a worker, and works ahead on the next song of the list."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from pathlib import Path

from percussion_lab import methods
from percussion_lab.audio.decode import read_audio
from percussion_lab.audio.demo import demo_song
from percussion_lab.audio.encode import write_audio
from percussion_lab.errors import LabError, file_error
from percussion_lab.progress import Progress
from percussion_lab.separate.analysis import Analysis
from percussion_lab.separate.fingerprint import fingerprints
from percussion_lab.separate.separation import DrumTrack
from percussion_lab.store.folders import data_folder
from percussion_lab.store.label import Label
from percussion_lab.store.recipe import Recipe, Record
from percussion_lab.store.shelf import DEFAULT_CACHE_MB, Shelf
from percussion_lab.store.song import Song, expand_folders
from percussion_lab.workbench import tasks
from percussion_lab.workbench.desk import SIDES, Desk, OpenSong, Topic
from percussion_lab.workbench.jobs import Job
from percussion_lab.workbench.learning import Learning
from percussion_lab.workbench.study import Decisions, Study

_SONG_LANES = ("analysis", "edit", "shares", "names", "hits", "reference", "sdr", "compare", "identify")
"""Their answers mean nothing once another song is open."""


class Opening:
    """Songs and analyses."""

    def __init__(self, desk: Desk, learning: Learning) -> None:
        self.recipe = Recipe()
        """What was last chosen for side A; new songs are analysed with it."""
        self.awaited = self.recipe
        """The analysis that is on its way, or was shown last."""
        self._desk, self._learning = desk, learning
        self._tried: Path | None = None  # stepping goes on from here, so a bad file does not block the list
        self._ahead: tuple[str, str, Job] | None = None

    @property
    def analysing(self) -> bool:
        """Whether an analysis of the open song is on its way."""
        return any(job.title for job in self._desk.jobs.active("open", "analysis", "ahead"))

    def add(self, paths: Sequence[Path]) -> None:
        """Put files and the songs in folders on the song list, and open the first."""

        def added(songs: list[Path]) -> None:
            if not songs:
                raise LabError(f"{paths[0]}: there are no sound files in this folder")
            if len(songs) > 1:
                self._desk.library.change_song_list(add=songs)
                self._desk.emit(Topic.SONG_LIST)
            self.open(songs[0])

        absolute = [path.absolute() for path in paths]
        self._desk.jobs.start("list", lambda progress: expand_folders(absolute), added, spare_running=True)

    def remove(self, paths: Sequence[Path]) -> None:
        """Take songs off the list. Their labels stay in the library."""
        self._desk.library.change_song_list(remove=paths)
        self._desk.emit(Topic.SONG_LIST)

    def open(self, path: Path, *, at: Label | None = None) -> None:
        """Read a song, then show the analysis it was left with, or the one that the label `at` belongs to."""
        self._tried, work = path.absolute(), functools.partial(_read, path)
        self._desk.jobs.start("open", work, lambda song: self._opened(song, at), title=f"Opening {path.name}")

    def open_demo(self) -> None:
        """Open a groove that our own code plays."""
        path = data_folder() / "Demo groove.flac"

        def write(progress: Progress) -> None:
            if not path.exists():
                write_audio(path, demo_song().mix, "flac")

        self._desk.jobs.start("open", write, lambda _: self.open(path), title="Making the demo")

    def step(self, by: int) -> None:
        """Open the next song of the list, or with -1 the one before."""
        if path := self._neighbour(by):
            self.open(path)
        else:
            self._desk.say(f"This is the {'last' if by > 0 else 'first'} song of the list")

    def reveal(self, label: Label) -> None:
        """Show the component that a label of the library belongs to."""
        desk = self._desk
        path = desk.library.path_of(label.id.song)
        if desk.open and desk.open.song.id == label.id.song:
            self._show_labelled(label)
        elif path and path.exists():
            self.open(path, at=label)
        else:
            desk.say(f"{label.song_name} has moved or is on another computer; open it once, and its labels follow")

    def analyse(self, recipe: Recipe, *, side: str | None = None) -> None:
        """Show the open song analysed by `recipe`. No label of any other analysis is touched."""
        self.awaited = recipe
        if (side or self._desk.side) == SIDES[0]:  # B is only for comparing
            self.recipe = dataclasses.replace(recipe, hits=None)
        if self._desk.open:
            self._show(recipe, self._desk.library.find(self._desk.open.song.id, recipe), side)

    def obtain(self, recipe: Recipe, known: Record | None, lane: str, then: Callable[[Study], None]) -> None:
        """Get a study of the open song, from the shelf if it is `known` and still there."""
        desk, song = self._desk, self._desk.open
        if song is None:
            return

        def finish(record: Record, analysis: Analysis) -> None:
            decisions = Decisions.stored(desk.library, record)
            then(Study.of(song.audio, record, analysis, decisions, self._learning.judge(recipe.method)))

        def load(record: Record, otherwise: Callable[[], None]) -> None:
            desk.jobs.start(
                lane,
                lambda progress: _load(desk.shelf, record),
                lambda analysis: finish(record, analysis) if analysis else otherwise(),
                title="Loading the analysis",
            )

        def vanished() -> None:
            raise LabError(f"{desk.shelf.cache}: the analysis was written here but cannot be read back")

        def computed(result: tuple[Record, Analysis | None]) -> None:
            record, analysis = result
            self._shelved(record)
            finish(record, analysis) if analysis else load(record, vanished)

        def compute() -> None:
            title = f"Analysing with {recipe.method}"
            if self._ahead and self._ahead[:2] == (song.song.id, recipe.key) and desk.jobs.active("ahead"):
                self._ahead[2].then, self._ahead[2].title, self._ahead[2].failed = computed, title, desk.complain
            else:
                work = functools.partial(tasks.analyse_to_cache, song.source, song.song.id, recipe, desk.shelf)
                desk.jobs.start(lane, work, computed, title=title, in_process=True)

        self._learning.prepare(recipe.method)
        load(known, compute) if known else compute()

    def _opened(self, song: OpenSong, at: Label | None) -> None:
        desk = self._desk
        desk.jobs.cancel(*_SONG_LANES)
        if self._ahead and (self._ahead[0] != song.song.id or self._ahead[2].title):
            desk.jobs.cancel("ahead")
        desk.library.opened(song.song)
        desk.library.change_song_list(add=[song.song.path])
        desk.set_song(song)
        desk.say("")
        last = desk.library.last_shown(song.song.id)
        if at and at.id.song != song.song.id:
            desk.complain(
                f"{song.song.path}: the file has changed since that label was made, which still trains the model"
            )
        if at and at.id.song == song.song.id:
            self._show_labelled(at)
        elif last and last.id in desk.library.worked_on():
            self._show(last.recipe, last)
        else:
            recipe = last.recipe if last else self.recipe
            self._show(recipe, desk.library.find(song.song.id, recipe))

    def _show_labelled(self, label: Label) -> None:
        desk = self._desk
        record = desk.library.record(label.id.song, label.id.analysis)
        if record:
            self._show(record.recipe, record, select=label.id.component)
        else:
            desk.say("That label was imported without its analysis; it is offered to the component that matches it")
            self.analyse(Recipe(label.method) if label.method in methods.SEPARATORS else self.recipe)

    def _show(self, recipe: Recipe, known: Record | None, side: str | None = None, select: str | None = None) -> None:
        desk, side, self.awaited = self._desk, side or self._desk.side, recipe
        if self._ahead and self._ahead[2].title:
            desk.jobs.cancel("ahead")

        def shown(study: Study) -> None:
            desk.library.remember(study.record, shown=side == SIDES[0])
            desk.show({side: study}, side, Topic.SONG_LIST)
            desk.select([select] if select in study.index else [each.key for each in study.components[:1]])
            self._learning.prepare(recipe.method)
            desk.say(_summary(study))
            if isinstance(study.separation, DrumTrack) and study.separation.notice:
                desk.complain(study.separation.notice)
            self._work_ahead()

        self.obtain(recipe, known, "analysis", shown)

    def _shelved(self, record: Record) -> None:
        library = self._desk.library
        library.remember(record)
        self._desk.shelf.trim(library.preference("cache_mb", DEFAULT_CACHE_MB), library.worked_on(), spare=record.id)

    def _neighbour(self, by: int) -> Path | None:
        songs, current = self._desk.library.song_list, self._desk.open
        here = self._tried if self._tried in songs else current and current.song.path
        place = songs.index(here) + by if here and here in songs else 0
        return songs[place] if 0 <= place < len(songs) else None

    def _work_ahead(self) -> None:
        desk, recipe, path = self._desk, self.recipe, self._neighbour(1)

        def identified(song: Song) -> None:
            if desk.library.last_shown(song.id) or desk.library.find(song.id, recipe) or desk.jobs.active("ahead"):
                return
            work = functools.partial(tasks.analyse_to_cache, song.path, song.id, recipe, desk.shelf)
            job = desk.jobs.start("ahead", work, lambda result: self._shelved(result[0]), in_process=True, failed=wait)
            self._ahead = (song.id, recipe.key, job)

        def wait(error: LabError) -> None:
            """A bad file is reported when the person gets to it."""

        if path:
            desk.jobs.start("look ahead", lambda progress: Song.at(path), identified, failed=wait)


def _read(path: Path, progress: Progress) -> OpenSong:
    audio = read_audio(path, progress)
    try:
        return OpenSong(Song.at(path), audio, path.stat().st_mtime_ns)
    except OSError as error:
        raise file_error(path, "read", error) from error


def _load(shelf: Shelf, record: Record) -> Analysis | None:
    analysis = shelf.load(record.id)
    if analysis:
        fingerprints(analysis.separation)  # for thousands of components, too slow for the window's thread
    return analysis


def _summary(study: Study) -> str:
    if not study.components:
        return f"{study.record.recipe.title}: drums and rest are ready"
    restored = f", {study.labelled.sum()} of them labelled" if study.labelled.any() else ""
    return f"{study.record.recipe.title}: {len(study.components)} components{restored}"
