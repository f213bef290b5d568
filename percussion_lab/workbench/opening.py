"""Opens songs, gets their analyses from the cache or a worker, and works ahead on the next song of the list."""

import contextlib
import dataclasses
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from percussion_lab import methods
from percussion_lab.audio.clip import Audio
from percussion_lab.audio.demo import demo_song
from percussion_lab.audio.encode import write_audio
from percussion_lab.batch.labelled_analysis import Annotations, LabelledAnalysis
from percussion_lab.batch.profiles import analysis_by
from percussion_lab.batch.requests import Request
from percussion_lab.batch.runner import Result, joined, run
from percussion_lab.errors import LabError
from percussion_lab.progress import Progress
from percussion_lab.separate.analysis import Analysis
from percussion_lab.separate.separation import DrumTrack
from percussion_lab.store.analysis_cache import DEFAULT_CACHE_MB
from percussion_lab.store.analysis_spec import AnalysisRecord, AnalysisSpec
from percussion_lab.store.folders import data_folder
from percussion_lab.store.label import Label
from percussion_lab.store.song import Song, readable
from percussion_lab.store.song_search import Found, find_songs
from percussion_lab.workbench import loading
from percussion_lab.workbench.analysis_choice import analysis_to_show, stored_spec
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.jobs import Job
from percussion_lab.workbench.learning import Learning
from percussion_lab.workbench.session import AS_IT_CAME, SIDES, OpenSong, Session

_SONG_QUEUES = (
    *("analysis", "edit", "shares", "names", "hits", "reference", "sdr", "compare", "identify", "stability"),
    *("learn", "learned", "moved", AS_IT_CAME),
)
"""Their answers mean nothing once another song is open."""


@dataclass(frozen=True)
class _Wanted:
    """An analysis that is on its way, and who waits for it."""

    song: OpenSong
    spec: AnalysisSpec
    queue: str
    then: Callable[[LabelledAnalysis], None]


@dataclass(frozen=True)
class _Ahead:
    """The analysis of the next song. Its job gets a title once the person is waiting for it."""

    song_id: str
    key: str
    job: Job


