"""What all commands share on the terminal: messages, the progress bar and ``--set``."""

import argparse
import contextlib
import sys
from collections.abc import Iterator

from percussion_lab.errors import LabError
from percussion_lab.progress import Progress


def complain(message: object) -> None:
    """One line on standard error, clear of any progress bar."""
    from tqdm import tqdm  # not above, so that the window need not wait for it

    tqdm.write(f"percussion-lab: {message}", file=sys.stderr)


@contextlib.contextmanager
def progress_bar(title: str) -> Iterator[Progress]:
    """A bar on standard error, shown only on a terminal."""
    from tqdm import tqdm

    layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}{postfix}"
    with tqdm(total=1.0, desc=title, bar_format=layout, leave=False, disable=None, miniters=0) as bar:

        def report(fraction: float, stage: str) -> None:
            bar.set_postfix_str(stage, refresh=False)
            bar.update(min(fraction, 1.0) - bar.n)

        yield report


def add_set_option(parser: argparse.ArgumentParser) -> None:
    """Add ``--set NAME=VALUE``; `chosen_settings` reads it."""
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="change a setting; `percussion-lab methods NAME` lists a method's",
    )


def chosen_settings(arguments: argparse.Namespace) -> dict[str, str]:
    """The ``--set`` options, for `Settings.changed`."""
    for option in arguments.set:
        if "=" not in option:
            raise LabError(f"--set takes NAME=VALUE, not {option!r}")
    return dict(option.split("=", 1) for option in arguments.set)
