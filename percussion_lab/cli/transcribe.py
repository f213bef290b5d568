"""``percussion-lab transcribe``"""

import argparse

from percussion_lab import methods
from percussion_lab.cli.batch import add_batch_arguments, run_batch
from percussion_lab.cli.console import chosen_settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_batch_arguments(parser, methods.TRANSCRIBERS, methods.DEFAULT_TRANSCRIBER)


def run(arguments: argparse.Namespace) -> int:
    settings = chosen_settings(arguments)
    return run_batch(arguments, lambda requests, song: requests.transcription(song, arguments.method, settings))
