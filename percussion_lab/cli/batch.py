"""What ``separate`` and ``transcribe`` share: their options, and the loop over songs."""

import argparse
import contextlib
import dataclasses
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from tqdm import tqdm

from percussion_lab.batch.pool import run_all
from percussion_lab.batch.profiles import chosen_profile
from percussion_lab.batch.requests import Request, Requests, ResultFiles
from percussion_lab.cli.console import add_set_option, complain, progress_bar
from percussion_lab.counting import counted
from percussion_lab.errors import LabError
from percussion_lab.methods import Method
from percussion_lab.paths import user_path
from percussion_lab.store.library import Library
from percussion_lab.store.results import Plan


def add_batch_arguments(parser: argparse.ArgumentParser, table: Mapping[str, Method], default: str) -> None:
    """The options of both commands."""
    parser.add_argument("files", nargs="+", type=user_path, metavar="FILE", help="songs, or folders of songs")
    parser.add_argument(
        "-o", "--output", type=user_path, required=True, metavar="DIR", help="gets a folder for each song"
    )
    parser.add_argument("--method", choices=list(table), metavar="NAME", help=f"{', '.join(table)}; default: {default}")
    add_set_option(parser)
    parser.add_argument(
        "--name-after-song", action="store_true", help="put the song's name in each file's: 'Song - drums.wav'"
    )
    parser.add_argument("--bundled", action="store_true", help="use the bundled model alone, not your labels or hits")
    parser.add_argument(
        "--profile",
        metavar="PROFILE",
        help="use what this profile has learned: a file, or a name in your library; default: the active one's labels",
    )
    parser.add_argument("--resume", action="store_true", help="skip the songs whose results are complete and current")
    parser.add_argument("-j", "--jobs", type=_positive, default=1, metavar="N", help="songs at a time; default: 1")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="send the songs to this Dask cluster")


def run_batch(
    arguments: argparse.Namespace, planned: Plan, request_for: Callable[[Requests, Path], Request], **options: Any
) -> int:
    """Do every song, say what became of each, and return the exit status. `options` are fields of `ResultFiles`."""
    targets, problems, notices = planned
    with contextlib.closing(_library(arguments.bundled)) as library, chosen_profile(arguments.profile) as profile:
        maker = Requests(library, profile)
        requests = [
            dataclasses.replace(
                request_for(maker, target.source),
                output=ResultFiles(
                    target, resume=arguments.resume, named_after_song=arguments.name_after_song, **options
                ),
            )
            for target in targets
        ]
    downloads = dict.fromkeys(filter(None, (request.check_ready() for request in requests)))
    for message in (*notices, *problems, *downloads):
        complain(message)
    failed = bool(problems)
    with progress_bar(counted(len(requests), "song")) as progress:
        for place, result in run_all(requests, jobs=arguments.jobs, scheduler=arguments.scheduler, progress=progress):
            if isinstance(result, LabError):
                failed = True
                complain(result)
                continue
            target = targets[place]
            if result.notice:
                complain(f"{target.source}: {result.notice}")
            shown = arguments.output / target.folder.relative_to(arguments.output.absolute())
            tqdm.write(f"{target.source} -> {shown}" + (" (already done)" if result.skipped else ""))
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
