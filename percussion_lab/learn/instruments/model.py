"""Names the instrument in a recording (Benetos et al.), and stores the model that does it."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from percussion_lab.archive import read_archive, write_archive
from percussion_lab.audio.clip import Audio
from percussion_lab.bundled import resource_path
from percussion_lab.errors import LabError
from percussion_lab.features.levelled import levelled
from percussion_lab.features.partials import PARTIAL_NAMES, partial_features
from percussion_lab.features.rhythm_patterns import RHYTHM_NAMES, rhythm_features
from percussion_lab.features.timbre import TIMBRE_NAMES, timbre_features
from percussion_lab.learn.instruments.class_factors import ClassFactors, FactorSettings
from percussion_lab.learn.instruments.familiarity import Familiarity
from percussion_lab.learn.instruments.feature_search import INNER_FOLDS, FeatureSearch, held_out, nmf_classifier
from percussion_lab.progress import Progress, no_progress, within
from percussion_lab.settings import Settings, setting

INSTRUMENTS_FILE = "instruments.npz"
NARROW_RATE = 8000
LOWEST_WIDE_RATE = 16000
_KIND, _VERSION = "instrument model", 2
UNSURE = "unsure"
# Other recordings lie further off than held-out ones of the same source, which are all that one source can offer.
_ONE_SOURCE_MARGIN = 1.5


@dataclass(frozen=True)
class FeatureSet:
    """One description of a recording."""

    names: tuple[str, ...]
    measure: Callable[[Audio, Progress], np.ndarray]

    def measure_narrow(self, audio: Audio, progress: Progress) -> np.ndarray:
        """The features of `audio` without what lies above 4 kHz."""
        return self.measure(levelled(audio, NARROW_RATE), progress)


def _timbre_and_partials(audio: Audio, progress: Progress) -> np.ndarray:
    timbre = timbre_features(audio, within(progress, 0, 0.5))
    return np.concatenate([timbre, partial_features(audio, within(progress, 0.5, 1))])


FEATURE_SETS = {
    "timbre": FeatureSet(TIMBRE_NAMES, timbre_features),
    "rhythm": FeatureSet(RHYTHM_NAMES, rhythm_features),
    "partials": FeatureSet((*TIMBRE_NAMES, *PARTIAL_NAMES), _timbre_and_partials),
}
PAPER_SETS = ("timbre", "rhythm")


@dataclass(frozen=True)
class InstrumentSettings(Settings):
    """How an instrument model is trained."""

    features: str = setting(
        "timbre",
        "The paper's set 1, its rhythm patterns, or set 1 with pitch and partials",
        choices=tuple(FEATURE_SETS),
    )
    count: int = setting(0, "How many features to select; 0 chooses by cross-validation", low=0, high=200)
    most_nodes: int = setting(100_000, "Branch and bound stops after this many nodes", low=0, high=10**9)
    nmf: FactorSettings = FactorSettings(scaling="discriminant", cosine="auto")  # noqa: RUF009


BUNDLED_SETTINGS = InstrumentSettings(
    "partials", count=200, nmf=FactorSettings(scaling="discriminant", ridge=0.5, cosine="features")
)


class Scores(dict[str, float]):
    """Every class's cosine, best first. They are at most 1, and are not probabilities."""

    unsure = False
    """Whether the sound is unlike any that the model learned from, so that even the best class means little."""

    @property
    def answer(self) -> str:
        """The best class, or `UNSURE`."""
        return UNSURE if self.unsure else next(iter(self))


