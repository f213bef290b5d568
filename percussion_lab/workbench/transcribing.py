"""The open song's hits: transcribe, correct, compare with an annotation, and name components by them."""

import dataclasses
import functools
from collections.abc import Mapping, Sequence
from pathlib import Path

from percussion_lab.batch.requests import Request
from percussion_lab.batch.runner import Result, run
from percussion_lab.evaluate.transcription import Matching, match
from percussion_lab.store.analysis_spec import TranscriptionSpec
from percussion_lab.store.library import ChangeSet
from percussion_lab.store.transcription import Transcription
from percussion_lab.transcribe.hit import Hit
from percussion_lab.transcribe.hit_files import read_hits
from percussion_lab.transcribe.naming import name_components
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.session import Session


class Transcribing:
    """Hits are saved and undone as labels are."""

    def __init__(self, session: Session) -> None:
        self.reference: list[Hit] | None = None
        """An annotation to compare with."""
        self.matching: Matching | None = None
        self._session = session
        self._named: tuple[object, list[str]] = (None, [])
        session.on(lambda: self.set_reference(None), Topic.SONG)
        session.on(self._match, Topic.HITS)
        session.on(self._name, Topic.HITS, Topic.COMPONENTS)

    def transcribe(self, method: str, settings: Mapping[str, object]) -> None:
        """Find the hits afresh. The person's corrections stay."""
        if song := self._session.open:

            def found(result: Result) -> None:
                assert result.transcription
                candidates = result.transcription.candidates
                transcription = dataclasses.replace(self._session.transcription, candidates=candidates)
                self._commit(f"{len(transcription.hits)} hits found by {method}", transcription)

            work = functools.partial(run, Request(song.source, TranscriptionSpec.checked(method, settings)))
            self._session.jobs.start("hits", work, found, title=f"Transcribing with {method}", in_process=True)

    def load(self, path: Path) -> None:
        """Replace the hits by those of a file. They count as the person's own, so transcribing keeps them."""
        hits = read_hits(path)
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
        self.reference = read_hits(path) if path else None
        self._session.emit(Topic.HITS)

    @property
    def names(self) -> Sequence[str]:
        """Per component, the drum that it is: the person's word where there is one, otherwise the hits'."""
        analysis = self._session.analysis
        if not analysis or not analysis.decomposition:
            return []
        found = self._named[1] if self._named[0] is analysis.separation else [each.name for each in analysis.components]
        return [
            analysis.annotations.names.get(key, name) if part else ""
            for key, name, part in zip(analysis.index, found, analysis.drum_parts.tolist(), strict=True)
        ]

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
