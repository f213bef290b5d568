"""``percussion-lab methods``"""

import argparse

from percussion_lab import methods

_TABLES = {
    "separate": (methods.SEPARATORS, methods.DEFAULT_SEPARATOR),
    "transcribe": (methods.TRANSCRIBERS, methods.DEFAULT_TRANSCRIBER),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    names = list(methods.SEPARATORS | methods.TRANSCRIBERS)
    parser.add_argument("name", nargs="?", choices=names, metavar="NAME", help="list this method's settings")


def run(arguments: argparse.Namespace) -> int:
    for command, (table, default) in _TABLES.items():
        if arguments.name is None:
            print(f"{command} --method")
            recommended, by_paper = methods.menu(table)
            for heading, names in {"recommended": recommended, **by_paper}.items():
                print(f"  {heading}")
                for name in names:
                    print(f"    {name:21}{table[name].summary}{' (default)' if name == default else ''}")
        elif arguments.name in table:
            print(f"{command} --method {arguments.name} --set")
            for each in table[arguments.name].settings().parameters():
                bounds = f"{each.low:g} to {each.high:g}" if None not in (each.low, each.high) else ""
                allowed = ", ".join(each.choices) or bounds
                print(f"  {each.name}={each.default}\n      {each.help}" + (f" ({allowed})" if allowed else ""))
    return 0
