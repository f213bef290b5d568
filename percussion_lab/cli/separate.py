"""``percussion-lab separate``"""

import argparse

from percussion_lab import methods
from percussion_lab.audio.encodings import ENCODINGS
from percussion_lab.batch.result_files import DEFAULT_STEMS, STEM_SETS
from percussion_lab.cli.batch import add_batch_arguments, run_batch
from percussion_lab.cli.console import chosen_settings
from percussion_lab.errors import LabError
from percussion_lab.paths import user_path
from percussion_lab.store.results import plan
from percussion_lab.transcribe.hit_files import read_hits


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_batch_arguments(parser, methods.SEPARATORS, f"{methods.DEFAULT_SEPARATOR}, or the one you labelled the song in")
    parser.add_argument("--encoding", choices=list(ENCODINGS), default="float", help="default: 32-bit float WAV")
    parser.add_argument(
        "--stems",
        choices=list(STEM_SETS),
        default=DEFAULT_STEMS,
        help="kit: besides the drums and the rest, write kick, snare, hihat, toms, cymbals and other-percussion",
    )
    parser.add_argument("--hits", type=user_path, metavar="FILE", help="the song's hits, for a score-informed method")


def run(arguments: argparse.Namespace) -> int:
    if arguments.hits and (len(arguments.files) > 1 or arguments.files[0].is_dir()):
        raise LabError("--hits belongs to one song, so give one FILE with it")
    hits = read_hits(arguments.hits) if arguments.hits else None
    settings = chosen_settings(arguments)
    return run_batch(
        arguments,
        plan(arguments.files, arguments.output),
        lambda requests, song: requests.separation(song, arguments.method, settings, hits),
        encoding=arguments.encoding,
        stems=arguments.stems,
    )