@dataclass(frozen=True, eq=False)
class SubsetClassifier:
    """A classifier, and the indices of the features that it reads."""

    features: np.ndarray
    exact: bool
    """Whether they are proved to be the best subset of their size."""
    factors: ClassFactors
    familiarity: Familiarity | None
    """On all the features. A model of version 1 has none, and is never unsure."""

    @classmethod
    def fit(
        cls,
        rows: np.ndarray,
        labels: np.ndarray,
        settings: InstrumentSettings,
        progress: Progress = no_progress,
        *,
        sources: np.ndarray | None = None,
    ) -> "SubsetClassifier":
        """Train on (recordings, features). `sources` names each one's library, if there are several."""
        search = FeatureSearch(rows, labels, settings.most_nodes)
        selection = search.select(nmf_classifier(settings.nmf), settings.count, progress)
        factors = ClassFactors.fit(rows[:, selection.features], labels, settings.nmf)
        if sources is None or len(set(sources)) < 2:
            familiarity = Familiarity.fit(rows, labels, held_out(labels, INNER_FOLDS), _ONE_SOURCE_MARGIN)
        else:
            familiarity = Familiarity.fit(rows, labels, [sources == source for source in np.unique(sources)], 1.0)
        return cls(selection.features, selection.exact, factors, familiarity)

    def similarities(self, rows: np.ndarray) -> np.ndarray:
        """(recordings, classes) from (recordings, all the features)."""
        return self.factors.similarities(rows[:, self.features])

    def unsure(self, rows: np.ndarray) -> np.ndarray:
        """Which of them are unlike any that it learned from."""
        return self.familiarity.unsure(rows) if self.familiarity else np.zeros(len(rows), bool)


@dataclass(frozen=True, eq=False)
class InstrumentModel:
    """Knows `classes` and nothing else: another sound gets the nearest of them, and may be marked unsure."""

    classes: tuple[str, ...]
    settings: InstrumentSettings
    wide: SubsetClassifier
    narrow: SubsetClassifier
    """For sound sampled below 16 kHz, whose missing treble `wide` would take for a dull instrument."""
    skipped: tuple[str, ...] = ()
    """One message for each file that training had to leave out. They are not saved."""

    def scores(self, audio: Audio, progress: Progress = no_progress) -> Scores:
        """How like each class the sound is."""
        feature_set = FEATURE_SETS[self.settings.features]
        if audio.rate >= LOWEST_WIDE_RATE:
            classifier = self.wide
            row = feature_set.measure(audio, progress)
        else:
            classifier = self.narrow
            row = feature_set.measure_narrow(audio, progress)
        cosines = classifier.similarities(row[None])[0]
        scores = Scores(sorted(zip(self.classes, cosines.tolist(), strict=True), key=lambda pair: -pair[1]))
        scores.unsure = bool(classifier.unsure(row[None])[0])
        return scores

    def save(self, path: Path | str) -> None:
        """Write the model atomically."""
        arrays: dict[str, np.ndarray] = {}
        for band, classifier in (("wide", self.wide), ("narrow", self.narrow)):
            own = {"features": classifier.features, "exact": np.array(classifier.exact)}
            own |= classifier.familiarity.to_arrays() if classifier.familiarity else {}
            arrays |= {f"{band}.{name}": array for name, array in (own | classifier.factors.to_arrays()).items()}
        header = {"classes": self.classes, "settings": self.settings.to_dict()}
        write_archive(Path(path), _KIND, _VERSION, header, arrays)


def load_instrument_model(path: Path | None = None) -> InstrumentModel:
    """A model that `InstrumentModel.save` wrote; by default the bundled one of six orchestral instruments."""
    with read_archive(path or resource_path(INSTRUMENTS_FILE), _KIND, _VERSION) as (header, arrays):
        classes = tuple(str(name) for name in header["classes"])
        try:
            settings = InstrumentSettings().changed(header["settings"])
        except LabError as error:
            raise ValueError(str(error)) from error

        def classifier(band: str) -> SubsetClassifier:
            own = {name.removeprefix(f"{band}."): array for name, array in arrays.items() if name.startswith(band)}
            factors = ClassFactors.from_arrays(own)
            count = len(FEATURE_SETS[settings.features].names)
            familiarity = Familiarity.from_arrays(own, count) if "limit" in own else None
            trial = np.zeros(count)[None, own["features"]]
            if factors.similarities(trial).shape != (1, len(set(classes))) or len(classes) < 2:
                raise ValueError("the classes and the factors do not agree")
            return SubsetClassifier(own["features"], bool(own["exact"]), factors, familiarity)

        return InstrumentModel(classes, settings, classifier("wide"), classifier("narrow"))
