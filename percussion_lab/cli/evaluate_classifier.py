"""``percussion-lab evaluate classifier``"""

import argparse

import numpy as np

from percussion_lab.cli.console import add_set_option, chosen_settings, progress_bar
from percussion_lab.datasets.songs import find_songs
from percussion_lab.evaluate.classifier import ERROR_COLUMNS, StemLabelled, error_row, rivals
from percussion_lab.evaluate.tables import text_table
from percussion_lab.features.components import title
from percussion_lab.learn.components import validation
from percussion_lab.learn.components.classifier import (
    Example,
    ModelSettings,
    TrainingSet,
    default_model_settings,
    train,
)
from percussion_lab.methods import SEPARATORS, look_up
from percussion_lab.paths import user_path
from percussion_lab.progress import within

_MOST_FOLDS = 32  # the paper's 32 songs are left out one by one


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", type=user_path, metavar="DIR", help="songs: folders that hold drums.* and other stems"
    )
    parser.add_argument("--method", default="nmf-svm", metavar="NAME", help="whose components (default: nmf-svm)")
    add_set_option(parser)
    parser.add_argument(
        "--folds",
        choices=("artist", "song"),
        default="artist",
        help="what a fold keeps together (default: artist, or song if there is but one artist)",
    )
    parser.add_argument(
        "--search", action="store_true", help="also search C and σ, correlate the features, and eliminate features"
    )


def run(arguments: argparse.Namespace) -> int:
    method = arguments.method
    changes = chosen_settings(arguments)
    look_up(SEPARATORS, method).settings(changes)
    songs = find_songs(arguments.folder)
    unit = "artist" if arguments.folds == "artist" and len({song.artist for song in songs}) > 1 else "song"
    examples: list[Example] = []
    song_shares = []
    with progress_bar("Decomposing") as progress:
        for index, song in enumerate(songs):
            watch = within(progress, index / len(songs), (index + 1) / len(songs))
            group = song.artist if unit == "artist" else str(song.path)
            labelled = StemLabelled.of(group, song.load(), method, changes, watch)
            examples += labelled.examples
            song_shares.append(labelled.shares)
    shares = np.concatenate(song_shares)
    settings = default_model_settings(method)
    confidence = train(method, [], settings).confidence([example.features for example in examples])
    results = {"bundled model": validation.Validation(confidence, shares > 0.5)}
    for name, rival in rivals(method).items() if len(songs) > 1 else ():
        with progress_bar(name) as progress:
            own = validation.training_set(method, examples, rival)
            results[f"{unit}-wise, {name}"] = validation.cross_validate(own, rival, progress, folds=_MOST_FOLDS)
    rows = [[name, *error_row(result, shares, settings.threshold)] for name, result in results.items()]
    print(text_table(["classifier", *ERROR_COLUMNS], rows, decimals=1))
    print(f"\nThe {unit}-wise rows are trained on this folder's other {unit}s. The bundled model's holds for new ones.")
    if arguments.search:
        alone = ModelSettings(use_starter=False)
        _search(validation.training_set(method, examples, alone), shares, alone, unit)
    return 0


def _search(data: TrainingSet, shares: np.ndarray, settings: ModelSettings, unit: str) -> None:
    with progress_bar("Searching") as progress:
        grid = validation.grid_search(data, within(progress, 0, 0.2))
        settings = settings.changed(dict(zip(("c", "sigma"), grid.best, strict=True)))
        elimination = validation.eliminate_features(data, settings, within(progress, 0.2, 0.9), most_rows=1600)
        kept = data.without(elimination.removed)
        result = validation.cross_validate(kept, settings, within(progress, 0.9, 1), folds=_MOST_FOLDS)
    rows = [[f"{c:g}", *(100 * errors).tolist()] for c, errors in zip(grid.cs, grid.errors, strict=True)]
    print("\n" + text_table(["EER % by C and σ", *(f"{sigma:g}" for sigma in grid.sigmas)], rows, decimals=1))
    pairs = zip(data.names, validation.correlations(data).tolist(), strict=True)
    rows = [[title(name), value, "eliminated" if name in elimination.removed else "kept"] for name, value in pairs]
    print("\n" + text_table(["feature", "correlation", "elimination"], rows))
    row = [f"C = {settings.c:g}, σ = {settings.sigma:g}, kept features", *error_row(result, shares, settings.threshold)]
    print("\n" + text_table([f"{unit}-wise, chosen on these songs", *ERROR_COLUMNS], [row], decimals=1))
