"""``percussion-lab labels import``"""

import argparse
import contextlib

from percussion_lab.cli.console import complain
from percussion_lab.errors import LabError
from percussion_lab.paths import user_path
from percussion_lab.store.database import back_up
from percussion_lab.store.label_csv import merge_summary, merged, read_labels
from percussion_lab.store.library import ChangeSet, Library


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", type=user_path, metavar="FILE.csv")


def run(arguments: argparse.Namespace) -> int:
    status = 0
    with contextlib.closing(Library.open()) as library:
        if library.notice:
            complain(library.notice)
        for path in arguments.files:
            try:
                labels = read_labels(path)
            except LabError as error:
                complain(error)
                status = 1
            else:
                changes = merged(library.labels, labels)
                summary = merge_summary(library.labels, labels, changes)
                library.write(ChangeSet(changes))
                print(f"{path}: {summary}")
    back_up(library.path)
    return status
