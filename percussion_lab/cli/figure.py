"""``percussion-lab figure``"""

import argparse
import math

from percussion_lab.batch.labelled_analysis import LabelledAnalysis
from percussion_lab.cli.console import complain
from percussion_lab.cli.inspected_song import add_song_arguments, analysed, chosen_places, measured_stability
from percussion_lab.errors import LabError
from percussion_lab.paths import user_path
from percussion_lab.progress import no_progress
from percussion_lab.workbench.chart_files import PAGE_WIDTH_CM, check_figure_path, write_figure
from percussion_lab.workbench.comparing import read_reference
from percussion_lab.workbench.figures import FIGURES, Subject, stability_over_seeds
from percussion_lab.workbench.pictures import VIEWS
from percussion_lab.workbench.rows import section_for, section_spans

_WIDTHS_CM = (6, 60)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_song_arguments(parser, [*FIGURES, "stability"], "a .pdf, .svg or .png file")
    views = [view for view in VIEWS if view not in ("tinted", "difference")]
    parser.add_argument("--view", choices=views, default="mix", help="what the spectrogram shows; default: mix")
    parser.add_argument("--reference", type=user_path, metavar="FILE", help="the true drums, for two of the views")
    parser.add_argument("--span", type=float, nargs=2, metavar=("FROM", "TO"), help="seconds; default: all components'")
    parser.add_argument("--width", type=float, default=PAGE_WIDTH_CM, metavar="CM", help=f"default: {PAGE_WIDTH_CM:g}")


def run(arguments: argparse.Namespace) -> int:
    check_figure_path(arguments.output)
    if not _WIDTHS_CM[0] <= arguments.width <= _WIDTHS_CM[1]:
        raise LabError(f"--width must be from {_WIDTHS_CM[0]} to {_WIDTHS_CM[1]} cm, not {arguments.width:g}")
    analysis = analysed(arguments)
    span_s = _span_s(arguments, analysis)
    sections = section_spans(analysis)
    whole = arguments.kind == "spectrogram" or not sections
    places = chosen_places(arguments, analysis, None if whole else section_for(sections, span_s))
    if places and not arguments.span:
        marks = [analysis.fingerprints[place] for place in places]
        span_s = min(mark.start_s for mark in marks), min(max(mark.stop_s for mark in marks), span_s[1])
    reference = None
    if arguments.reference:
        reference, notice = read_reference(arguments.reference, analysis.audio, no_progress)
        if notice:
            complain(notice)
    subject = Subject(
        analysis,
        places,
        span_s,
        arguments.view,
        reference,
        selection=tuple(analysis.components[place].key for place in places),
    )
    if arguments.kind == "stability":
        figure = stability_over_seeds(subject, measured_stability(arguments, analysis))
    else:
        figure = FIGURES[arguments.kind][1](subject)
    write_figure(figure, arguments.output, arguments.width)
    print(f"{arguments.file} -> {arguments.output}")
    return 0


def _span_s(arguments: argparse.Namespace, analysis: LabelledAnalysis) -> tuple[float, float]:
    duration_s = analysis.audio.duration_s
    start_s, stop_s = arguments.span or (0.0, math.inf)
    if not 0 <= start_s < min(stop_s, duration_s):
        raise LabError(f"{arguments.file}: --span must run forwards within its {duration_s:.1f} s")
    return start_s, min(stop_s, duration_s)
