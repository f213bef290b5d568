"""``percussion-lab``: runs a command, or with none opens the window."""

import argparse
import importlib
import io
import os
import sys
from collections.abc import Sequence

from percussion_lab.cli.commands import COMMANDS, GROUPS
from percussion_lab.cli.console import complain
from percussion_lab.errors import LabError, file_error
from percussion_lab.paths import user_path


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line `argv` and return the exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a file name must never crash a message
    try:
        if not words or not (words[0].startswith("-") or any(name.split()[0] == words[0] for name in COMMANDS)):
            return _open_window(words)
        arguments = _parser(words).parse_args(words)
        return arguments.run(arguments)
    except LabError as error:
        complain(error)
        return 1
    except KeyboardInterrupt:
        complain("interrupted")
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:  # such as a folder that may not even be looked into
        complain(file_error(error.filename, "use", error) if error.filename else error)
        return 1


def _open_window(words: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="percussion-lab", usage="%(prog)s [FILE...] | COMMAND ...")
    parser.add_argument("files", nargs="*", type=user_path, metavar="FILE", help="songs, or folders of songs, to open")
    files = parser.parse_args(words).files
    return importlib.import_module("percussion_lab.gui.app").run(files)


def _parser(words: list[str]) -> argparse.ArgumentParser:
    from percussion_lab import __version__

    parser = argparse.ArgumentParser(
        prog="percussion-lab",
        usage="%(prog)s [FILE...] | COMMAND ...",
        description="Takes the drums out of a song and shows how it did it. With no command, opens the window.",
    )
    parser.add_argument("--version", action="version", version=f"Percussion Lab {__version__}")
    menus = {"": parser.add_subparsers(title="commands", metavar="COMMAND", required=True, prog="percussion-lab")}
    for name, (module_name, summary) in COMMANDS.items():
        group, _, last = name.rpartition(" ")
        if group not in menus:
            menu = menus[""].add_parser(group, help=GROUPS[group], description=GROUPS[group])
            menus[group] = menu.add_subparsers(metavar="WHAT", required=True)
        command = menus[group].add_parser(last, help=summary, description=summary)
        if words[: len(name.split())] == name.split():
            module = importlib.import_module(f"percussion_lab.cli.{module_name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser
