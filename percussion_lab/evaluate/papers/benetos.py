"""Benetos et al.'s comparison of instrument classifiers (section 4.3), and a harder test: a source left out."""

import dataclasses
import functools
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np

from percussion_lab.audio.decode import read_audio
from percussion_lab.datasets.instrument_runs import LIBRARIES, RECORDED, measure_sources
from percussion_lab.datasets.recordings import Recordings, class_files, measure_recordings
from percussion_lab.datasets.songs import sound_files
from percussion_lab.evaluate.instruments import FRAME_RIVALS, cross_validate, frame_descriptors, rivals
from percussion_lab.evaluate.papers.cache import Arrays
from percussion_lab.evaluate.papers.intervals import Estimate, claims_table, mean_of, number, pooled
from percussion_lab.evaluate.papers.measurements import Measurements
from percussion_lab.evaluate.tables import text_table
from percussion_lab.features.timbre import TIMBRE_NAMES
from percussion_lab.learn.instruments.feature_search import Classifier, nmf_classifier
from percussion_lab.learn.instruments.model import (
    BUNDLED_SETTINGS,
    FEATURE_SETS,
    PAPER_SETS,
    InstrumentSettings,
    SubsetClassifier,
)

_SETTINGS = InstrumentSettings(most_nodes=0)
_STANDARD, _AS_PUBLISHED = "standard NMF", "standard NMF, without our projection"
_SIX, _SPARSE = "standard NMF, held to six features as in the paper", "sparse NMF, λ = 0.1"
_PUBLISHED = {
    _STANDARD: ("99.0", "over 91.5"),
    "local NMF": ("the worst", "the worst"),
    _SPARSE: ("", "93.1"),
    "unsupervised NMF": ("lower", "lower"),
    "GMM": ("lower", ""),
    "HMM": ("lower", ""),
}
_UNKNOWN = {
    "hand and body percussion": ("percussion", "**/*"),
    "whole mixes": ("no-drums/librosa", "00[01]-*"),
    "guitar and sitar": ("no-drums/berklee", "*itar*"),
    "singing": ("no-drums/berklee", "*voice*"),
}


def section(measurements: Measurements) -> str:
    """The paper's test, and ours."""
    folder = measurements.data / "instruments"
    files = measurements.cache.contents(path for paths in class_files(folder).values() for path in paths)
    return f"{_one_source(measurements, folder, files)}\n\n{_source_left_out(measurements, folder, files)}"


def _one_source(measurements: Measurements, folder: Path, files: list[str]) -> str:
    @functools.cache
    def recordings(features: str) -> Recordings:
        measure = FEATURE_SETS[features].measure if features in FEATURE_SETS else frame_descriptors
        return measure_recordings(folder, {features: measure}, measurements.progress)

    def right(features: str, classifiers: Mapping[str, Classifier], settings: InstrumentSettings = _SETTINGS) -> Arrays:
        def measure() -> Arrays:
            rows, labels = recordings(features).rows[features], recordings(features).labels
            found = cross_validate(rows, labels, classifiers, settings, measurements.progress)
            return {name: 100.0 * (each.answers == labels) for name, each in found.items()}

        return measurements.cache.get("instruments", [files, features, list(classifiers), settings.to_dict()], measure)

    as_published = nmf_classifier(_SETTINGS.nmf.changed({"scaling": "range", "cosine": "weights"}))
    timbre, rhythm = (right(name, {_AS_PUBLISHED: as_published} | rivals(_SETTINGS.nmf)) for name in PAPER_SETS)
    timbre |= right("timbre", {_SIX: nmf_classifier(_SETTINGS.nmf)}, dataclasses.replace(_SETTINGS, count=6))
    by_features = nmf_classifier(_SETTINGS.nmf.changed({"variant": "local", "cosine": "features"}))
    timbre |= right("timbre", {"local NMF, with `nmf.cosine=features`": by_features})
    for name, classifier in FRAME_RIVALS.items():
        timbre |= right("frames", {name: classifier})
    rows = []
    for name in timbre:
        first, second = _PUBLISHED.get(name, ("", ""))
        rows.append(
            [name, first, _mean(timbre[name]).text(), second, _mean(rhythm[name]).text() if name in rhythm else ""]
        )
    pairs = [
        (_STANDARD, other) for other in ("local NMF", "unsupervised NMF", "GMM", "HMM", "cosine nearest neighbour")
    ]
    claims = [
        (f"{first} beats {second}", "above 0" if second in _PUBLISHED else "", _mean(timbre[first] - timbre[second]))
        for first, second in pairs
    ]
    claims += [
        (f"without our projection, it beats {other}", "above 0", _mean(timbre[_AS_PUBLISHED] - timbre[other]))
        for other in ("unsupervised NMF", "GMM", "HMM")
    ]
    claims.append(("set 1 beats set 2, by standard NMF", "about 7.5", _mean(timbre[_STANDARD] - rhythm[_STANDARD])))
    claims.append((f"on set 2, {_SPARSE} beats standard NMF", "under 1.6", _mean(rhythm[_SPARSE] - rhythm[_STANDARD])))
    return f"""The paper has 300 recordings of about 20 s from the University of Iowa. We have the
{len(timbre[_STANDARD])} runs of four notes in `instruments`, of the same six instruments. Both take each instrument
from one source, which a classifier can recognise in place of the instrument. Figures are the accuracy in percent over
seven folds, with intervals over recordings.

Features are selected inside each fold, by forward selection and exchanges (`most_nodes=0`). Our NMF classifiers first
[project them on Fisher's axes](instruments.md#classifier), which the paper does not. The nearest neighbour uses that
same projection and no NMF. The GMM and the HMM see set 1's descriptors frame by frame. Claims are on set 1
unless they name the other.

{text_table(["classifier", "the paper's, set 1", "ours", "the paper's, set 2", "ours"], rows)}

{claims_table(claims, "points")}"""


