"""``percussion-lab``: runs a command, or with none opens the window."""

import argparse
import contextlib
import importlib
import io
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

from percussion_lab.cli.commands import COMMANDS, GROUPS
from percussion_lab.cli.console import complain
from percussion_lab.errors import IrregularFile, LabError, file_error
from percussion_lab.paths import expand_wildcards, on_windows, user_path


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line `argv` and return the exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a file name must never crash a message
    try:
        if not words or not (words[0].startswith("-") or any(name.split()[0] == words[0] for name in COMMANDS)):
            with _notices_as_lines():
                return _open_window(words)
        arguments = _parser(words).parse_args(words)
        if hasattr(arguments, "files"):
            arguments.files = _as_a_shell_would(arguments.files)
        with _notices_as_lines():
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


def window() -> int:
    """``percussion-lab-window``: the window alone. On Windows it has no console, so a failure to start gets a box."""
    if sys.stderr is not None or not on_windows():
        return main()
    said = io.StringIO()
    with contextlib.redirect_stdout(said), contextlib.redirect_stderr(said):
        try:
            status = main()
        except SystemExit as stop:  # argparse's
            status = int(stop.code or 0)
    if status and said.getvalue():
        import ctypes

        error_icon = 0x10
        ctypes.windll.user32.MessageBoxW(None, said.getvalue()[-2000:], "Percussion Lab", error_icon)  # type: ignore[attr-defined]
    return status


def _as_a_shell_would(files: list) -> list:
    """Windows' shells do not expand ``*.mp3``. A command's files are all paths, or all text."""
    if not on_windows():
        return files
    return [type(given)(path) for given in files for path in expand_wildcards([user_path(given)])]


@contextlib.contextmanager
def _notices_as_lines() -> Iterator[None]:
    """Whichever command reads an irregular file, its notice is a line like any other, and comes once."""
    show = warnings.showwarning
    said = set()

    def shown(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        if not issubclass(category, IrregularFile):
            show(message, category, *where, **more)
        elif str(message) not in said:
            said.add(str(message))
            complain(message)

    with warnings.catch_warnings():
        warnings.simplefilter("always", IrregularFile)
        warnings.showwarning = shown
        yield


def _open_window(words: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="percussion-lab", usage="%(prog)s [FILE...] | COMMAND ...")
    parser.add_argument("files", nargs="*", type=user_path, metavar="FILE", help="songs, or folders of songs, to open")
    files = _as_a_shell_would(parser.parse_args(words).files)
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
