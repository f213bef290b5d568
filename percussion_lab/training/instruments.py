"""Trains an instrument model on a folder with a sub-folder for each class."""

from collections.abc import Callable
from pathlib import Path

from percussion_lab.datasets.instrument_runs import measure_sources
from percussion_lab.datasets.recordings import Measure, Recordings, measure_recordings
from percussion_lab.learn.instruments.model import (
    BUNDLED_SETTINGS,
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
    recordings = measure_recordings(Path(folder), _measures(settings), within(progress, 0, 0.7), on_skip)
    return _fit(recordings, settings, within(progress, 0.7, 1))


def rebuild(data: Path, output: Path, progress: Progress) -> None:
    """The recipe of the bundled model, which learns from the recordings and from four sample libraries."""
    recordings = measure_sources(data / "instruments", _measures(BUNDLED_SETTINGS), within(progress, 0, 0.95))
    _fit(recordings, BUNDLED_SETTINGS, within(progress, 0.95, 1)).save(output / INSTRUMENTS_FILE)


def _measures(settings: InstrumentSettings) -> dict[str, Measure]:
    feature_set = FEATURE_SETS[settings.features]
    return {"wide": feature_set.measure, "narrow": feature_set.measure_narrow}


def _fit(recordings: Recordings, settings: InstrumentSettings, progress: Progress) -> InstrumentModel:
    def trained(band: str, progress: Progress) -> SubsetClassifier:
        rows = recordings.rows[band]
        return SubsetClassifier.fit(rows, recordings.labels, settings, progress, sources=recordings.sources)

    wide, narrow = trained("wide", within(progress, 0, 0.5)), trained("narrow", within(progress, 0.5, 1))
    return InstrumentModel(recordings.classes, settings, wide, narrow, recordings.skipped)
