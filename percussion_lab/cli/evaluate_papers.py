"""``percussion-lab evaluate papers``"""

import argparse

from percussion_lab.cli.console import complain, progress_bar
from percussion_lab.errors import Cancelled, LabError
from percussion_lab.evaluate.papers.cache import ResultCache
from percussion_lab.evaluate.papers.measurements import Measurements
from percussion_lab.evaluate.papers.page import SECTIONS, read_sections, update_page
from percussion_lab.paths import user_path
from percussion_lab.store.folders import cache_folder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=user_path, metavar="DATA", help="the recordings that docs/data.md describes")
    parser.add_argument("-o", "--output", type=user_path, required=True, metavar="PAGE.md", help="the page to write")
    parser.add_argument(
        "--paper",
        action="append",
        choices=list(SECTIONS),
        help="measure this section only, and keep the page's others; repeatable (default: all)",
    )
    parser.add_argument(
        "--cache", type=user_path, metavar="DIR", help="keep each song's results here (default: in the app's cache)"
    )
    parser.add_argument("--afresh", action="store_true", help="measure again what is kept, as after a change of code")


def run(arguments: argparse.Namespace) -> int:
    if not arguments.folder.is_dir():
        raise LabError(f"{arguments.folder}: there is no such folder")
    read_sections(arguments.output)  # refuses another file before any work
    cache = ResultCache(arguments.cache or cache_folder() / "papers", afresh=arguments.afresh)
    status = 0
    for name in dict.fromkeys(arguments.paper or SECTIONS):
        try:
            with progress_bar(name) as progress:
                update_page(arguments.output, name, Measurements(arguments.folder, cache, progress))
        except Cancelled:
            raise
        except LabError as error:
            complain(f"{name} is left as it was: {error}")
            status = 1
        else:
            print(f"{arguments.output}: wrote {SECTIONS[name]}", flush=True)
    return status
