"""Decides whether components are percussive, from a starter set and a person's labels (Battenberg, section 5.6)."""

import dataclasses
import functools
import math
import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from percussion_lab.archive import read_archive, write_archive
from percussion_lab.errors import LabError
from percussion_lab.learn.components.starter import Scale, StarterSet, starter_set
from percussion_lab.learn.convnet import sigmoid
from percussion_lab.learn.instruments.class_factors import ClassFactors, FactorSettings
from percussion_lab.learn.svm import Svm
from percussion_lab.learn.svm_update import updated
from percussion_lab.settings import Settings, setting

_KIND, _VERSION = "component classifier", 1
_CORE_MARGIN, _MOST_CORE = 1.2, 1500
_FULL_WEIGHT_LABELS = 50
_UPDATED_FROM = 2000  # examples; with fewer, fitting afresh is quick enough
NMF_SLOPE = 8.0
"""The NMF classifier's decision values lie near zero; this spreads their confidences like the SVM's."""


@dataclass(frozen=True)
class Example:
    """A labelled component. Examples of one `song` are held out together in cross-validation."""

    features: Mapping[str, float]
    percussive: bool
    song: str


@dataclass(frozen=True)
class ModelSettings(Settings):
    """C and σ default to the paper's; `default_model_settings` has each method's own."""

    classifier: str = setting("svm", "svm: Gaussian SVM; nmf: Benetos's NMF classifier", choices=("svm", "nmf"))
    use_starter: bool = setting(
        True, "Train on the bundled starter set as well as on your labels", title="Use the starter set"
    )
    c: float = setting(
        8.2,
        "The SVM's cost of an error; large fits the examples closely",
        low=1e-3,
        high=1e4,
        title="Cost of an error, C",
    )
    sigma: float = setting(
        1.18, "The width of the SVM's kernel; features span 0 to 1", low=0.01, high=100.0, title="Kernel width, σ"
    )
    threshold: float = setting(
        0.5,
        "Components with a confidence above this are percussive",
        low=0.0,
        high=1.0,
        title="Least confidence",
    )
    label_weight: float = setting(
        40.0,
        "Starter examples that one label is worth, until there are many labels",
        low=0.01,
        high=1000.0,
        title="One label is worth",
        unit="examples",
    )
    excluded: str = setting("", "Features to leave out, separated by commas", title="Features left out")

    @property
    def excluded_names(self) -> tuple[str, ...]:
        """`excluded`, parsed."""
        return tuple(name for name in map(str.strip, self.excluded.split(",")) if name)


@dataclass(frozen=True, eq=False)
class TrainingSet:
    """What a model is trained on: the starter set's rows, if it is in use, then the person's in the order given."""

    names: tuple[str, ...]
    features: np.ndarray
    """(rows, names) in their own units; NaN where a label was made under a method without that feature."""
    percussive: np.ndarray
    songs: np.ndarray
    own: np.ndarray
    """Which rows are the person's."""
    weights: np.ndarray
    shares: np.ndarray
    """How much of each is drums; 0 or 1 for the person's."""
    scale: Scale
    slope: float

    @functools.cached_property
    def scaled(self) -> np.ndarray:
        """`features` as the classifier sees them."""
        return self.scale(self.features)

    def rows(self, chosen: np.ndarray) -> "TrainingSet":
        """Some of the rows."""
        fields = ("features", "percussive", "songs", "own", "weights", "shares")
        return dataclasses.replace(self, **{field: getattr(self, field)[chosen] for field in fields})

    def without(self, excluded: Sequence[str]) -> "TrainingSet":
        """The other features."""
        kept = [index for index, name in enumerate(self.names) if name not in excluded]
        names = tuple(self.names[index] for index in kept)
        scale = Scale(self.scale.table[:, kept])
        return dataclasses.replace(self, names=names, features=self.features[:, kept], scale=scale)


@dataclass(frozen=True, eq=False)
class Model:
    """A trained classifier, which needs only NumPy. `machine` is a fixed confidence if there were not two classes."""

    names: tuple[str, ...]
    scale: Scale
    machine: Svm | ClassFactors | float
    slope: float

    def confidence(self, features: Sequence[Mapping[str, float]]) -> np.ndarray:
        """How sure it is that each component is percussive, from 0 to 1."""
        return self.confidence_of_rows(feature_matrix(features, self.names))

    def confidence_of_rows(self, features: np.ndarray) -> np.ndarray:
        """The same for a matrix (components, `names`)."""
        if isinstance(self.machine, float) or not len(features):
            return np.full(len(features), self.machine if len(features) else 0.0)
        return sigmoid(self.slope * self.machine.decision(self.scale(features)))

    def save(self, path: Path) -> None:
        """Write it as an archive."""
        header: dict[str, object] = {"names": self.names, "slope": self.slope}
        arrays = {"scale": self.scale.table}
        if isinstance(self.machine, Svm):
            header |= {"machine": "svm", "bias": self.machine.bias, "sigma": self.machine.sigma}
            arrays |= {"support": self.machine.support, "coefficients": self.machine.coefficients}
        elif isinstance(self.machine, ClassFactors):
            header["machine"] = "nmf"
            arrays |= self.machine.to_arrays()
        else:
            header |= {"machine": "constant", "confidence": self.machine}
        write_archive(path, _KIND, _VERSION, header, arrays)

    @classmethod
    def load(cls, path: Path) -> "Model":
        """Read what `save` wrote."""
        with read_archive(path, _KIND, _VERSION) as (header, arrays):
            machine: Svm | ClassFactors | float
            if header["machine"] == "svm":
                machine = Svm(arrays["support"], arrays["coefficients"], float(header["bias"]), float(header["sigma"]))
            elif header["machine"] == "nmf":
                machine = ClassFactors.from_arrays(arrays)
            else:
                machine = float(header["confidence"])
            model = cls(tuple(header["names"]), Scale(arrays["scale"]), machine, float(header["slope"]))
            if not np.isfinite(model.confidence([{}])).all():
                raise ValueError("the model gives no number")
            return model


