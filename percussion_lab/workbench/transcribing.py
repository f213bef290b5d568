"""The open song's hits: transcribe, correct, compare with an annotation, and name components by them."""

import dataclasses
import functools
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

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
from percussion_lab.transcribe.hit import Hit
from percussion_lab.transcribe.hit_files import MIDI_SUFFIXES, read_hits, write_hits, write_midi
from percussion_lab.transcribe.naming import name_components
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.session import Session
from percussion_lab.workbench.song_beats import SongBeats, summary


class Transcribing:
    """Hits are saved and undone as labels are."""

    def __init__(self, session: Session) -> None:
        self.reference: list[Hit] | None = None
        """An annotation to compare with."""
        self.matching: Matching | None = None
        self.beats = SongBeats(session)
        self._session = session
        self._named: tuple[object, list[str]] = (None, [])
        session.on(lambda: self.set_reference(None), Topic.SONG)
        session.on(lambda: session.jobs.cancel("beats"), Topic.SONG)
        session.on(self._match, Topic.HITS)
        session.on(self._name, Topic.HITS, Topic.COMPONENTS)

    def transcribe(self, method: str, settings: Mapping[str, object]) -> None:
        """Find the hits afresh, and the beats by them, as one change. The person's corrections stay."""
        session = self._session
        song = session.open
        if song is None:
            return

        def found(result: Result) -> None:
            assert result.transcription
            candidates = result.transcription.candidates
            hits = dataclasses.replace(session.transcription, candidates=candidates).hits
            self._track("hits", hits, functools.partial(tracked, candidates))

        def tracked(candidates: tuple[Hit, ...], grid: BeatGrid) -> None:
            transcription = dataclasses.replace(session.transcription, candidates=candidates)
            changes = dataclasses.replace(self.beats.tracked(grid), transcriptions={song.song.id: transcription})
            session.commit(f"{len(transcription.hits)} hits found by {method}; {summary(grid)}", changes)

        work = functools.partial(run, Request(song.source, TranscriptionSpec.checked(method, settings)))
        session.jobs.start("hits", work, found, title=f"Transcribing with {method}", in_process=True)

    def find_beats(self) -> None:
        """Track the beats by the hits as they are now. A song without any is transcribed first."""
        session = self._session
        if not session.transcription.hits and not session.transcription.candidates:
            self.transcribe(DEFAULT_TRANSCRIBER, {})
            return

        def tracked(grid: BeatGrid) -> None:
            session.commit(f"Beats tracked: {summary(grid)}", self.beats.tracked(grid))

        self._track("beats", session.transcription.hits, tracked)

    def writer(self, path: Path, *, quantise: int = 0) -> Callable[[Progress], str]:
        """Work that writes the hits as they are now, as MIDI if the name says so. It returns a notice, or nothing."""
        hits = self._session.transcription.hits
        song = self._session.open
        beats = self.beats.state

        def write(progress: Progress) -> str:
            if path.suffix.lower() not in MIDI_SUFFIXES or song is None:
                write_hits(path, hits)
                return ""
            grid = beats.grid if beats else track_beats(song.audio, hits, progress)
            write_midi(path, hits, grid, duration_s=song.audio.duration_s, quantise=quantise)
            return "" if grid else NO_PULSE

        return write

    def load(self, path: Path) -> None:
        """Replace the hits by a text or MIDI file's. They count as the person's own, so transcribing keeps them."""
        hits = self._read(path)
        self._commit(f"{len(hits)} hits read from {path.name}", Transcription(added=tuple(hits)))

    def add(self, hit: Hit) -> None:
        """Add a hit."""
        self._commit(f"Added a {hit.drum} at {hit.time_s:.2f} s", self._session.transcription.with_hit(hit))

    def move(self, hit: Hit, to: Hit) -> None:
        """Move a hit in time, or to another drum."""
        self._commit(f"Moved a {hit.drum} to {to.time_s:.2f} s", self._session.transcription.moved(hit, to))

    def delete(self, hit: Hit) -> None:
        """Delete a hit."""
        self._commit(f"Deleted the {hit.drum} at {hit.time_s:.2f} s", self._session.transcription.without_hit(hit))

    def set_sensitivity(self, drum: str, sensitivity: float) -> None:
        """0 to 1; the higher, the more of the transcriber's doubtful candidates count."""
        transcription = self._session.transcription
        if transcription.sensitivity[drum] != sensitivity:
            changed = dataclasses.replace(transcription, sensitivity={**transcription.sensitivity, drum: sensitivity})
            self._commit(f"Sensitivity for the {drum} set to {sensitivity:.2f}", changed)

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
        found = self._named[1] if self._named[0] is analysis.result.separation else [each.name for each in analysis.components]
        return [
            analysis.annotations.names.get(key, name) if part else ""
            for key, name, part in zip(analysis.index, found, analysis.drum_parts.tolist(), strict=True)
        ]

    def _read(self, path: Path) -> list[Hit]:
        duration_s = self._session.open.audio.duration_s if self._session.open else None
        return read_hits(path, duration_s=duration_s, notify=self._session.complain)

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
        self.matching = None if self.reference is None else match(self.reference, self._session.transcription.hits)

    def _commit(self, title: str, transcription: Transcription) -> None:
        if self._session.open:
            self._session.commit(title, ChangeSet(transcriptions={self._session.open.song.id: transcription}))
