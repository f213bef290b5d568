"""Trains an instrument model on a folder with a sub-folder for each class."""

from collections.abc import Callable
from pathlib import Path

from percussion_lab.datasets.recordings import measure_recordings
from percussion_lab.errors import LabError
from percussion_lab.learn.instruments.class_factors import ClassFactors
from percussion_lab.learn.instruments.feature_search import FeatureSearch, nmf_classifier
from percussion_lab.learn.instruments.model import (
    FEATURE_SETS,
    INSTRUMENTS_FILE,
    InstrumentModel,
    InstrumentSettings,
    SubsetClassifier,
)
from percussion_lab.progress import Progress, no_progress, within


def train_instruments(
    folder: Path | str,
    settings: InstrumentSettings | None = None,
    progress: Progress = no_progress,
    *,
    on_skip: Callable[[str], None] | None = None,
) -> InstrumentModel:
    """Files that cannot be used are left out: `on_skip` hears of each at once, and the model's `skipped` lists them."""
    settings = settings or InstrumentSettings()
    feature_set = FEATURE_SETS[settings.features]
    measures = {"wide": feature_set.measure, "narrow": feature_set.measure_narrow}
    recordings = measure_recordings(Path(folder), measures, within(progress, 0, 0.7), on_skip)

    def trained(band: str, progress: Progress) -> SubsetClassifier:
        rows = recordings.rows[band]
        labels = recordings.labels
        search = FeatureSearch(rows, labels, settings.most_nodes)
        selection = search.select(nmf_classifier(settings.nmf), settings.count, progress)
        factors = ClassFactors.fit(rows[:, selection.features], labels, settings.nmf)
        return SubsetClassifier(selection.features, selection.exact, factors)

    wide, narrow = trained("wide", within(progress, 0.7, 0.85)), trained("narrow", within(progress, 0.85, 1))
    return InstrumentModel(recordings.classes, settings, wide, narrow, recordings.skipped)


def rebuild(data: Path, output: Path, progress: Progress) -> None:
    """The recipe of the bundled model."""
    model = train_instruments(data / "instruments", progress=progress)
    if model.skipped:
        raise LabError(model.skipped[0])
    model.save(output / INSTRUMENTS_FILE)
