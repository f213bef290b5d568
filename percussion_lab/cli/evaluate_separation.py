"""``percussion-lab evaluate separation``"""

import argparse
from pathlib import Path

from percussion_lab.cli.console import complain, progress_bar
from percussion_lab.datasets.songs import find_songs
from percussion_lab.errors import LabError
from percussion_lab.evaluate.plots import NoMatplotlib
from percussion_lab.evaluate.separation import VARIANTS, Baseline, Contender, OutsideStems, Result, Separator, compare
from percussion_lab.evaluate.separation_report import report, write_plots, write_tables
from percussion_lab.evaluate.separation_scores import BASELINES
from percussion_lab.methods import BUILT_IN_SEPARATORS, DEFAULT_SEPARATOR, SEPARATORS
from percussion_lab.paths import user_path

_MOST_DB = 60


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", type=user_path, metavar="DIR", help="songs: folders that hold drums.* and other stems"
    )
    parser.add_argument(
        "--method",
        action="append",
        metavar="NAME[+score][:SETTING=VALUE,...]",
        help=f"a row, repeatable: {', '.join(SEPARATORS)}, or all; +score gives the method each song's hits.txt "
        f"(default: {DEFAULT_SEPARATOR}, unless there is --stems)",
    )
    parser.add_argument(
        "--stems",
        action="append",
        default=[],
        metavar="[NAME=]FOLDER",
        help="a row, repeatable, of another tool's stems in FOLDER/SONG/drums.*",
    )
    parser.add_argument(
        "--drums-db",
        action="extend",
        nargs="+",
        type=float,
        metavar="DB",
        help="remix with the drums this much louder than recorded, such as -6 0 6 (default: 0)",
    )
    parser.add_argument("--no-baselines", action="store_true", help="leave out no separation and the ideal mask")
    parser.add_argument(
        "-o", "--output", type=user_path, metavar="DIR", help="write the tables, CSV files and box plots here"
    )


def run(arguments: argparse.Namespace) -> int:
    contenders = _contenders(arguments)
    levels_db = list(dict.fromkeys(arguments.drums_db or [0.0]))
    if not all(abs(level_db) <= _MOST_DB for level_db in levels_db):
        raise LabError(f"--drums-db must be from -{_MOST_DB} to {_MOST_DB}")
    songs = find_songs(arguments.folder)
    results: list[Result] = []
    failed = False
    with progress_bar("Comparing") as progress:
        for outcome in compare(songs, contenders, levels_db, progress):
            if isinstance(outcome, Result):
                results.append(outcome)
            else:
                complain(outcome)
                failed = True
    names = [contender.name for contender in contenders]
    results.sort(key=lambda result: names.index(result.row))
    measured = {result.row for result in results}
    for name in [] if failed else names:
        if name not in measured:
            complain(f"{name} is left out: +score needs songs with a hits.txt, and --stems needs the drums at 0 dB")
    if not results:
        return 1
    print(report(results))
    if arguments.output:
        write_tables(results, arguments.output)
        try:
            write_plots(results, arguments.output)
        except NoMatplotlib as error:
            complain(f"{arguments.output}: the tables are written, but {error}")
    return int(failed)


def _contenders(arguments: argparse.Namespace) -> list[Contender]:
    asked = arguments.method or ([] if arguments.stems else [DEFAULT_SEPARATOR])
    every = [DEFAULT_SEPARATOR, *BUILT_IN_SEPARATORS, *VARIANTS]
    texts = dict.fromkeys(text for option in asked for text in (every if option == "all" else [option]))
    contenders: list[Contender] = [Separator.parse(text) for text in texts]
    for option in arguments.stems:
        name, _, place = ("", "", option) if Path(option).is_dir() or "=" not in option else option.partition("=")
        if not Path(place).is_dir():
            raise LabError(f"{place}: there is no such folder")
        contenders.append(OutsideStems(name or Path(place).resolve().name, Path(place)))
    if not arguments.no_baselines:
        contenders += [Baseline(name) for name in BASELINES]
    if len({contender.name for contender in contenders}) < len(contenders):
        raise LabError("two rows have the same name; give each its own with --stems NAME=FOLDER")
    return contenders
