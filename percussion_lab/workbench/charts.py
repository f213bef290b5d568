"""Plots as plain data, which know no drawing library. `chart_files` draws them for paper."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from percussion_lab.evaluate.tables import Cell
from percussion_lab.workbench.tables import Table

# Okabe and Ito's vermilion and blue, which colour-blind people tell apart.
DRUM, REST = "#d55e00", "#0072b2"
BLACK, GREY, FAINT = "#000000", "#6b6b6b", "#c8c8c8"


@dataclass(frozen=True, eq=False)
class Series:
    """Points, drawn as a ``line``, ``dots``, ``steps`` (`x` are the edges) or ``bars`` (of length `x`, at `y`)."""

    kind: str
    x: np.ndarray
    y: np.ndarray
    colour: str | Sequence[str] = BLACK
    """Bars may have one each."""
    name: str = ""
    """For the legend."""
    dashed: bool = False
    marker: str = "o"


@dataclass(frozen=True, eq=False)
class Image:
    """(rows, columns) of values between edges, with a colour bar."""

    values: np.ndarray
    x_edges: np.ndarray
    y_edges: np.ndarray
    title: str
    limits: tuple[float, float]


@dataclass(eq=False)
class Chart:
    """One pair of axes. Names stand at 0, 1, 2… of their axis."""

    x_title: str
    y_title: str
    series: list[Series] = field(default_factory=list)
    image: Image | None = None
    x_limits: tuple[float, float] | None = None
    y_limits: tuple[float, float] | None = None
    x_log: bool = False
    y_log: bool = False
    x_names: Sequence[str] = ()
    y_names: Sequence[str] = ()

    def table(self) -> Table:
        """Its numbers: a row for each point or cell."""
        if self.image:
            xs = _places(_centres(self.image.x_edges), self.x_names)
            ys = _places(_centres(self.image.y_edges), self.y_names)
            cells = [[xs[column], ys[row], float(value)] for (row, column), value in np.ndenumerate(self.image.values)]
            return Table([self.x_title, self.y_title, self.image.title], cells)
        rows: list[list[Cell]] = []
        for number, series in enumerate(self.series, 1):
            xs = _places(_centres(series.x) if series.kind == "steps" else series.x, self.x_names)
            ys = _places(series.y, self.y_names)
            rows += [[series.name or str(number), x, y] for x, y in zip(xs, ys, strict=True)]
        return Table(["series", self.x_title, self.y_title or "name"], rows)


@dataclass(frozen=True, eq=False)
class Figure:
    """Charts in a grid, with the relative sizes of its columns and rows."""

    charts: Sequence[Sequence[Chart | None]]
    widths: Sequence[float] = (1,)
    heights: Sequence[float] = (1,)
    aspect: float = 0.62
    """Height over width."""


def _centres(edges: np.ndarray) -> np.ndarray:
    return (edges[:-1] + edges[1:]) / 2


def _places(values: np.ndarray, names: Sequence[str]) -> list[Cell]:
    return [names[round(value)] if names else float(value) for value in values]
