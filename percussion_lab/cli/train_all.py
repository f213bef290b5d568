"""``percussion-lab train all``"""

import argparse
from collections.abc import Iterable

from percussion_lab.bundled import resource_path
from percussion_lab.cli.console import progress_bar
from percussion_lab.errors import LabError
from percussion_lab.paths import user_path
from percussion_lab.training.recipes import RECIPES, rebuild


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("data", type=user_path, metavar="DATA", help="the folder of recordings; see docs/data.md")
    parser.add_argument(
        "-o", "--output", type=user_path, default=resource_path(), metavar="DIR", help="default: over the bundled files"
    )
    parser.add_argument(
        "--steps", type=int, metavar="N", help="try the recipes out: train each network for N steps only; needs -o"
    )


def run(arguments: argparse.Namespace, names: Iterable[str] = RECIPES) -> int:
    if arguments.steps is not None and (arguments.steps < 1 or arguments.output == resource_path()):
        raise LabError("--steps takes a number from 1 up, and -o with it, so that the bundled files are kept")
    for name in names:
        with progress_bar(name) as progress:
            rebuild(name, arguments.data, arguments.output, progress, arguments.steps)
        print(f"rebuilt {name} in {arguments.output}")
    return 0
