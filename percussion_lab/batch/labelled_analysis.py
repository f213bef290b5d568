"""One analysis of one song, with its labels and predictions: what the window shows and the command line exports."""

import dataclasses
import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.learn.components.classifier import Model
from percussion_lab.separate.analysis import Analysis
from percussion_lab.separate.decomposition import Component, Decomposition, Edit
from percussion_lab.separate.fingerprint import Fingerprint, fingerprints
from percussion_lab.separate.marks import Mark
from percussion_lab.separate.predictions import confidences, labelled_weights
from percussion_lab.separate.review import review_order
from percussion_lab.separate.separation import DrumTrack, Marked, Renderable
from percussion_lab.store.analysis_spec import AnalysisRecord
from percussion_lab.store.label import Label, LabelId
from percussion_lab.store.library import Library


@dataclass(frozen=True)
class Annotations:
    """What a person decided about one analysis. Labels and names are by component key; marks are the song's."""

    labels: Mapping[str, Label] = field(default_factory=dict)
    names: Mapping[str, str] = field(default_factory=dict)
    edits: Sequence[Edit] = ()
    marks: tuple[Mark, ...] = ()

    @classmethod
    def stored(cls, library: Library, record: AnalysisRecord) -> "Annotations":
        """Those in the library."""
        labels = {key.component: label for key, label in library.labels.items() if key[:2] == (record.song, record.id)}
        return cls(labels, library.names(record), library.edits(record), library.marks(record.song))


@dataclass(frozen=True)
class TrainedClassifier:
    """A trained model, and the confidence above which it calls a component percussive."""

    model: Model
    threshold: float


@dataclass(frozen=True, eq=False)
class LabelledAnalysis:
    """Immutable, so background threads can use it while a person labels on."""

    audio: Audio
    record: AnalysisRecord
    result: Analysis
    """The separator's, with the edits applied."""
    annotations: Annotations = field(default_factory=Annotations)
    classifier: TrainedClassifier | None = None

    @classmethod
    def of(
        cls,
        audio: Audio,
        record: AnalysisRecord,
        analysis: Analysis,
        annotations: Annotations,
        classifier: TrainedClassifier | None,
    ) -> "LabelledAnalysis":
        """`analysis` as the separator left it, with `annotations` applied."""
        return cls(audio, record, analysis, classifier=classifier).annotated(annotations)

    def annotated(self, annotations: Annotations) -> "LabelledAnalysis":
        """The same with other labels, names, edits and marks."""
        result = self.result
        if self.decomposition and _shape(annotations.edits) != _shape(self.decomposition.edits):
            result = dataclasses.replace(result, separation=self.decomposition.edited(annotations.edits))
        changed = dataclasses.replace(self, result=result, annotations=annotations)
        if result is self.result and "confidence" in vars(self):
            vars(changed)["confidence"] = self.confidence  # a label must be heard before any model has run again
        return changed

    @functools.cached_property
    def separation(self) -> Renderable:
        """What `render` takes: the separation of `result`, under the marks if there are any."""
        if marks := self.annotations.marks:
            return Marked.of(self.result.separation, marks, self.drum_parts)
        return self.result.separation

    @property
    def decomposition(self) -> Decomposition | None:
        """The separation, if it has components."""
        separation = self.result.separation
        return separation if isinstance(separation, Decomposition) else None

    @property
    def components(self) -> tuple[Component, ...]:
        """Its components, if any."""
        return self.decomposition.components if self.decomposition else ()

    @functools.cached_property
    def index(self) -> dict[str, int]:
        """Each component's place, by key."""
        return {component.key: place for place, component in enumerate(self.components)}

    @functools.cached_property
    def fingerprints(self) -> list[Fingerprint]:
        """One per component."""
        return fingerprints(self.result.separation)

    @functools.cached_property
    def energy_shares(self) -> np.ndarray:
        """Each component's part of the energy of the time that it covers."""
        rates = np.array([component.energy / len(component.gain) for component in self.components])
        total = sum(component.energy for component in self.components)
        return rates * self.decomposition.frame_count / (total or 1) if self.decomposition else rates

    @functools.cached_property
    def confidence(self) -> np.ndarray:
        """Per component, 0 to 1, that it is percussive; NaN until there is a model."""
        if self.decomposition and self.classifier:
            return confidences(self.decomposition, self.classifier.model)
        return np.full(len(self.components), np.nan)

    @property
    def threshold(self) -> float:
        """The confidence above which a component is predicted percussive."""
        return self.classifier.threshold if self.classifier else 0.5

    @property
    def predicted(self) -> np.ndarray:
        """Per component, what the model says."""
        return self.confidence > self.threshold

    @functools.cached_property
    def labelled(self) -> np.ndarray:
        """Per component, whether it has a label."""
        return np.array([component.key in self.annotations.labels for component in self.components], bool)

    @functools.cached_property
    def percussive(self) -> np.ndarray:
        """Per part of the separation: the label where there is one, otherwise the prediction."""
        if isinstance(self.result.separation, DrumTrack):
            return np.array(DrumTrack.PERCUSSIVE)
        result = self.predicted.copy()
        for key, label in self.annotations.labels.items():
            if key in self.index:
                result[self.index[key]] = label.percussive
        return result

    @functools.cached_property
    def shared(self) -> np.ndarray:
        """Per component, whether both stems get some of it, because it is doubtful and has no label yet."""
        return np.array([component.divided for component in self.components], bool) & ~self.labelled

    @functools.cached_property
    def drum_parts(self) -> np.ndarray:
        """Per part of the separation, how much of it is in the drums: `percussive`, but a fraction where `shared`."""
        if self.decomposition is None:
            return self.percussive.astype(np.float32)
        labels = {key: label.percussive for key, label in self.annotations.labels.items()}
        return labelled_weights(self.decomposition, self.confidence, self.threshold, labels, self.annotations.marks)

    @functools.cached_property
    def review_order(self) -> np.ndarray:
        """The places of the components, from the one whose label should change the sound most."""
        if self.decomposition is None or self.classifier is None:
            return np.arange(len(self.components))
        return review_order(self.decomposition, self.confidence, self.drum_parts, self.annotations.marks)

    @property
    def sound(self) -> tuple[object, ...]:
        """Equal for analyses whose stems are the same."""
        return self.result.separation, self.annotations.marks, self.drum_parts.tobytes()

    def weights(self, *, drums: float, rest: float) -> np.ndarray:
        """Weights for `render`, from one gain for the percussive parts and one for the others."""
        return np.float32(rest) + (np.float32(drums) - np.float32(rest)) * self.drum_parts

    def only(self, keys: Sequence[str]) -> np.ndarray:
        """Weights for `render` that keep these components alone."""
        weights = np.zeros(len(self.percussive), np.float32)
        weights[[self.index[key] for key in keys]] = 1
        return weights

    def label_id(self, key: str) -> LabelId:
        """How the library knows a component."""
        return LabelId(self.record.song, self.record.id, key)

    def new_label(self, key: str, percussive: bool, source: str, song_name: str) -> Label:
        """A label for one of the components, ready for the library."""
        place = self.index[key]
        method = self.record.spec.method
        features = self.components[place].features
        mark = self.fingerprints[place]
        return Label(self.label_id(key), bool(percussive), source, song_name, method, features, mark)


def _shape(edits: Sequence[Edit]) -> list[tuple[str, ...]]:
    return [edit.identity for edit in edits]
