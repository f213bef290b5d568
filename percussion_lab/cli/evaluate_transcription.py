"""``percussion-lab evaluate transcription``"""

import argparse
import math

from percussion_lab.cli.console import add_set_option, chosen_settings, complain, progress_bar
from percussion_lab.datasets.annotated_songs import find_annotated
from percussion_lab.evaluate.tables import text_table, write_csv
from percussion_lab.evaluate.transcribers import Result, compare, table
from percussion_lab.methods import DEFAULT_TRANSCRIBER, TRANSCRIBERS
from percussion_lab.paths import user_path
from percussion_lab.transcribe.hit import DEFAULT_KIT, KITS

_MOST_DB = 60


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folders", nargs="+", type=user_path, metavar="DIR", help="folders with hits.txt and the mix or its stems"
    )
    parser.add_argument(
        "--kit",
        choices=list(KITS),
        default=DEFAULT_KIT,
        help="full also scores toms and cymbals (default: %(default)s)",
    )
    parser.add_argument(
        "--method",
        action="append",
        choices=[*TRANSCRIBERS, "all"],
        metavar="NAME",
        help=f"a row, repeatable: {', '.join(TRANSCRIBERS)}, or all (default: {DEFAULT_TRANSCRIBER})",
    )
    parser.add_argument(
        "--backing-db",
        action="extend",
        nargs="+",
        type=_level_db,
        metavar="DB",
        help="remix with everything but the drums this much louder, such as absent -6 0 6 (default: 0)",
    )
    parser.add_argument("--variants", action="store_true", help="a row for each variant and operator of svm-fusion")
    parser.add_argument("--by-song", action="store_true", help="a line for each song, not for all their hits together")
    parser.add_argument("-o", "--output", type=user_path, metavar="FILE.csv", help="also write the table here")
    add_set_option(parser)


def run(arguments: argparse.Namespace) -> int:
    asked = arguments.method or [DEFAULT_TRANSCRIBER]
    names = list(dict.fromkeys(TRANSCRIBERS if "all" in asked else asked))
    levels_db = list(dict.fromkeys(arguments.backing_db or [0.0]))
    songs = list(
        {song.path.absolute(): song for folder in arguments.folders for song in find_annotated(folder)}.values()
    )
    settings = chosen_settings(arguments)
    results: list[Result] = []
    failed = False
    with progress_bar("Transcribing") as progress:
        outcomes = compare(
            songs, names, levels_db, settings, kit=arguments.kit, variants=arguments.variants, progress=progress
        )
        for outcome in outcomes:
            if isinstance(outcome, Result):
                results.append(outcome)
            else:
                complain(outcome)
                failed = True
    if results:
        header, lines = table(results, kit=arguments.kit, by_song=arguments.by_song)
        print(text_table(header, lines, decimals=3))
        print("\nP precision, R recall, F their harmonic mean; hits match one to one within 50 ms.")
        print("success is FitzGerald's measure: 1 - (misses + extras) / annotated hits.")
        if arguments.kit == "full":
            print("Open and closed hi-hat are one class, as are ride and crash. The 3 are kick, snare and hi-hat.")
        if arguments.output:
            write_csv(arguments.output, header, lines)
    return int(failed)


def _level_db(text: str) -> float:
    if text == "absent":
        return -math.inf
    try:
        if abs(float(text)) <= _MOST_DB:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"a level is 'absent' or from -{_MOST_DB} to {_MOST_DB}, not {text!r}")
