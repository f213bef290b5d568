"""The one type of request, and how a library fills it in.

A request holds all that it needs from the library, so it can run in another process or on another machine.
"""

import dataclasses
import functools
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from percussion_lab import methods
from percussion_lab.audio.clip import Audio
from percussion_lab.batch.classifiers import model_settings, train_classifier, trainable
from percussion_lab.batch.labelled_analysis import Annotations, TrainedClassifier
from percussion_lab.batch.profiles import analysis_by, guide_for
from percussion_lab.batch.result_files import DEFAULT_STEMS
from percussion_lab.errors import IrregularFile, LabError
from percussion_lab.learn.components.classifier import ModelSettings
from percussion_lab.separate.marks import Mark, marks_to_json
from percussion_lab.store.analysis_cache import AnalysisCache
from percussion_lab.store.analysis_spec import AnalysisRecord, AnalysisSpec, TranscriptionSpec, digest, release
from percussion_lab.store.beats import DOCUMENT, BeatCorrections, Beats
from percussion_lab.store.change_set import MARKS, ChangeSet
from percussion_lab.store.library import Library
from percussion_lab.store.results import Target
from percussion_lab.store.transcription import Transcription
from percussion_lab.transcribe.hit import DEFAULT_KIT, Hit


@dataclass(frozen=True)
class ResultFiles:
    """Where and how a song's stems or hits are written."""

    target: Target
    encoding: str = "float"
    resume: bool = False
    """Skip the song if its files are complete and current."""
    named_after_song: bool = False
    """``Song - drums.wav`` in place of ``drums.wav``."""
    stems: str = DEFAULT_STEMS
    """One of `STEM_SETS`."""
    quantise: int = 0
    """Steps per beat in the MIDI file; 0 leaves each note at its time."""


@dataclass(frozen=True)
class Request:
    """One song, what is wanted of it, and the person's work that bears on that. `runner.run` carries it out."""

    source: Path | Audio
    spec: AnalysisSpec | TranscriptionSpec
    song_id: str = ""
    output: ResultFiles | AnalysisCache | None = None
    """Where the result goes; with None, back to the caller."""
    known: AnalysisRecord | None = None
    """The song's analysis by `spec` in the library, to be taken from `cache` if it is still there."""
    cache: AnalysisCache = field(default_factory=AnalysisCache)
    annotations: Mapping[str, Annotations] = field(default_factory=dict)
    """For each analysis of the song, by its id. Imported labels come without a record of theirs."""
    classifier: TrainedClassifier | None = None
    corrections: Transcription = field(default_factory=Transcription)
    """Of the song's hits, which a separation needs too if its drums are parted into the kit's."""
    kit: str = DEFAULT_KIT
    """The names that the hits are wanted under: one of `KITS`."""
    beats: Beats | None = None
    """The song's beats, if a person has corrected them."""
    marks: tuple[Mark, ...] = ()
    guide: bytes = field(default=b"", repr=False)
    """The profile's tuned guide, if it is to be used or, with `learn`, tuned further."""
    learn: bool = False
    """Run Learn on the `known` analysis, and deliver the one that it makes."""
    key: str = ""
    """Equal for requests that give the same result for the same song."""
    directory: Path = field(default_factory=Path.cwd)
    """What a relative source is relative to; a worker on another machine has its own working directory."""

    def check_ready(self) -> str:
        """As `methods.check_ready`, unless the analysis has been made already."""
        if isinstance(self.spec, TranscriptionSpec) or self.known:
            return ""
        return methods.check_ready(self.spec.method, self.spec.changes)


@dataclass(frozen=True)
class Teachable:
    """A copy of the profile that a song was separated with, and the settings of the person's models, by method."""

    content: ChangeSet
    models: Mapping[str, ModelSettings]


