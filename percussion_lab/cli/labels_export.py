"""``percussion-lab labels export``"""

import argparse
import contextlib

from percussion_lab.cli.console import complain
from percussion_lab.paths import user_path
from percussion_lab.store.label_csv import write_labels
from percussion_lab.store.label_exchange import all_marks, labels_and_marks
from percussion_lab.store.library import Library


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=user_path, metavar="FILE.csv")


def run(arguments: argparse.Namespace) -> int:
    with contextlib.closing(Library.for_reading()) as library:
        if library.notice:
            complain(library.notice)
        marks = all_marks(library)
        if notice := write_labels(arguments.file, library.labels.values(), marks):
            complain(f"{arguments.file}: {notice}")
        print(f"{arguments.file}: {labels_and_marks(len(library.labels), len(marks))} written")
    return 0
