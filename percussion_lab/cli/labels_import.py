"""``percussion-lab labels import``"""

import argparse
import contextlib

from percussion_lab.cli.console import complain
from percussion_lab.errors import LabError
from percussion_lab.paths import user_path
from percussion_lab.store.database import back_up
from percussion_lab.store.label_csv import read_labels_and_marks
from percussion_lab.store.label_exchange import imported
from percussion_lab.store.library import Library


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", type=user_path, metavar="FILE.csv")


def run(arguments: argparse.Namespace) -> int:
    status = 0
    with contextlib.closing(Library.open()) as library:
        if library.notice:
            complain(library.notice)
        for path in arguments.files:
            try:
                rows = read_labels_and_marks(path)
            except LabError as error:
                complain(error)
                status = 1
            else:
                changes, summary = imported(library, *rows)
                library.write(changes)
                print(f"{path}: {summary}")
    back_up(library.path)
    return status
