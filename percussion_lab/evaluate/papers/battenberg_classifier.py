"""Battenberg's section 6.2: the classifier's equal error rate, with songs and with artists kept apart."""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from percussion_lab import methods
from percussion_lab.datasets.songs import SongFolder, TrueStems
from percussion_lab.evaluate.classifier import CLEAR_MARGIN, StemLabelled, rivals
from percussion_lab.evaluate.papers.cache import Arrays
from percussion_lab.evaluate.papers.intervals import Estimate, claims_table, number, pooled
from percussion_lab.evaluate.papers.measurements import Measurements, Mixing, Task
from percussion_lab.evaluate.tables import text_table
from percussion_lab.features.components import NAMES
from percussion_lab.learn.components.classifier import (
    Example,
    ModelSettings,
    TrainingSet,
    default_model_settings,
    feature_matrix,
    fit_model,
    train,
)
from percussion_lab.learn.components.validation import Validation, cross_validate, training_set

EXCERPT = Mixing(20)
_METHOD = "nmf-svm"


@dataclass(frozen=True, eq=False)
class Components:
    """Those of some songs: `features` is (components, `NAMES`), and `owners` are indices into `songs`."""

    songs: Sequence[SongFolder]
    features: np.ndarray
    shares: np.ndarray
    owners: np.ndarray

    @classmethod
    def of(cls, measurements: Measurements, *folders: str) -> "Components":
        """From an `EXCERPT` of each song."""

        def measure(song: SongFolder, stems: TrueStems) -> Arrays:
            labelled = StemLabelled.of(song.name, stems, _METHOD)
            features = feature_matrix([example.features for example in labelled.examples], NAMES)
            return {"features": features, "shares": labelled.shares}

        songs = measurements.songs(*folders)
        task = Task(_METHOD, ["components", measurements.method_key(methods.SEPARATORS, _METHOD, {})], measure)
        found = measurements.run({"components": task}, songs, [EXCERPT])[0]["components"]
        owners = np.repeat(np.arange(len(songs)), [len(each["shares"]) for each in found])
        features, shares = (np.concatenate([each[name] for each in found]) for name in ("features", "shares"))
        return cls(songs, features, shares, owners)

    @property
    def artists(self) -> np.ndarray:
        """Each component's."""
        return np.array([song.artist for song in self.songs])[self.owners]

    def training_set(self, settings: ModelSettings, groups: np.ndarray) -> TrainingSet:
        """All components, each in its one of `groups`."""
        examples = [
            Example(dict(zip(NAMES, row, strict=True)), share > 0.5, str(group))
            for row, share, group in zip(self.features.tolist(), self.shares.tolist(), groups, strict=True)
        ]
        return training_set(_METHOD, examples, settings)

    def cross_validated(self, settings: ModelSettings, groups: np.ndarray) -> np.ndarray:
        """Each component's confidence, from a classifier that has all groups but its own."""
        return cross_validate(self.training_set(settings, groups), settings, folds=len(self.songs)).confidence

    def eer(self, confidence: np.ndarray, *, clear: bool = False) -> Callable[[np.ndarray], float]:
        """The EER in percent, as a function of the songs that are pooled."""
        counted = np.abs(self.shares - 0.5) > CLEAR_MARGIN if clear else True
        members = [np.flatnonzero((self.owners == index) & counted) for index in range(len(self.songs))]

        def statistic(songs: np.ndarray) -> float:
            part = Validation(confidence, self.shares > 0.5).rows(np.concatenate([members[song] for song in songs]))
            return 100 * part.roc().eer if len(np.unique(part.percussive)) == 2 else np.nan

        return statistic

    def row(self, confidence: np.ndarray) -> list[str]:
        """The EER on all components, and on the clear ones."""
        clear = self.eer(confidence, clear=True)(np.arange(len(self.songs)))
        return [pooled(self.eer(confidence), len(self.songs)).text(), number(clear)]

    def lead(self, better: np.ndarray, worse: np.ndarray) -> Estimate:
        """How much lower the EER of the first confidences is."""
        first, second = self.eer(better), self.eer(worse)
        return pooled(lambda songs: second(songs) - first(songs), len(self.songs))


