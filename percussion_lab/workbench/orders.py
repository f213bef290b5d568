"""Separating and transcribing one song without a window, with the labels and the model that the window would use.

An order holds all that it needs from the library, so it can run in another process or on another machine.
"""

import dataclasses
import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from percussion_lab import methods
from percussion_lab.audio.clip import Audio
from percussion_lab.errors import LabError
from percussion_lab.progress import Progress
from percussion_lab.store.library import Library
from percussion_lab.store.recipe import Recipe, Record, digest, release
from percussion_lab.store.score import Score
from percussion_lab.store.shelf import Shelf
from percussion_lab.store.stem_files import stem_paths, write_stems
from percussion_lab.transcribe.hit import Hit
from percussion_lab.transcribe.hit_files import write_hits, write_midi
from percussion_lab.workbench import tasks
from percussion_lab.workbench.judges import model_settings, train_judge, trainable
from percussion_lab.workbench.study import Decisions, Judge, Study

HIT_FILES = ("hits.txt", "drums.mid")


@dataclass(frozen=True)
class SeparationOrder:
    """`known` is the song's analysis in the library, if there is one."""

    recipe: Recipe
    known: Record | None
    decisions: Mapping[str, Decisions]
    """For each analysis of the song, by its id. Imported labels come without a record of theirs."""
    judge: Judge
    shelf: Shelf
    key: str
    """Equal for orders that give the same stems of the same song."""

    def study(self, audio: Audio, progress: Progress) -> tuple[Study, str]:
        """The analysis with its labels and predictions, and a notice for the user or nothing."""
        record, notice = self.known, ""
        analysis = self.shelf.load(record.id) if record else None
        if record is None or analysis is None:
            record, analysis = tasks.analyse(audio, record.song if record else "", self.recipe, progress)
        decisions = self.decisions.get(record.id, Decisions())
        if self.known and self.known.id != record.id and self.decisions[self.known.id] != Decisions():
            notice = "the analysis that you labelled was not found; your labels count through the model alone"
        study = Study.of(audio, record, analysis, decisions, self.judge)
        return study, notice or getattr(study.separation, "notice", "")


@dataclass(frozen=True)
class TranscriptionOrder:
    """`score` brings the person's corrections and sensitivities."""

    method: str
    settings: Mapping[str, object]
    score: Score

    @property
    def key(self) -> str:
        """Equal for orders that give the same hits of the same song."""
        return digest([release(), self.method, self.settings, self.score.to_json()])

    def hits(self, audio: Audio, progress: Progress) -> list[Hit]:
        """Transcribe."""
        found = methods.transcribe(audio, self.method, self.settings, progress=progress)
        return dataclasses.replace(self.score, candidates=tuple(found)).hits


class Orders:
    """Writes orders from a library; from a blank one, they use the bundled model alone."""

    def __init__(self, library: Library) -> None:
        self._library = library
        self._judges: dict[str, Judge] = {}

    @functools.cached_property
    def knows_songs(self) -> bool:
        """If not, identifying a song would be wasted work."""
        return bool(self._library.recent(1) or self._library.labels)

    def separation(
        self,
        song_id: str,
        method: str | None,
        settings: Mapping[str, object] | None = None,
        hits: Sequence[Hit] | None = None,
    ) -> SeparationOrder:
        """Without settings, a song that was labelled (under `method`, if one is named) is separated as labelled."""
        library = self._library
        recipe = Recipe.checked(method or methods.DEFAULT_SEPARATOR, settings, hits)
        if hits is not None and recipe.hits is None:
            raise LabError(f"the method {recipe.method} has no use for hits")
        known = None if settings or hits is not None else library.last_labelled(song_id, method)
        recipe = known.recipe if known else recipe
        known = known or library.find(song_id, recipe)
        ids = sorted(self._labelled.get(song_id, set()) | ({known.id} if known else set()))
        decisions = {id_: Decisions.stored(library, Record(song_id, id_, recipe)) for id_ in ids}
        chosen = model_settings(library, recipe.method)
        if recipe.method not in self._judges:
            self._judges[recipe.method] = train_judge(recipe.method, library.labels.values(), chosen)
        edits = [edit.parents for each in decisions.values() for edit in each.edits]
        key = digest([release(), recipe.key, chosen.to_dict(), self._labels_key, edits])
        return SeparationOrder(recipe, known, decisions, self._judges[recipe.method], Shelf(), key)

    def transcription(self, song_id: str, method: str | None, settings: Mapping[str, object]) -> TranscriptionOrder:
        """The song's corrections are applied to whatever the transcriber finds."""
        method = method or methods.DEFAULT_TRANSCRIBER
        chosen = methods.look_up(methods.TRANSCRIBERS, method).settings(settings).to_dict()
        return TranscriptionOrder(method, chosen, dataclasses.replace(self._library.score(song_id), candidates=()))

    @functools.cached_property
    def _labelled(self) -> dict[str, set[str]]:
        analyses: dict[str, set[str]] = {}
        for key in self._library.labels:
            analyses.setdefault(key.song, set()).add(key.analysis)
        return analyses

    @functools.cached_property
    def _labels_key(self) -> str:
        return digest([(label.id, label.percussive) for label in trainable(self._library.labels.values())])


def drums_and_rest(folder: Path, encoding: str) -> list[Path]:
    """The two files that separating a song writes."""
    return stem_paths(folder, ("drums", "rest"), encoding)


def write_drums_and_rest(study: Study, folder: Path, encoding: str, progress: Progress) -> str:
    """Write them; returns a notice for the user, or nothing."""
    weights = (study.weights(drums=1, rest=0), study.weights(drums=0, rest=1))
    stems = dict(zip(drums_and_rest(folder, encoding), weights, strict=True))
    return write_stems(study.separation, study.audio, stems, encoding, progress)


def write_hit_files(folder: Path, hits: Sequence[Hit]) -> None:
    """Write the two files of `HIT_FILES`."""
    write_hits(folder / HIT_FILES[0], hits)
    write_midi(folder / HIT_FILES[1], hits)
