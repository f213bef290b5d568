"""``percussion-lab train resource``"""

import argparse

from percussion_lab.cli import train_all
from percussion_lab.training.recipes import RECIPES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", choices=list(RECIPES), metavar="NAME", help=", ".join(RECIPES))
    train_all.add_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    return train_all.run(arguments, [arguments.name])
