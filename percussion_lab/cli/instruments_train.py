"""``percussion-lab instruments train``"""

import argparse
from pathlib import Path

from percussion_lab.cli.console import chosen_settings, complain, progress_bar
from percussion_lab.errors import LabError
from percussion_lab.learn.instruments.model import FEATURE_SETS, InstrumentSettings
from percussion_lab.paths import user_path
from percussion_lab.training.instruments import train_instruments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_folder_and_settings(parser)
    parser.add_argument("-o", "--output", type=user_path, required=True, metavar="MODEL.npz", help="the model to write")


def add_folder_and_settings(parser: argparse.ArgumentParser) -> None:
    """What this command shares with ``instruments evaluate``."""
    parser.add_argument("folder", type=user_path, metavar="DIR", help="recordings, in a sub-folder for each class")
    parser.add_argument(
        "--set", action="append", default=[], metavar="NAME=VALUE", help="change a setting listed below"
    )
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.epilog = "settings:\n" + "\n".join(
        f"  {item.name}={item.default}{' (' + ', '.join(item.choices) + ')' if item.choices else ''}\n      {item.help}"
        for item in InstrumentSettings().parameters()
    )


def run(arguments: argparse.Namespace) -> int:
    settings = InstrumentSettings().changed(chosen_settings(arguments))
    output: Path = arguments.output
    if output.is_dir() or (output.exists() and output.suffix.lower() != ".npz"):
        raise LabError(f"{output}: this exists and is not a model; give the model a name that ends in .npz")
    with progress_bar(arguments.folder.name) as progress:
        model = train_instruments(arguments.folder, settings, progress, on_skip=complain)
    model.save(output)
    total = len(FEATURE_SETS[settings.features].names)
    recordings = sum(map(len, model.wide.factors.weights))
    print(f"{output}: learned {', '.join(model.classes)} from {recordings} recordings")
    search = "exact" if model.wide.exact else "approximate: the search was cut short"
    print(f"{len(model.wide.features)} of {total} {settings.features} features selected ({search})")
    return 1 if model.skipped else 0
