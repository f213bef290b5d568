"""What ``figure`` and ``table`` share: the options that name a song's analysis, and getting it."""

import argparse
import contextlib

import numpy as np

from percussion_lab import methods
from percussion_lab.batch.labelled_analysis import LabelledAnalysis
from percussion_lab.batch.requests import Requests
from percussion_lab.batch.runner import run
from percussion_lab.cli.console import add_set_option, chosen_settings, complain, progress_bar
from percussion_lab.errors import LabError
from percussion_lab.paths import user_path
from percussion_lab.store.library import Library
from percussion_lab.store.stem_files import refuse_overwriting
from percussion_lab.workbench.rows import in_section, section_spans
from percussion_lab.workbench.stability import SEEDS, Stability, stability
from percussion_lab.workbench.tables import decomposition_of


def add_song_arguments(parser: argparse.ArgumentParser, kinds: list[str], output: str) -> None:
    """The options of both commands. The first of `kinds` is the default."""
    parser.add_argument("file", type=user_path, metavar="FILE", help="a song")
    parser.add_argument("-o", "--output", type=user_path, required=True, metavar="OUT", help=output)
    parser.add_argument("--kind", choices=kinds, default=kinds[0], help=f"default: {kinds[0]}")
    parser.add_argument(
        "--method",
        choices=list(methods.SEPARATORS),
        metavar="NAME",
        help=f"default: {methods.DEFAULT_SEPARATOR}, or the one you labelled the song in",
    )
    add_set_option(parser)
    parser.add_argument("--bundled", action="store_true", help="use the bundled model alone, not your labels")
    parser.add_argument("--section", type=int, metavar="N", help="of a method that works in sections, from 1")
    parser.add_argument("--components", metavar="KEYS", help="only these, separated by commas")
    parser.add_argument("--seeds", type=int, default=SEEDS, metavar="N", help=f"runs for stability; default: {SEEDS}")


def analysed(arguments: argparse.Namespace) -> LabelledAnalysis:
    """The song, as ``separate`` would take it."""
    refuse_overwriting([arguments.output], [arguments.file])
    if arguments.seeds < 1:
        raise LabError(f"--seeds must be at least 1, not {arguments.seeds}")
    with contextlib.closing(Library.blank() if arguments.bundled else Library.for_reading()) as library:
        if library.notice:
            complain(library.notice)
        request = Requests(library).separation(arguments.file, arguments.method, chosen_settings(arguments))
    with progress_bar("Analysing") as progress:
        result = run(request, progress)
    if result.notice:
        complain(f"{arguments.file}: {result.notice}")
    assert result.analysis
    return result.analysis


def chosen_places(arguments: argparse.Namespace, analysis: LabelledAnalysis, section: int | None = None) -> list[int]:
    """The components that the options name; otherwise those of `section`, counted from 0, or all."""
    if arguments.components is not None:
        keys = [key.strip() for key in arguments.components.split(",")]
        known = [each.key for each in decomposition_of(analysis).components]
        if unknown := [key for key in keys if key not in known]:
            raise LabError(f"{arguments.file}: there is no component {unknown[0]!r}, only {known[0]} to {known[-1]}")
        return [analysis.index[key] for key in keys]
    if arguments.section is not None:
        count = len(section_spans(analysis))
        if not 1 <= arguments.section <= count:
            raise LabError(f"{arguments.file}: there is no section {arguments.section}; this analysis has {count}")
        section = arguments.section - 1
    if section is None:
        return list(range(len(analysis.components)))
    return np.flatnonzero(in_section(analysis, section)).tolist()


def measured_stability(arguments: argparse.Namespace, analysis: LabelledAnalysis) -> Stability:
    """Over ``--seeds``."""
    with progress_bar("Other seeds") as progress:
        return stability(analysis.audio, analysis.record.spec, decomposition_of(analysis), arguments.seeds, progress)
