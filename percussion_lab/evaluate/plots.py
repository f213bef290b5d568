"""Box plots and line plots as SVG text. matplotlib, of the extra `figures`, is imported when the first is drawn."""

import contextlib
import io
import itertools
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from percussion_lab.errors import LabError

# Okabe and Ito's colours, which colour-blind people can tell apart; the dashes tell lines apart in print.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_DASHES = ("solid", "dashed", "dotted", "dashdot")
_WIDTH_IN, _ROW_IN = 6.4, 0.3
_MOST_MARKERS = 30
# Text stays text and is never read as a formula, and the same values give the same file.
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "", "text.parse_math": False, "grid.color": "#dddddd"}

Values = Sequence[float] | np.ndarray


class NoMatplotlib(LabError):
    """A plot was asked for, and the library that draws it is not installed."""


def box_plot(series: Mapping[str, Values], *, title: str, label: str) -> str:
    """One horizontal box per series: quartiles and median, the mean as a diamond, and outliers as rings.

    Whiskers reach the furthest value within 1.5 interquartile ranges of the box. `label` names the axis.
    """
    svg = io.StringIO()
    with _axes(svg, title, height_in=0.8 + _ROW_IN * len(series)) as axes:
        for row, given in enumerate(series.values()):
            values = np.asarray(given, float)
            if np.isfinite(values).any():
                axes.boxplot(
                    values[np.isfinite(values)],
                    positions=[row],
                    **_horizontal(),
                    widths=0.6,
                    patch_artist=True,
                    showmeans=True,
                    boxprops={"facecolor": "#bfdcee", "edgecolor": _COLOURS[0]},
                    medianprops={"color": "black"},
                    meanprops={"marker": "D", "markerfacecolor": _COLOURS[1], "markeredgecolor": "none"},
                )
        axes.set_yticks(range(len(series)), [_printable(name) for name in series])
        axes.set_ylim(max(len(series), 1) - 0.5, -0.5)
        axes.set_xlabel(_printable(label))
        axes.grid(axis="x")
    return svg.getvalue()


def line_plot(series: Mapping[str, tuple[Values, Values]], *, title: str, x_label: str, y_label: str) -> str:
    """One line through the (x, y) values of each series, with a legend. Points that are not finite are left out."""
    svg = io.StringIO()
    with _axes(svg, title, height_in=3.8) as axes:
        lines = []
        for values, colour, dashes in zip(series.values(), itertools.cycle(_COLOURS), itertools.cycle(_DASHES)):
            points = np.array(values, float)
            xs, ys = points[:, np.isfinite(points).all(axis=0)]
            lines += axes.plot(xs, ys, color=colour, linestyle=dashes, marker="o" if len(xs) <= _MOST_MARKERS else "")
        names = [_printable(name) for name in series]
        axes.legend(lines, names, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        axes.set_xlabel(_printable(x_label))
        axes.set_ylabel(_printable(y_label))
        axes.grid()
    return svg.getvalue()


@contextlib.contextmanager
def _axes(svg: io.StringIO, title: str, *, height_in: float) -> Iterator[Any]:
    """Axes to draw on, which are written to `svg` at the end of the block."""
    try:
        from matplotlib import style
        from matplotlib.figure import Figure
    except ImportError as error:
        raise NoMatplotlib(
            "the plots were not drawn, as matplotlib is missing; `pip install 'percussion-lab[figures]'` adds it"
        ) from error
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the viewer's fonts draw the text, not matplotlib's
        figure = Figure(figsize=(_WIDTH_IN, height_in))
        axes = figure.add_subplot(axisbelow=True)
        axes.set_title(_printable(title), loc="left", fontweight="bold")
        yield axes
        figure.savefig(svg, format="svg", bbox_inches="tight", metadata={"Date": None})


def _horizontal() -> dict[str, object]:
    """matplotlib 3.10 renamed the option."""
    import matplotlib

    return {"orientation": "horizontal"} if matplotlib.__version_info__ >= (3, 10) else {"vert": False}


def _printable(text: str) -> str:
    """XML allows no control codes."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)
