"""What ``separate`` and ``transcribe`` share: their options, and the loop over songs."""

import argparse
import contextlib
from collections.abc import Callable, Mapping
from pathlib import Path

from tqdm import tqdm

from percussion_lab.cli.console import add_set_option, complain, progress_bar
from percussion_lab.errors import LabError
from percussion_lab.methods import Method
from percussion_lab.store.library import Library
from percussion_lab.store.results import plan
from percussion_lab.store.song import Song
from percussion_lab.workbench.batch import Task, run_tasks
from percussion_lab.workbench.orders import Orders, SeparationOrder, TranscriptionOrder


def add_batch_arguments(parser: argparse.ArgumentParser, table: Mapping[str, Method], default: str) -> None:
    """The options of both commands."""
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="songs, or folders of songs")
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="DIR", help="gets a folder for each song")
    parser.add_argument("--method", choices=list(table), metavar="NAME", help=f"{', '.join(table)}; default: {default}")
    add_set_option(parser)
    parser.add_argument("--bundled", action="store_true", help="use the bundled model alone, not your labels or hits")
    parser.add_argument("--resume", action="store_true", help="skip the songs whose results are complete and current")
    parser.add_argument("-j", "--jobs", type=_positive, default=1, metavar="N", help="songs at a time; default: 1")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="send the songs to this Dask cluster")


def run_batch(
    arguments: argparse.Namespace,
    order_for: Callable[[Orders, str], SeparationOrder | TranscriptionOrder],
    encoding: str = "float",
) -> int:
    """Do every song, say what became of each, and return the exit status."""
    targets, problems = plan(arguments.files, arguments.output)
    tasks = []
    with contextlib.closing(_library(arguments.bundled)) as library:
        orders = Orders(library)
        for target in targets:
            try:
                song_id = Song.at(target.source).id if orders.knows_songs else ""
            except LabError as error:
                problems.append(error)
            else:
                tasks.append(Task(target, order_for(orders, song_id), encoding, arguments.resume, Path.cwd()))
    for problem in problems:
        complain(problem)
    failed = bool(problems)
    with progress_bar(f"{len(tasks)} song{'' if len(tasks) == 1 else 's'}") as progress:
        for outcome in run_tasks(tasks, jobs=arguments.jobs, scheduler=arguments.scheduler, progress=progress):
            source, folder = outcome.target.source, outcome.target.folder
            if outcome.error:
                failed = True
                complain(outcome.error)
                continue
            if outcome.notice:
                complain(f"{source}: {outcome.notice}")
            shown = arguments.output / folder.relative_to(arguments.output.absolute())
            tqdm.write(f"{source} -> {shown}" + (" (already done)" if outcome.skipped else ""))
    return int(failed)


def _library(bundled: bool) -> Library:
    try:
        library = Library.blank() if bundled else Library.for_reading()
    except LabError as error:
        raise LabError(f"{error}; --bundled works without it") from error
    if library.notice:
        complain(library.notice)
    return library


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"it must be a whole number from 1 up, not {text!r}")
    return int(text)
