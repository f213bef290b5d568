"""``percussion-lab table``"""

import argparse

from percussion_lab.cli.inspected_song import add_song_arguments, analysed, chosen_places, measured_stability
from percussion_lab.workbench.stability import Stability
from percussion_lab.workbench.tables import TABLES, decomposition_of, stability_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_song_arguments(parser, [*TABLES, "stability"], "a .csv file")


def run(arguments: argparse.Namespace) -> int:
    analysis = analysed(arguments)
    components = decomposition_of(analysis).components
    places = chosen_places(arguments, analysis)
    if arguments.kind == "stability":
        measured = measured_stability(arguments, analysis)
        keys = {components[place].key for place in places}
        chosen = {key: values for key, values in measured.likeness.items() if key in keys}
        table = stability_table(Stability(measured.seeds, chosen))
    else:
        table = TABLES[arguments.kind][1](analysis, places)
    table.write(arguments.output)
    print(f"{arguments.file} -> {arguments.output}")
    return 0
