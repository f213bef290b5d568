"""Draws figures for paper with matplotlib, which is optional and loaded on first use."""

import importlib.util
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from percussion_lab.atomic import atomic_path
from percussion_lab.errors import LabError
from percussion_lab.progress import Progress, no_progress
from percussion_lab.workbench.charts import Chart, Figure, Series

FORMATS = ("pdf", "svg", "png")
PAGE_WIDTH_CM, COLUMN_WIDTH_CM = 17.0, 8.5

_STYLE = {
    "font.size": 8,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "legend.fontsize": 7,
    "axes.linewidth": 0.6,
    "lines.linewidth": 0.8,
    "pdf.fonttype": 42,  # TrueType; publishers refuse the default, Type 3
    "svg.fonttype": "none",  # text stays text
    "svg.hashsalt": "percussion-lab",
    "text.parse_math": False,
}
_DPI = 300
_CM_PER_INCH = 2.54
_NAME_POINTS = 8.5  # that a tick's name needs along its axis
_MOST_VECTOR_POINTS = 20_000


def check_figure_path(path: Path) -> None:
    """Raise now if a figure could not be written there, before the work of making it."""
    if path.suffix.lower()[1:] not in FORMATS:
        raise LabError(f"{path}: a figure's name must end in {', '.join(f'.{each}' for each in FORMATS)}")
    if importlib.util.find_spec("matplotlib") is None:
        raise LabError("figures need matplotlib: ./run setup figures, or pip install 'percussion-lab[figures]'")


def write_figure(figure: Figure, path: Path, width_cm: float = PAGE_WIDTH_CM, progress: Progress = no_progress) -> None:
    """Write it in the format that the name says: black on white, with 8-point text at this width."""
    check_figure_path(path)
    import matplotlib.figure
    import matplotlib.style

    progress(0, "Drawing")
    width = width_cm / _CM_PER_INCH
    with matplotlib.style.context(["default", _STYLE]):
        page = matplotlib.figure.Figure((width, width * figure.aspect), layout="constrained")
        grid = page.add_gridspec(
            len(figure.heights), len(figure.widths), width_ratios=figure.widths, height_ratios=figure.heights
        )
        for row, charts in enumerate(figure.charts):
            for column, chart in enumerate(charts):
                if chart:
                    _draw(page.add_subplot(grid[row, column]), chart, bar_below=len(figure.widths) > 1, row=row)
        with atomic_path(path) as partial, partial.open("wb") as file:
            page.savefig(file, format=path.suffix.lower()[1:], dpi=_DPI)


def _draw(axes: Any, chart: Chart, *, bar_below: bool, row: int) -> None:
    axes.set(xlabel=chart.x_title, ylabel=chart.y_title)
    if chart.x_log:
        axes.set_xscale("log")
        _plain_log_ticks(axes.xaxis)
    if chart.y_log:
        axes.set_yscale("log")
        _plain_log_ticks(axes.yaxis)
    if image := chart.image:
        low, high = image.limits
        mesh = axes.pcolormesh(
            image.x_edges, image.y_edges, image.values, vmin=low, vmax=high, cmap="magma", rasterized=True
        )
        if bar_below:
            place = "bottom" if row else "top"
            axes.figure.colorbar(mesh, ax=axes, label=image.title, location=place, aspect=_bar_aspect(axes), pad=0.02)
        else:
            axes.figure.colorbar(mesh, ax=axes, label=image.title, pad=0.02)
    else:
        axes.spines[["top", "right"]].set_visible(False)
    for series in chart.series:
        _draw_series(axes, series)
    if chart.x_limits:
        axes.set_xlim(chart.x_limits)
    if chart.y_limits:
        axes.set_ylim(chart.y_limits)
    width_points, height_points = 0.8 * axes.bbox.size * 72 / axes.figure.dpi
    if chart.x_names:
        axes.set_xticks(*_ticks(chart.x_names, width_points), rotation=90 if len(chart.x_names) > 12 else 0)
    if chart.y_names:
        axes.set_yticks(*_ticks(chart.y_names, height_points))
    if any(series.name for series in chart.series):
        axes.legend(frameon=False, loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0, columnspacing=1)


def _draw_series(axes: Any, series: Series) -> None:
    style = {"color": series.colour, "label": series.name or None, "rasterized": len(series.x) > _MOST_VECTOR_POINTS}
    if series.kind == "line":
        axes.plot(series.x, series.y, linestyle="--" if series.dashed else "-", **style)
    elif series.kind == "dots":
        axes.scatter(series.x, series.y, s=5, marker=series.marker, linewidths=0, **style)
    elif series.kind == "steps":
        axes.stairs(series.y, series.x, fill=True, alpha=0.5, **style)
    else:
        axes.barh(series.y, series.x, height=0.7, **style)


def _bar_aspect(axes: Any) -> float:
    """Colour bars under charts of different widths are equally thick."""
    return float(12 * axes.bbox.width / axes.figure.dpi)


def _plain_log_ticks(axis: Any) -> None:
    axis.set_major_formatter(lambda value, _: f"{value / 1000:g}k" if value >= 1000 else f"{value:g}")
    axis.set_minor_formatter(lambda value, _: "")


def _ticks(names: Sequence[str], room_points: float) -> tuple[np.ndarray, Sequence[str]]:
    """As many of the names as there is room for. Long ones are words, which cannot be guessed from their neighbours."""
    step = 1 if max(map(len, names)) > 8 else int(np.ceil(len(names) * _NAME_POINTS / room_points))
    return np.arange(len(names))[::step], names[::step]