def default_model_settings(method: str) -> ModelSettings:
    """The settings that were chosen when the method's starter set was built."""
    solution = starter_set(method).solution
    return ModelSettings(c=solution.c, sigma=solution.sigma, excluded=",".join(solution.excluded))


def train(method: str, labels: Sequence[Example], settings: ModelSettings, before: Model | None = None) -> Model:
    """The model for a method's components. With no labels and the default settings, it is the stored solution.

    With many labels, the model from `before` the last of them saves most of the time.
    """
    starter = starter_set(method)
    data = gather_examples(starter, labels, settings)
    if not settings.use_starter:
        return fit_model(data, settings, before)
    solution = starter.solution
    as_stored = (settings.c, settings.sigma, data.names) == (solution.c, solution.sigma, starter.solved_names)
    if settings.classifier == "svm" and as_stored and not labels:
        return Model(data.names, data.scale, starter.svm, solution.slope)
    # The SVM depends only on its support vectors, and on the examples that a few labels could make into such.
    return fit_model(data.rows(np.concatenate([_core(starter), np.flatnonzero(data.own)])), settings, before)


def gather_examples(starter: StarterSet, labels: Sequence[Example], settings: ModelSettings) -> TrainingSet:
    """The rows and columns that `settings` ask for."""
    if unknown := set(settings.excluded_names) - set(starter.names):
        raise LabError(f"there is no feature {min(unknown)!r} to exclude; the features are: {', '.join(starter.names)}")
    names = tuple(name for name in starter.names if name not in settings.excluded_names)
    if not names:
        raise LabError("every feature is excluded; the classifier needs at least one")
    used = slice(None if settings.use_starter else 0)
    answers = np.array([label.percussive for label in labels], bool)
    # Many labels outweigh the starter set by their number, and then their own slips should not be fitted closely.
    eased = max(min(settings.label_weight, 1), settings.label_weight * _FULL_WEIGHT_LABELS / max(len(labels), 1))
    weight = min(settings.label_weight, eased) if settings.use_starter else 1
    return TrainingSet(
        names,
        np.concatenate([starter.columns(names)[used], feature_matrix([label.features for label in labels], names)]),
        np.concatenate([starter.percussive[used], answers]),
        np.concatenate([starter.songs[used], np.array([label.song for label in labels], str)]),
        np.repeat([False, True], [len(starter.shares[used]), len(labels)]),
        np.concatenate([starter.weights[used], np.full(len(labels), weight)]),
        np.concatenate([starter.shares[used], answers]),
        starter.scale(names),
        starter.solution.slope,
    )


def fit_model(data: TrainingSet, settings: ModelSettings, before: Model | None = None) -> Model:
    """Train on all of `data`."""
    drums = int(data.percussive.sum())
    if drums in (0, len(data.percussive)):
        # Laplace's rule: a half with no examples, and surer of the one class the more there are of it.
        return Model(data.names, data.scale, (drums + 1) / (len(data.percussive) + 2), data.slope)
    if settings.classifier == "nmf":
        factors = ClassFactors.fit(data.scaled, data.percussive, FactorSettings())
        return Model(data.names, data.scale, factors, NMF_SLOPE)
    problem = (data.scaled, data.percussive, settings.c * data.weights, settings.sigma)
    machine = None
    if before and isinstance(before.machine, Svm) and len(data.own) >= _UPDATED_FROM:
        machine = updated(before.machine, *problem)
    return Model(data.names, data.scale, machine or Svm.fit(*problem), data.slope)


def feature_matrix(features: Sequence[Mapping[str, float]], names: Sequence[str]) -> np.ndarray:
    """(components, names), with NaN for what is missing."""
    pick = operator.itemgetter(*names)
    missing = dict.fromkeys(names, math.nan)
    rows = []
    for each in features:
        try:
            rows.append(pick(each))
        except KeyError:
            rows.append(pick({**missing, **each}))
    return np.array(rows, float).reshape(len(features), len(names))


@functools.cache
def _core(starter: StarterSet) -> np.ndarray:
    """The examples within or near the margin, and a sample of the others to hold the far regions in place."""
    names = starter.solved_names
    decisions = starter.svm.decision(starter.scale(names)(starter.columns(names)))
    near = np.where(starter.percussive, decisions, -decisions) < _CORE_MARGIN
    far = np.flatnonzero(~near)
    step = max(4, math.ceil(len(far) / max(1, _MOST_CORE - near.sum())))
    return np.sort(np.concatenate([np.flatnonzero(near), far[::step]]))
