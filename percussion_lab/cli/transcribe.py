"""``percussion-lab transcribe``"""

import argparse

from percussion_lab import methods
from percussion_lab.cli.batch import add_batch_arguments, run_batch
from percussion_lab.cli.console import chosen_settings
from percussion_lab.errors import LabError
from percussion_lab.store.results import plan
from percussion_lab.transcribe.hit import DEFAULT_KIT, DEFAULT_SENSITIVITY, KIT, KITS
from percussion_lab.transcribe.midi_writer import QUANTISE_STEPS

_SIXTEENTHS = 4


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_batch_arguments(parser, methods.TRANSCRIBERS, methods.DEFAULT_TRANSCRIBER)
    parser.add_argument(
        "--kit",
        choices=list(KITS),
        default=DEFAULT_KIT,
        help=f"basic (default): kick, snare, hihat; full: {', '.join(KIT)}",
    )
    parser.add_argument(
        "--sensitivity",
        action="append",
        default=[],
        metavar="DRUM=VALUE",
        help=f"0 to 1; the higher, the more doubtful strokes count; repeatable; default: {DEFAULT_SENSITIVITY}",
    )
    parser.add_argument(
        "--quantise",
        "--quantize",
        type=int,
        nargs="?",
        const=_SIXTEENTHS,
        default=0,
        choices=QUANTISE_STEPS,
        metavar="STEPS",
        help=f"move the MIDI notes to the nearest of so many steps per beat: {', '.join(map(str, QUANTISE_STEPS))}; "
        f"with no number {_SIXTEENTHS}, which gives sixteenth notes",
    )


def run(arguments: argparse.Namespace) -> int:
    settings = chosen_settings(arguments)
    sensitivity = dict(_sensitivity(text) for option in arguments.sensitivity for text in option.split(","))
    return run_batch(
        arguments,
        plan(arguments.files, arguments.output),
        lambda requests, song: requests.transcription(
            song, arguments.method, settings, kit=arguments.kit, sensitivity=sensitivity
        ),
        quantise=arguments.quantise,
    )


def _sensitivity(text: str) -> tuple[str, float]:
    drum, _, value = text.partition("=")
    try:
        return drum.strip(), float(value)
    except ValueError:
        raise LabError(f"--sensitivity takes a drum and a number from 0 to 1, as snare=0.7, not {text!r}") from None