def _source_left_out(measurements: Measurements, folder: Path, files: list[str]) -> str:
    measure = FEATURE_SETS[BUNDLED_SETTINGS.features].measure

    def measure_known() -> Arrays:
        found = measure_sources(folder, {"rows": measure}, measurements.progress)
        return {"rows": found.rows["rows"], "labels": found.labels, "sources": np.asarray(found.sources)}

    known = measurements.cache.get("instruments", [files, "sources", list(LIBRARIES)], measure_known)
    rows, labels, sources = known["rows"], known["labels"], known["sources"]
    names = [RECORDED, *LIBRARIES]
    timbre = rows[:, : len(TIMBRE_NAMES)]

    def fit(features: np.ndarray, chosen: np.ndarray, settings: InstrumentSettings) -> SubsetClassifier:
        return SubsetClassifier.fit(features[chosen], labels[chosen], settings, sources=sources[chosen])

    def accuracy(features: np.ndarray, chosen: np.ndarray, settings: InstrumentSettings, source: str) -> float:
        answers = fit(features, chosen, settings).similarities(features[sources == source]).argmax(axis=1)
        return 100 * np.mean(answers == labels[sources == source])

    def unsure(source: str) -> float:
        return 100 * fit(rows, sources != source, BUNDLED_SETTINGS).unsure(rows[sources == source]).mean()

    every_feature = dataclasses.replace(_SETTINGS, count=len(TIMBRE_NAMES))
    trials: dict[str, Callable[[str], float]] = {
        "set 1, trained on the recordings alone": lambda source: (
            np.nan if source == RECORDED else accuracy(timbre, sources == RECORDED, every_feature, source)
        ),
        "set 1, trained on the other four": lambda source: accuracy(timbre, sources != source, every_feature, source),
        "the bundled recipe, on the other four": lambda source: accuracy(
            rows, sources != source, BUNDLED_SETTINGS, source
        ),
    }
    table = []
    for name, trial in trials.items():
        figures = list(map(trial, names))
        table.append([name, *map(number, figures), mean_of(figures).text()])
    shares = list(map(unsure, names))
    table.append(["the share that it marks unsure", *map(number, shares), number(float(np.mean(shares)))])
    model = fit(rows, np.ones(len(rows), bool), BUNDLED_SETTINGS)
    marked = []
    for name, (place, pattern) in _UNKNOWN.items():
        found = sorted((measurements.data / place).glob(pattern))
        if paths := [path for path in found if path in sound_files(path.parent)]:
            marked.append([name, f"{model.unsure(_features(measurements, paths)).sum()} of {len(paths)}"])
    return f"""### On a source that it has not heard

The paper has no such test. Each column is one source, left out of training: the recordings above, or runs played by one
of [four sample libraries](instruments.md#the-bundled-model). Accuracy counts the best class, sure or not, and the
interval is over sources. The recipe's features and its `nmf.ridge` were chosen with this same test in view, so its
figure is optimistic.

{text_table(["in percent", *names, "mean"], table)}

Sounds that are none of the six, to the bundled recipe trained on all five sources:

{text_table(["sound", "marked unsure"], marked)}"""


def _features(measurements: Measurements, paths: Sequence[Path]) -> np.ndarray:
    def measure() -> Arrays:
        describe = FEATURE_SETS[BUNDLED_SETTINGS.features].measure
        return {"rows": np.array([describe(read_audio(path), measurements.progress) for path in paths])}

    return measurements.cache.get("instruments", [measurements.cache.contents(paths), "others"], measure)["rows"]


def _mean(values: np.ndarray) -> Estimate:
    return pooled(lambda recordings: values[recordings].mean(), len(values))
