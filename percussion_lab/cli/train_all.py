"""``percussion-lab train all``"""

import argparse
from collections.abc import Iterable

from percussion_lab.bundled import resource_path
from percussion_lab.cli.console import progress_bar
from percussion_lab.paths import user_path
from percussion_lab.training.recipes import RECIPES, rebuild


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("data", type=user_path, metavar="DATA", help="the folder of recordings; see docs/data.md")
    parser.add_argument(
        "-o", "--output", type=user_path, default=resource_path(), metavar="DIR", help="default: over the bundled files"
    )


def run(arguments: argparse.Namespace, names: Iterable[str] = RECIPES) -> int:
    for name in names:
        with progress_bar(name) as progress:
            rebuild(name, arguments.data, arguments.output, progress)
        print(f"rebuilt {name} in {arguments.output}")
    return 0
