"""The open song's hits: transcribe, correct, compare with an annotation, and name components by them."""

import dataclasses
import functools
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from percussion_lab.batch.profiles import guide_for
from percussion_lab.batch.requests import Request
from percussion_lab.batch.runner import Result, run
from percussion_lab.evaluate.transcription import Matching, match
from percussion_lab.methods import DEFAULT_TRANSCRIBER
from percussion_lab.progress import Progress
from percussion_lab.store.analysis_spec import TranscriptionSpec
from percussion_lab.store.library import ChangeSet
from percussion_lab.store.transcription import Transcription
from percussion_lab.transcribe.beat_grid import NO_PULSE, BeatGrid
from percussion_lab.transcribe.beat_tracking import track_beats
from percussion_lab.transcribe.hit import KIT, Hit
from percussion_lab.transcribe.hit_files import MIDI_SUFFIXES, read_hits, write_hits, write_midi
from percussion_lab.transcribe.naming import name_components
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.session import Session
from percussion_lab.workbench.song_beats import SongBeats, summary

DRUM_TITLES = dict(zip(KIT, ("Kick", "Snare", "Hi-hat", "Open hat", "Toms", "Ride", "Crash"), strict=True))
_WORDS = {"hihat": "hi-hat", "hihat-open": "open hi-hat"}


