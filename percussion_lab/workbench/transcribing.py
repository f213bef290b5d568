"""The open song's hits: transcribe, correct, compare with an annotation, and name components by them."""

import dataclasses
import functools
from collections.abc import Mapping, Sequence
from pathlib import Path

from percussion_lab.evaluate.transcription import Matching, match
from percussion_lab.store.library import Entries
from percussion_lab.store.score import Score
from percussion_lab.transcribe.hit import Hit
from percussion_lab.transcribe.hit_files import read_hits
from percussion_lab.transcribe.naming import name_components
from percussion_lab.workbench import tasks
from percussion_lab.workbench.desk import Desk, Topic


class Transcribing:
    """Hits are saved and undone as labels are."""

    def __init__(self, desk: Desk) -> None:
        self.reference: list[Hit] | None = None
        """An annotation to compare with."""
        self.matching: Matching | None = None
        self._desk = desk
        self._named: tuple[object, list[str]] = (None, [])
        desk.on(lambda: self.set_reference(None), Topic.SONG)
        desk.on(self._match, Topic.HITS)
        desk.on(self._name, Topic.HITS, Topic.COMPONENTS)

    def transcribe(self, method: str, settings: Mapping[str, object]) -> None:
        """Find the hits afresh. The person's corrections stay."""
        if song := self._desk.open:

            def found(hits: list[Hit]) -> None:
                score = dataclasses.replace(self._desk.score, candidates=tuple(hits))
                self._commit(f"{len(score.hits)} hits found by {method}", score)

            work = functools.partial(tasks.transcribe, song.source, method, dict(settings))
            self._desk.jobs.start("hits", work, found, title=f"Transcribing with {method}", in_process=True)

    def load(self, path: Path) -> None:
        """Replace the hits by those of a file. They count as the person's own, so transcribing keeps them."""
        hits = read_hits(path)
        self._commit(f"{len(hits)} hits read from {path.name}", Score(added=tuple(hits)))

    def add(self, hit: Hit) -> None:
        """Add a hit."""
        self._commit(f"Added a {hit.drum} at {hit.time_s:.2f} s", self._desk.score.with_hit(hit))

    def move(self, hit: Hit, to: Hit) -> None:
        """Move a hit in time, or to another drum."""
        self._commit(f"Moved a {hit.drum} to {to.time_s:.2f} s", self._desk.score.moved(hit, to))

    def delete(self, hit: Hit) -> None:
        """Delete a hit."""
        self._commit(f"Deleted the {hit.drum} at {hit.time_s:.2f} s", self._desk.score.without_hit(hit))

    def set_sensitivity(self, drum: str, sensitivity: float) -> None:
        """0 to 1; the higher, the more of the transcriber's doubtful candidates count."""
        score = self._desk.score
        if score.sensitivity[drum] != sensitivity:
            changed = dataclasses.replace(score, sensitivity={**score.sensitivity, drum: sensitivity})
            self._commit(f"Sensitivity for the {drum} set to {sensitivity:.2f}", changed)

    def set_reference(self, path: Path | None) -> None:
        """Overlay an annotation, or none."""
        self.reference = read_hits(path) if path else None
        self._desk.emit(Topic.HITS)

    @property
    def names(self) -> Sequence[str]:
        """Per component, the drum that it is: the person's word where there is one, otherwise the hits'."""
        study = self._desk.study
        if not study or not study.decomposition:
            return []
        found = self._named[1] if self._named[0] is study.separation else [each.name for each in study.components]
        return [
            study.decisions.names.get(key, name) if part else ""
            for key, name, part in zip(study.index, found, study.drum_parts.tolist(), strict=True)
        ]

    def _name(self) -> None:
        desk, hits = self._desk, self._desk.score.hits
        decomposition = desk.study.decomposition if desk.study else None

        def named(names: list[str] | None) -> None:
            self._named = (None, []) if names is None else (decomposition, names)
            desk.emit(Topic.NAMES)

        desk.jobs.cancel("names")
        if decomposition and hits:
            everything = [True] * len(decomposition.components)
            desk.jobs.start("names", lambda progress: name_components(decomposition, everything, hits), named)
        else:
            named(None)

    def _match(self) -> None:
        self.matching = None if self.reference is None else match(self.reference, self._desk.score.hits)

    def _commit(self, title: str, score: Score) -> None:
        if self._desk.open:
            self._desk.commit(title, Entries(scores={self._desk.open.song.id: score}))
