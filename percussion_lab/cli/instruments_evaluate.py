"""``percussion-lab instruments evaluate``"""

import argparse
import importlib.util

from percussion_lab.cli.console import chosen_settings, complain, progress_bar
from percussion_lab.cli.instruments_train import add_folder_and_settings
from percussion_lab.datasets.recordings import measure_recordings
from percussion_lab.evaluate.instruments import FRAME_RIVALS, Validation, cross_validate, frame_descriptors, rivals
from percussion_lab.evaluate.tables import Cell, text_table
from percussion_lab.learn.instruments.feature_search import Classifier, nmf_classifier
from percussion_lab.learn.instruments.model import FEATURE_SETS, PAPER_SETS, InstrumentSettings
from percussion_lab.progress import within

_FRAMES = "timbre frames"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_folder_and_settings(parser)
    parser.add_argument("--compare", action="store_true", help="test the paper's two feature sets by every classifier")


def run(arguments: argparse.Namespace) -> int:
    settings = InstrumentSettings().changed(chosen_settings(arguments))
    if arguments.compare:
        classifiers = dict.fromkeys(PAPER_SETS, rivals(settings.nmf)) | {_FRAMES: _frame_rivals()}
    else:
        classifiers = {settings.features: {f"{settings.nmf.variant} NMF": nmf_classifier(settings.nmf)}}
    results: dict[str, Validation] = {}
    with progress_bar(arguments.folder.name) as progress:
        measures = {name: frame_descriptors if name == _FRAMES else FEATURE_SETS[name].measure for name in classifiers}
        recordings = measure_recordings(arguments.folder, measures, within(progress, 0, 0.3), complain)
        for done, (name, own) in enumerate(classifiers.items()):
            part = within(within(progress, 0.3, 1), done / len(classifiers), (done + 1) / len(classifiers))
            found = cross_validate(recordings.rows[name], recordings.labels, own, settings, part)
            results |= {f"{name}, {classifier}": result for classifier, result in found.items()}

    folds = len(next(iter(results.values())).selections)
    classes = len(recordings.classes)
    print(f"{len(recordings.labels)} recordings, {classes} classes, {folds} folds; features selected inside each\n")
    header = ["features, classifier", "accuracy", "s.d.", "features in each fold", "exact searches"]
    print(text_table(header, [_summary(name, result) for name, result in results.items()]))
    if not all(selection.exact for result in results.values() for selection in result.selections):
        print("\nThe other searches were cut short, so their selections are approximate.")
    for name, result in results.items():
        print(f"\nConfusion matrix for {name} (a row is the true class, a column the answer)\n")
        rows = [[truth, *row] for truth, row in zip(recordings.classes, result.confusion.tolist(), strict=True)]
        print(text_table(["", *recordings.classes], rows))
    return 1 if recordings.skipped else 0


def _frame_rivals() -> dict[str, Classifier]:
    if importlib.util.find_spec("hmmlearn"):
        return FRAME_RIVALS
    complain("the HMM is left out, as hmmlearn is missing; `pip install 'percussion-lab[papers]'` adds it")
    return {"GMM": FRAME_RIVALS["GMM"]}


def _summary(name: str, result: Validation) -> list[Cell]:
    exact = sum(selection.exact for selection in result.selections)
    return [
        name,
        f"{result.accuracies.mean():.1%}",
        f"{result.accuracies.std(ddof=1):.1%}",
        " ".join(str(len(selection.features)) for selection in result.selections),
        f"{exact} of {len(result.selections)}" if result.selections else None,
    ]