def classification(measurements: Measurements) -> str:
    """The table of equal error rates."""
    known = Components.of(measurements, "songs/train", "songs/more")
    ours, papers, eighteen, nmf = rivals(_METHOD).values()
    by_artist = {
        "26 features, the paper's C and σ": known.cross_validated(papers, known.artists),
        "the paper's 18 features, C and σ": known.cross_validated(eighteen, known.artists),
        "26 features, our C and σ": known.cross_validated(ours, known.artists),
        "the same, trained on the starter set's remixes": _by_starter_set(known),
        "26 features, our C and σ, on half of the songs": _by_half_of_the_songs(known, ours),
        "Benetos's NMF classifier": known.cross_validated(nmf, known.artists),
    }
    by_song = {
        "the paper's 18 features, C and σ": known.cross_validated(eighteen, known.owners),
        "26 features, our C and σ": known.cross_validated(ours, known.owners),
    }
    new = Components.of(measurements, "songs/test")
    bundled = train(_METHOD, [], default_model_settings(_METHOD))
    confidence = bundled.confidence([dict(zip(NAMES, row, strict=True)) for row in new.features.tolist()])
    rows = [
        ["the paper: 18 features, chosen on its songs", "song", "3.7 at most", ""],
        *([name, "song", *known.row(found)] for name, found in by_song.items()),
        *([name, "artist", *known.row(found)] for name, found in by_artist.items()),
        ["the bundled model, on `songs/test`", "", *new.row(confidence)],
    ]
    all_26, only_18, tuned, remixed, halved, _ = by_artist.values()
    claims = [
        ("18 features beat 26", "above 0", known.lead(only_18, all_26)),
        ("twice as many songs help", "expected", known.lead(tuned, halved)),
        ("remixes of the songs help", "", known.lead(remixed, tuned)),
        ("folds by song flatter, against folds by artist", "", known.lead(by_song["26 features, our C and σ"], tuned)),
    ]
    percussive = 100 * np.mean(known.shares > 0.5)
    shared = sum(song.artist in known.artists for song in new.songs)
    return f"""### The classifier: section 6.2

The paper has 20 s of each of 32 rock songs, whose components were labelled by ear, the unclear ones as not percussive;
11% are percussive. We have the middle 20 s of the {len(known.songs)} songs of `songs/train` and `songs/more`, in many
styles, by {len(set(known.artists))} [artists](classifier.md#accuracy). Their {len(known.shares)} components have
stem-derived labels, and {percussive:.0f}% are percussive. *Clear* ones have a drum share under 0.25 or over 0.75. Of
the {len(new.songs)} songs of `songs/test`, {shared} are by an artist of the starter set or have no credit to tell.

{text_table(["classifier", "left out", "EER in percent, all components", "clear ones"], rows)}

{claims_table(claims, "points of EER")}"""


def _by_half_of_the_songs(known: Components, settings: ModelSettings) -> np.ndarray:
    """Each artist's confidences from a random half of the other artists' songs."""
    artists = known.artists
    data = known.training_set(settings, artists)
    random = np.random.default_rng(0)
    confidence = np.empty(len(artists))
    for artist in np.unique(artists):
        others = np.unique(known.owners[artists != artist])
        chosen = np.isin(known.owners, random.permutation(others)[: (len(others) + 1) // 2])
        model = fit_model(data.rows(chosen), settings)
        confidence[artists == artist] = model.confidence_of_rows(known.features[artists == artist])
    return confidence


def _by_starter_set(known: Components) -> np.ndarray:
    """The bundled model's recipe, without the groups of the starter set that hold a song by the artist in hand."""
    settings = default_model_settings(_METHOD)
    starter = training_set(_METHOD, [], settings)
    starter = dataclasses.replace(starter, slope=1.0)
    features = known.features[:, [NAMES.index(name) for name in starter.names]]
    artists = known.artists
    confidence = np.empty(len(features))
    for artist in np.unique(artists):
        own = {song.name for song in known.songs if song.artist == artist}
        others = np.array([own.isdisjoint(group.split(" + ")) for group in starter.songs])
        model = fit_model(starter.rows(others), settings)
        confidence[artists == artist] = model.confidence_of_rows(features[artists == artist])
    return confidence