class Transcribing:
    """Hits are saved and undone as labels are."""

    def __init__(self, session: Session) -> None:
        self.reference: list[Hit] | None = None
        """An annotation to compare with."""
        self.matching: Matching | None = None
        self.beats = SongBeats(session)
        self._session = session
        self._named: tuple[object, list[str]] = (None, [])
        self._waiting: list[Callable[[], object]] = []
        session.on(lambda: self.set_reference(None), Topic.SONG)
        session.on(self._stop_finding, Topic.SONG)
        session.on(self._match, Topic.HITS)
        session.on(self._name, Topic.HITS, Topic.COMPONENTS)

    @property
    def finding(self) -> bool:
        """Whether hits or beats are on their way."""
        return bool(self._session.jobs.active("hits", "beats"))

    def with_beats(self, then: Callable[[], object]) -> None:
        """Call `then` once there are beats, which are tracked if need be. Without a pulse, say so instead."""
        if not self.finding:
            self._waiting = []  # what waited for cancelled work is no longer wanted
            if self.beats.state is None:
                self.find_beats()
        self._waiting.append(then)
        if self.beats.state:
            self._serve_waiting()

    def transcribe(self, method: str, settings: Mapping[str, object]) -> None:
        """Find the hits afresh, and the beats by them, as one change. The person's corrections stay."""
        session = self._session
        song = session.open
        if song is None:
            return

        def found(result: Result) -> None:
            assert result.transcription
            candidates = result.transcription.candidates
            hits = dataclasses.replace(session.transcription, candidates=candidates).kit_hits
            self._track("hits", hits, functools.partial(tracked, candidates))

        def tracked(candidates: tuple[Hit, ...], grid: BeatGrid) -> None:
            transcription = dataclasses.replace(session.transcription, candidates=candidates)
            changes = dataclasses.replace(self.beats.tracked(grid), transcriptions={song.song.id: transcription})
            session.commit(f"{len(transcription.kit_hits)} hits found; {summary(grid)}", changes)
            if notice := transcription.notice("full"):
                session.complain(f"{song.song.name}: {notice}")
            self._serve_waiting()

        guide = session.library.guide() if guide_for(session.library, song.song.id) else b""
        marks = session.library.marks(song.song.id)
        request = Request(song.source, TranscriptionSpec.checked(method, settings), marks=marks, guide=guide)
        work = functools.partial(run, request)
        session.jobs.start("hits", work, found, title="Finding the hits", in_process=True)

    def find_beats(self) -> None:
        """Track the beats by the hits as they are now. A song without any is transcribed first."""
        session = self._session
        if not session.transcription.kit_hits and not session.transcription.candidates:
            self.transcribe(DEFAULT_TRANSCRIBER, {})
            return

        def tracked(grid: BeatGrid) -> None:
            session.commit(f"Beats tracked: {summary(grid)}", self.beats.tracked(grid))
            self._serve_waiting()

        self._track("beats", session.transcription.kit_hits, tracked)

    def writer(self, path: Path, kit: str = "full", quantise: int = 0) -> Callable[[Progress], str]:
        """Work that writes the hits as they are now, as MIDI if the name says so. It returns a notice, or nothing."""
        transcription = self._session.transcription
        hits = transcription.hits_in(kit)
        song = self._session.open
        beats = self.beats.state

        def write(progress: Progress) -> str:
            if path.suffix.lower() not in MIDI_SUFFIXES or song is None:
                write_hits(path, hits)
                return ""
            grid = beats.grid if beats else track_beats(song.audio, transcription.kit_hits, progress)
            write_midi(path, hits, grid, duration_s=song.audio.duration_s, quantise=quantise)
            return "" if grid else NO_PULSE

        return write

    def load(self, path: Path) -> None:
        """Replace the hits by a text or MIDI file's. They count as the person's own, so transcribing keeps them."""
        hits = self._read(path)
        self._commit(f"{len(hits)} hits read from {path.name}", Transcription(added=tuple(hits)))

    def add(self, hit: Hit) -> None:
        """Add a hit."""
        self._commit(f"Added the {_told(hit)}", self._session.transcription.with_hit(hit))

    def move(self, hit: Hit, to: Hit) -> None:
        """Move a hit in time, or to another drum."""
        where = f"{to.time_s:.3f} s" if to.drum == hit.drum else f"the {_told(to)}"
        self._commit(f"Moved the {_told(hit)} to {where}", self._session.transcription.moved(hit, to))

    def delete(self, hit: Hit) -> None:
        """Delete a hit."""
        self._commit(f"Deleted the {_told(hit)}", self._session.transcription.without_hit(hit))

    def set_sensitivity(self, drum: str, sensitivity: float) -> None:
        """0 to 1; the higher, the more of the transcriber's doubtful candidates count."""
        transcription = self._session.transcription
        if transcription.sensitivity_of(drum) != sensitivity:
            changed = transcription.with_sensitivity({drum: sensitivity})
            self._commit(f"Sensitivity for the {_WORDS.get(drum, drum)} set to {sensitivity:.2f}", changed)

    def set_reference(self, path: Path | None) -> None:
        """Overlay an annotation, or none."""
        self.reference = self._read(path) if path else None
        self._session.emit(Topic.HITS)

    @property
    def names(self) -> Sequence[str]:
        """Per component, the drum that it is: the person's word where there is one, otherwise the hits'."""
        analysis = self._session.analysis
        if not analysis or not analysis.decomposition:
            return []
        found = (
            self._named[1]
            if self._named[0] is analysis.result.separation
            else [each.name for each in analysis.components]
        )
        return [
            analysis.annotations.names.get(key, name) if part else ""
            for key, name, part in zip(analysis.index, found, analysis.drum_parts.tolist(), strict=True)
        ]

    def _read(self, path: Path) -> list[Hit]:
        duration_s = self._session.open.audio.duration_s if self._session.open else None
        return read_hits(path, "full", duration_s=duration_s, notify=self._session.complain)

    def _stop_finding(self) -> None:
        self._session.jobs.cancel("beats")
        self._waiting = []

    def _serve_waiting(self) -> None:
        waiting = self._waiting
        self._waiting = []
        if waiting and not self.beats.grid:
            self._session.say("This song has no steady pulse, so there are no bars and no click")
            return
        for then in waiting:
            then()

    def _track(self, queue: str, hits: list[Hit], then: Callable[[BeatGrid], None]) -> None:
        if song := self._session.open:
            self._session.jobs.cancel("beats")
            work = functools.partial(track_beats, song.audio, hits)
            self._session.jobs.start(queue, work, then, title="Finding beats")

    def _name(self) -> None:
        session = self._session
        hits = self._session.transcription.hits
        decomposition = session.analysis.decomposition if session.analysis else None

        def named(names: list[str] | None) -> None:
            self._named = (None, []) if names is None else (decomposition, names)
            session.emit(Topic.NAMES)

        session.jobs.cancel("names")
        if decomposition and hits:
            everything = [True] * len(decomposition.components)
            session.jobs.start("names", lambda progress: name_components(decomposition, everything, hits), named)
        else:
            named(None)

    def _match(self) -> None:
        hits = self._session.transcription.kit_hits
        self.matching = None if self.reference is None else match(self.reference, hits)

    def _commit(self, title: str, transcription: Transcription) -> None:
        if self._session.open:
            self._session.commit(title, ChangeSet(transcriptions={self._session.open.song.id: transcription}))


def _told(hit: Hit) -> str:
    return f"{_WORDS.get(hit.drum, hit.drum)} at {hit.time_s:.2f} s"
