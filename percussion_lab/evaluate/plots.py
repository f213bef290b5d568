"""Box plots and line plots as SVG text, so that measuring needs neither Qt nor a plotting library."""

import math
from collections.abc import Mapping, Sequence
from html import escape

import numpy as np

# Okabe and Ito's colours, which colour-blind people can tell apart; the dashes tell lines apart in print.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_DASHES = ("none", "7 3", "2 3", "9 3 2 3")
_WIDTH, _TOP, _BOTTOM, _ROW, _LETTER = 520, 40, 50, 26, 7

Values = Sequence[float] | np.ndarray


class _Axis:
    """Round ticks that enclose some values, and the map from values to pixels."""

    def __init__(self, values: Values, start_px: float, stop_px: float) -> None:
        finite = _finite(values)
        low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 1.0)
        if high - low <= 1e-9 * max(1, abs(high)):
            low, high = low - 0.5, high + 0.5
        decade = 10 ** math.floor(math.log10((high - low) / 8))
        step = next(decade * factor for factor in (1, 2, 5, 10, 20) if (high - low) / (decade * factor) <= 8)
        self.ticks = [step * index for index in range(math.floor(low / step), math.ceil(high / step) + 1)]
        self._pixels = (start_px, stop_px)

    def __call__(self, value: float) -> float:
        return round(float(np.interp(value, (self.ticks[0], self.ticks[-1]), self._pixels)), 1)


def box_plot(series: Mapping[str, Values], *, title: str, label: str) -> str:
    """One horizontal box per series: quartiles and median, the mean as a diamond, and outliers as rings.

    Whiskers reach the furthest value within 1.5 interquartile ranges of the box. `label` names the axis.
    """
    left, bottom = 20 + _LETTER * max(map(len, series), default=0), _TOP + _ROW * len(series)
    x = _Axis([value for values in series.values() for value in values], left, left + _WIDTH)
    shapes = _x_axis(x, bottom, label)
    for row, (name, given) in enumerate(series.items()):
        y = _TOP + _ROW * (row + 0.5)
        values = _finite(given)
        shapes.append(_text(left - 8, y + 4, name, "end"))
        if not len(values):
            continue
        lower, median, upper = np.percentile(values, [25, 50, 75])
        inside = (values >= lower - 1.5 * (upper - lower)) & (values <= upper + 1.5 * (upper - lower))
        shapes += [
            _line(x(values[inside].min()), y, x(values[inside].max()), y, "#333"),
            f'<rect x="{x(lower)}" y="{y - 8}" width="{x(upper) - x(lower):.1f}" height="16" fill="#bfdcee" '
            f'stroke="{_COLOURS[0]}"/>',
            _line(x(median), y - 8, x(median), y + 8, "#000"),
            f'<path d="M{x(values.mean())} {y - 4}l4 4l-4 4l-4 -4z" fill="{_COLOURS[1]}"/>',
            *(f'<circle cx="{x(value)}" cy="{y}" r="2.5" fill="none" stroke="#333"/>' for value in values[~inside]),
        ]
    return _document(shapes, left + _WIDTH + 24, bottom + _BOTTOM, title, left)


def line_plot(series: Mapping[str, tuple[Values, Values]], *, title: str, x_label: str, y_label: str) -> str:
    """One line through the (x, y) values of each series, with a legend. Points that are not finite are left out."""
    left = 70
    bottom = _TOP + 300
    x = _Axis([value for xs, _ in series.values() for value in xs], left, left + _WIDTH)
    y = _Axis([value for _, ys in series.values() for value in ys], bottom, _TOP)
    shapes = _x_axis(x, bottom, x_label)
    for tick in y.ticks:
        shapes += [
            _line(left, y(tick), left + _WIDTH, y(tick), "#ddd"),
            _text(left - 8, y(tick) + 4, f"{tick:g}", "end"),
        ]
    shapes.append(f'<g transform="translate(18 {(_TOP + bottom) / 2}) rotate(-90)">{_text(0, 0, y_label)}</g>')
    legend = left + _WIDTH + 16
    for index, (name, (xs, ys)) in enumerate(series.items()):
        colour = _COLOURS[index % len(_COLOURS)]
        row = _TOP + 8 + 20 * index
        style = f'fill="none" stroke="{colour}" stroke-width="2" stroke-dasharray="{_DASHES[index % len(_DASHES)]}"'
        points = [(x(a), y(b)) for a, b in zip(xs, ys, strict=True) if math.isfinite(a) and math.isfinite(b)]
        path = " ".join(f"{a},{b}" for a, b in points)
        shapes += [f'<polyline points="{path}" {style}/>', f'<path d="M{legend} {row}h26" {style}/>']
        shapes.append(_text(legend + 32, row + 4, name, "start"))
        if len(points) <= 30:
            shapes += [f'<circle cx="{a}" cy="{b}" r="3" fill="{colour}"/>' for a, b in points]
    return _document(shapes, legend + 44 + _LETTER * max(map(len, series), default=0), bottom + _BOTTOM, title, left)


def _finite(values: Values) -> np.ndarray:
    array = np.asarray(values, float)
    return array[np.isfinite(array)]


def _x_axis(x: _Axis, bottom: float, label: str) -> list[str]:
    shapes = [_text((x(x.ticks[0]) + x(x.ticks[-1])) / 2, bottom + 38, label)]
    for tick in x.ticks:
        shapes += [_line(x(tick), _TOP, x(tick), bottom, "#ddd"), _text(x(tick), bottom + 17, f"{tick:g}")]
    return shapes


def _line(x1: float, y1: float, x2: float, y2: float, colour: str) -> str:
    return f'<line x1="{x1}" y1="{y1}" x2="{x2}" y2="{y2}" stroke="{colour}"/>'


def _text(x: float, y: float, text: str, anchor: str = "middle") -> str:
    printable = "".join(letter if letter.isprintable() else "?" for letter in text)  # XML allows no control codes
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}">{escape(printable)}</text>'


def _document(shapes: list[str], width: int, height: int, title: str, left: int) -> str:
    head = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" '
        'font-family="sans-serif" font-size="12">'
    )
    heading = f'<g font-size="14" font-weight="bold">{_text(left, 24, title, "start")}</g>'
    return "\n".join([head, f'<rect width="{width}" height="{height}" fill="#fff"/>', heading, *shapes, "</svg>\n"])