class Opening:
    """Songs and analyses."""

    def __init__(self, session: Session, learning: Learning) -> None:
        self.spec = stored_spec(session.library)
        """What was last chosen for side A. Every song is shown so, unless it was worked on in another analysis."""
        self.awaited = self.spec
        """The analysis that is on its way, or was shown last."""
        self.may_download: Callable[[str], bool] = lambda notice: False
        """Asks the person, given what a method would download."""
        self._allowed: set[str] = set()
        self._session, self._learning = session, learning
        self._tried: Path | None = None  # stepping goes on from here, so a bad file does not block the list
        self._ahead: _Ahead | None = None
        self._identify_sounds(session.library.without_sound())

    @property
    def analysing(self) -> bool:
        """Whether an analysis of the open song is on its way."""
        return any(job.title for job in self._session.jobs.active("open", "analysis", "ahead"))

    @property
    def departure(self) -> AnalysisSpec | None:
        """What side A shows, if that is not what was chosen."""
        shown = self._session.analyses.get(SIDES[0])
        if shown and shown.record.spec.method in methods.SEPARATORS and not self.analysing:
            return None if shown.record.spec.is_like(self.spec) else shown.record.spec
        return None

    def add(self, paths: Sequence[Path]) -> None:
        """Put files and the songs in folders on the song list, and open the first that can be read."""

        def added(found: Found) -> None:
            songs = found.songs
            skipped = [readable(f"Added {len(songs)} to the song list; {found.notice}")] if found.notice else []
            if not songs:
                raise LabError(joined(f"{paths[0]}: there are no sound files in this folder", found.notice))
            for notice in skipped:
                self._session.complain(notice)
            if len(songs) > 1:
                self._session.library.change_song_list(add=songs)
                self._session.emit(Topic.SONG_LIST)
            self._open_first(songs, skipped)

        absolute = [path.absolute() for path in paths]
        self._session.jobs.start("list", lambda progress: find_songs(absolute), added, spare_running=True)

    def remove(self, paths: Sequence[Path]) -> None:
        """Take songs off the list. Their labels stay in the library."""
        self._session.library.change_song_list(remove=paths)
        self._session.emit(Topic.SONG_LIST)

    def open(self, path: Path, *, at: Label | None = None, then: Callable[[], object] | None = None) -> None:
        """Read a song, and show its analysis, or the one that the label `at` belongs to; `then` follows that."""
        self._read(path, lambda song: self._opened(song, at, then))

    def _open_first(self, songs: Sequence[Path], refusals: Sequence[str]) -> None:
        def refused(error: LabError) -> None:
            self._session.complain(error)
            if len(songs) > 1:
                self._open_first(songs[1:], [*refusals, readable(error)])

        self._read(songs[0], lambda song: self._opened(song, refusals=refusals), refused)

    def _read(
        self, path: Path, then: Callable[[OpenSong], None], failed: Callable[[LabError], None] | None = None
    ) -> None:
        self._tried = path.absolute()
        work = functools.partial(loading.read_song, path, self._session.library.known_files())
        self._session.jobs.start("open", work, then, title=f"Opening {path.name}", failed=failed)

    def open_demo(self) -> None:
        """Open a groove that our own code plays."""
        path = data_folder() / "Demo groove.flac"

        def write(progress: Progress) -> None:
            if not path.exists():
                write_audio(path, demo_song().mix, "flac")

        self._session.jobs.start("open", write, lambda _: self.open(path), title="Making the demo")

    def step(self, by: int) -> None:
        """Open the next song of the list, or with -1 the one before."""
        if path := self._neighbour(by):
            self.open(path)
        else:
            self._session.say(f"This is the {'last' if by > 0 else 'first'} song of the list")

    def reveal(self, label: Label, then: Callable[[], object] | None = None) -> None:
        """Show the component that a label of the library belongs to; `then` follows, if it is found."""
        session = self._session
        path = session.library.path_of(label.id.song)
        if session.open and session.open.song.id == label.id.song:
            self._show_labelled(label, then)
        elif path and path.exists():
            self.open(path, at=label, then=then)
        else:
            session.say(f"{label.song_name} has moved or is on another computer; open it once, and its labels follow")

    def analyse(self, spec: AnalysisSpec, *, side: str | None = None) -> None:
        """Show the open song analysed by `spec`. No label of any other analysis is touched."""
        if not self._is_allowed(spec):
            self._session.say("Nothing was downloaded")
            return
        self.awaited = spec
        side = side or self._side
        if side == SIDES[0] and spec.origin_kind != "stem":  # B is only for comparing, and a stem for this song
            self.spec = AnalysisSpec(spec.method, spec.changes)
        if self._session.open:
            choice = analysis_by(self._session.library, self._session.open.song.id, spec)
            self._show(*choice, side, then=self._store_spec)

    def start_from_stem(self, path: Path) -> None:
        """Show the open song with another separator's drums in the guide's place."""
        work = functools.partial(loading.stem_spec, path)
        self._session.jobs.start("analysis", work, self.analyse, title=f"Reading {path.name}")

    def start_from_guide(self) -> None:
        """Leave another separator's drums for the guide's. The labels of each analysis stay with it."""
        self.analyse(self.spec if self.spec.method == methods.DEFAULT_SEPARATOR else AnalysisSpec())

    def show_again(self) -> None:
        """Show the open song as the active profile has it, if that is another analysis than the one on side A."""
        session = self._session
        if session.open:
            spec, known = analysis_to_show(session.library, session.open.song.id, self.spec)
            shown = session.analyses.get(SIDES[0])
            if self.analysing or not (shown and known and shown.record.id == known.id):
                self._show(spec, known, SIDES[0])

    def obtain(
        self, spec: AnalysisSpec, known: AnalysisRecord | None, queue: str, then: Callable[[LabelledAnalysis], None]
    ) -> None:
        """Get an analysis of the open song: from the cache if it is `known` and still there, or else afresh."""
        if song := self._session.open:
            wanted = _Wanted(song, spec, queue, then)
            self._learning.prepare(spec.method)
            if known:
                self._load(wanted, known)
            else:
                self._compute(wanted)

    def _is_allowed(self, spec: AnalysisSpec) -> bool:
        """Whether it needs no download, or the person agrees to that. A missing extra raises."""
        notice = methods.check_ready(spec.method, spec.changes)
        if notice and notice not in self._allowed:
            if not self.may_download(notice):
                return False
            self._allowed.add(notice)
        return True

    def _store_spec(self) -> None:
        """Only once it has worked, so that settings that fail do not outlast the run."""
        self._session.library.set_preference(
            "analysis", {"method": self.spec.method, "changes": dict(self.spec.changes)}
        )

    @property
    def _side(self) -> str:
        """The side that an analysis goes to; the reference and the error are not for replacing."""
        return self._session.side if self._session.side in SIDES else SIDES[0]

    def _load(self, wanted: _Wanted, record: AnalysisRecord, *, just_computed: bool = False) -> None:
        work = functools.partial(loading.read_analysis, self._session.cache, record)
        loaded = functools.partial(self._loaded, wanted, record, just_computed)
        self._session.jobs.start(wanted.queue, work, loaded, title="Loading the analysis")

    def _loaded(self, wanted: _Wanted, record: AnalysisRecord, just_computed: bool, analysis: Analysis | None) -> None:
        if analysis:
            self._deliver(wanted, record, analysis)
        elif just_computed:
            raise LabError(f"{self._session.cache.folder}: the analysis was written here but cannot be read back")
        else:
            self._compute(wanted)

    def _compute(self, wanted: _Wanted) -> None:
        session, ahead = self._session, self._ahead
        title = f"Analysing with {wanted.spec.method}"
        if not self._is_allowed(wanted.spec):
            raise LabError(f"{wanted.spec.method} cannot run without its download; choose another method")
        computed = functools.partial(self._computed, wanted)
        if (
            ahead
            and (ahead.song_id, ahead.key) == (wanted.song.song.id, wanted.spec.key)
            and session.jobs.active("ahead")
        ):
            ahead.job.then = computed
            ahead.job.title = title
            ahead.job.failed = session.complain
        else:
            request = self._request(wanted.song.source, wanted.song.song.id, wanted.spec)
            session.jobs.start(wanted.queue, functools.partial(run, request), computed, title=title, in_process=True)

    def _request(self, source: Path | Audio, song_id: str, spec: AnalysisSpec) -> Request:
        guide = self._session.library.guide() if spec.is_tuned else b""
        return Request(source, spec, song_id, self._session.cache, guide=guide)

    def _computed(self, wanted: _Wanted, result: Result) -> None:
        record = self._remember(result)
        if wanted.spec.origin_kind == "stem" and result.notice:  # how the stem had to be aligned
            self._session.complain(result.notice)
        if result.analysis:
            self._deliver(wanted, record, result.analysis.result)
        else:
            self._load(wanted, record, just_computed=True)

    def _deliver(self, wanted: _Wanted, record: AnalysisRecord, analysis: Analysis) -> None:
        annotations = Annotations.stored(self._session.library, record)
        classifier = self._learning.classifier(wanted.spec.method)
        wanted.then(LabelledAnalysis.of(wanted.song.audio, record, analysis, annotations, classifier))

    def _opened(
        self,
        song: OpenSong,
        at: Label | None = None,
        then: Callable[[], object] | None = None,
        refusals: Sequence[str] = (),
    ) -> None:
        session = self._session
        song = dataclasses.replace(song, song=session.library.recognise(song.song))
        was_learning = bool(session.jobs.active("learn"))
        session.jobs.cancel(*_SONG_QUEUES)
        if self._ahead and (self._ahead.song_id != song.song.id or self._ahead.job.title):
            session.jobs.cancel("ahead")
        session.library.opened(song.song)
        session.library.change_song_list(add=[song.song.path])
        self._drop_problems(keep=refusals)
        session.set_song(song)
        session.say("")
        if was_learning:
            session.complain("Learn was stopped, since another song was opened. Your labels and marks are kept.")
        if song.audio.notice:
            session.complain(f"{song.song.path}: {song.audio.notice}")
        if at and at.id.song != song.song.id:
            session.complain(
                f"{song.song.path}: the file has changed since that label was made, which still trains the model"
            )
        if at and at.id.song == song.song.id:
            self._show_labelled(at, then)
        else:
            self._show(*analysis_to_show(session.library, song.song.id, self.spec), then=then)

    def _drop_problems(self, keep: Sequence[str]) -> None:
        """What was said of other songs goes with them. What was said of the library holds for all."""
        session = self._session
        lasting = {*keep, readable(session.library.notice), readable(session.library.refusal)}
        kept = [problem for problem in session.problems if problem in lasting]
        with session.one_change():
            session.dismiss()
            for problem in kept:
                session.complain(problem)

    def _show_labelled(self, label: Label, then: Callable[[], object] | None) -> None:
        session = self._session
        record = session.library.record(label.id.song, label.id.analysis)

        def shown() -> None:
            if then and session.selection == (label.id.component,):
                then()

        if record:
            self._show(record.spec, record, select=label.id.component, then=shown)
        else:
            session.say("That label was imported without its analysis; it is offered to the component that matches it")
            spec = AnalysisSpec(label.method) if label.method in methods.SEPARATORS else self.spec
            self._show(spec, session.library.find(label.id.song, spec))

    def _show(
        self,
        spec: AnalysisSpec,
        known: AnalysisRecord | None,
        side: str | None = None,
        select: str | None = None,
        then: Callable[[], object] | None = None,
    ) -> None:
        session = self._session
        side = side or self._side
        self.awaited = spec
        if self._ahead and self._ahead.job.title:
            session.jobs.cancel("ahead")

        def shown(analysis: LabelledAnalysis) -> None:
            session.library.remember(analysis.record, shown=side == SIDES[0])
            session.show({side: analysis}, side, Topic.SONG_LIST)
            if select and select in analysis.index:
                session.select([select])
            self._learning.prepare(spec.method)
            session.say(_summary(analysis))
            if isinstance(separation := analysis.result.separation, DrumTrack) and separation.notice:
                session.complain(separation.notice)
            if then:
                then()
            self._work_ahead()

        self.obtain(spec, known, "analysis", shown)

    def _remember(self, result: Result) -> AnalysisRecord:
        library = self._session.library
        record = result.record
        assert record
        library.remember(record)
        self._session.cache.trim(library.preference("cache_mb", DEFAULT_CACHE_MB), library.worked_on(), spare=record.id)
        return record

    def _neighbour(self, by: int) -> Path | None:
        songs = self._session.library.song_list
        current = self._session.open
        here = self._tried if self._tried in songs else current and current.song.path
        place = songs.index(here) + by if here and here in songs else 0
        return songs[place] if 0 <= place < len(songs) else None

    def _work_ahead(self) -> None:
        session = self._session
        path = self._neighbour(1)

        def identified(file: Song) -> None:
            song = session.library.recognise(file)
            spec, known = analysis_to_show(session.library, song.id, self.spec)
            if known or session.jobs.active("ahead") or not loading.is_ready(spec):
                return
            work = functools.partial(run, self._request(song.path, song.id, spec))
            job = session.jobs.start("ahead", work, self._remember, in_process=True, failed=wait)
            self._ahead = _Ahead(song.id, spec.key, job)

        def wait(error: LabError) -> None:
            """A bad file is reported when the person gets to it."""

        if path:
            work = functools.partial(loading.identify, path, session.library.known_files())
            session.jobs.start("look ahead", work, identified, failed=wait)

    def _identify_sounds(self, paths: Sequence[Path]) -> None:
        """One by one in the background, so that these songs are recognised even if they are retagged unopened."""
        library = self._session.library

        def work(progress: Progress) -> Song | None:
            with contextlib.suppress(LabError):  # it has moved, and is identified when it is opened
                return loading.identify(paths[0], known_files, progress)
            return None

        def identified(song: Song | None) -> None:
            if song:
                library.recognise(song)
            self._identify_sounds(paths[1:])

        if paths:
            known_files = library.known_files()
            self._session.jobs.start("sounds", work, identified)


def _summary(analysis: LabelledAnalysis) -> str:
    if not analysis.components:
        return f"{analysis.record.spec.title}: drums and rest are ready"
    restored = f", {analysis.labelled.sum()} of them labelled" if analysis.labelled.any() else ""
    return f"{analysis.record.spec.title}: {len(analysis.components)} components{restored}"