class Requests:
    """Fills in requests from a library; from a blank one, they use the bundled model alone.

    Labels, marks and the tuned guide are those of its active profile, or else of the one that `profile` holds.
    """

    def __init__(self, library: Library, profile: Library | None = None) -> None:
        self._library = library
        self._profile = profile or library
        self._classifiers: dict[str, TrainedClassifier] = {}

    def separation(
        self,
        source: Path | Audio,
        method: str | None = None,
        settings: Mapping[str, object] | None = None,
        hits: Sequence[Hit] | None = None,
        stem: Path | Audio | None = None,
    ) -> Request:
        """With nothing but a `method`, a song that was labelled (under that, if it is named) is separated as labelled.

        `stem` is another separator's drums, to start from.
        """
        spec = AnalysisSpec.checked(method or methods.DEFAULT_SEPARATOR, settings, hits)
        if hits is not None and spec.hits is None:
            raise LabError(f"the method {spec.method} has no use for hits")
        if stem is not None:
            if spec.method != methods.DEFAULT_SEPARATOR:
                raise LabError(f"the method {spec.method} cannot start from a stem; {methods.DEFAULT_SEPARATOR} can")
            return self.separation_by(source, AnalysisSpec.from_stem(stem, settings))
        song_id = self._identify(source)
        known = None if settings or hits is not None else self._profile.last_labelled(song_id, method)
        return self._separation(source, song_id, known.spec if known else spec, known)

    def separation_by(self, source: Path | Audio, spec: AnalysisSpec) -> Request:
        """Exactly this analysis, with whatever labels it has."""
        return self._separation(source, self._identify(source), spec)

    def transcription(
        self,
        source: Path | Audio,
        method: str | None = None,
        settings: Mapping[str, object] | None = None,
        *,
        kit: str = DEFAULT_KIT,
        sensitivity: Mapping[str, float] | None = None,
    ) -> Request:
        """The song's corrections are applied to whatever the transcriber finds, and `sensitivity` on top of them."""
        spec = TranscriptionSpec.checked(method, settings)
        song_id = self._identify(source)
        corrections = self._corrections(song_id).with_sensitivity(sensitivity or {}, kit)
        beats = self._corrected_beats(source, song_id)
        marks = self._profile.marks(song_id)
        guide_id = guide_for(self._profile, song_id)
        taught = [guide_id, marks_to_json(marks)]
        return Request(
            source,
            spec,
            song_id,
            corrections=corrections,
            kit=kit,
            beats=beats,
            marks=marks,
            guide=self._guide if guide_id else b"",
            key=digest([release(), spec.key, corrections.to_json(), kit, beats and beats.to_json(), taught]),
        )

    def teachable(self, request: Request) -> Teachable:
        """What is needed to teach on the result of one of these requests, once the library is closed."""
        names = {request.spec.method, methods.DEFAULT_SEPARATOR}
        content = dataclasses.replace(self._profile.content(), guide=request.guide)
        return Teachable(content, {name: model_settings(self._library, name) for name in names})

    def _separation(
        self, source: Path | Audio, song_id: str, spec: AnalysisSpec, known: AnalysisRecord | None = None
    ) -> Request:
        profile = self._profile
        guide_id = guide_for(profile, song_id)
        if not known:
            spec, known = analysis_by(profile, song_id, spec)
        ids = sorted(self._labelled.get(song_id, set()) | ({known.id} if known else set()))
        annotations = {id_: Annotations.stored(profile, AnalysisRecord(song_id, id_, spec)) for id_ in ids}
        chosen = model_settings(self._library, spec.method)
        if spec.method not in self._classifiers:
            self._classifiers[spec.method] = train_classifier(spec.method, profile.labels.values(), chosen)
        edits = [edit.identity for each in annotations.values() for edit in each.edits]
        marks = profile.marks(song_id)
        key = digest([release(), spec.key, chosen.to_dict(), self._labels_key, edits, guide_id, marks_to_json(marks)])
        return Request(
            source,
            spec,
            song_id,
            known=known,
            annotations=annotations,
            classifier=self._classifiers[spec.method],
            corrections=self._corrections(song_id),
            marks=marks,
            guide=self._guide if guide_id or spec.is_tuned else b"",
            key=key,
        )

    def _corrections(self, song_id: str) -> Transcription:
        return dataclasses.replace(self._library.transcription(song_id), candidates=())

    def _corrected_beats(self, source: Path | Audio, song_id: str) -> Beats | None:
        stored = self._library.document(song_id, DOCUMENT)
        if stored is None:
            return None
        try:
            beats = Beats.from_json(stored)
        except LabError as error:
            warnings.warn(f"{source}: {error}; they are left out", IrregularFile, stacklevel=2)
            return None
        return None if beats.corrections == BeatCorrections() else beats

    def _identify(self, source: Path | Audio) -> str:
        """The song's id; nothing where the library could not know it, as hashing would be wasted work.

        A file that cannot be read is left for the runner to report.
        """
        if isinstance(source, Audio) or not self._knows_songs:
            return ""
        try:
            song_id = self._library.song_at(source).id
        except LabError:
            return ""
        if self._profile is not self._library:
            for record in self._library.records(song_id):
                self._profile.remember(record)
        return song_id

    @functools.cached_property
    def _guide(self) -> bytes:
        return self._profile.guide()

    @functools.cached_property
    def _knows_songs(self) -> bool:
        return bool(self._library.recent(1) or self._profile.labels or self._profile.documents(MARKS))

    @functools.cached_property
    def _labelled(self) -> dict[str, set[str]]:
        analyses: dict[str, set[str]] = {}
        for key in self._profile.labels:
            analyses.setdefault(key.song, set()).add(key.analysis)
        return analyses

    @functools.cached_property
    def _labels_key(self) -> str:
        return digest([(label.id, label.percussive) for label in trainable(self._profile.labels.values())])
