"""``percussion-lab separate``"""

import argparse

from percussion_lab import methods
from percussion_lab.audio.encodings import ENCODINGS
from percussion_lab.cli.batch import add_batch_arguments, run_batch
from percussion_lab.cli.console import chosen_settings
from percussion_lab.errors import LabError
from percussion_lab.paths import user_path
from percussion_lab.transcribe.hit_files import read_hits


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_batch_arguments(parser, methods.SEPARATORS, f"{methods.DEFAULT_SEPARATOR}, or the one you labelled the song in")
    parser.add_argument("--encoding", choices=list(ENCODINGS), default="float", help="default: 32-bit float WAV")
    parser.add_argument("--hits", type=user_path, metavar="FILE", help="the song's hits, for a score-informed method")


def run(arguments: argparse.Namespace) -> int:
    if arguments.hits and (len(arguments.files) > 1 or arguments.files[0].is_dir()):
        raise LabError("--hits belongs to one song, so give one FILE with it")
    hits = read_hits(arguments.hits) if arguments.hits else None
    settings = chosen_settings(arguments)
    return run_batch(
        arguments,
        lambda requests, song: requests.separation(song, arguments.method, settings, hits),
        arguments.encoding,
    )
