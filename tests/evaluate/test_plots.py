import math
import re
from xml.etree import ElementTree

import numpy as np
import pytest

from percussion_lab.evaluate.plots import box_plot, line_plot

SVG = "{http://www.w3.org/2000/svg}"


def points_of(plot, style):
    path = next(path for path in plot.iter(f"{SVG}path") if style in path.get("style", "") and path.get("clip-path"))
    return np.array(re.findall(r"[-\d.]+", path.get("d")), float).reshape(-1, 2)


def test_a_box_spans_the_quartiles_and_leaves_outliers_out():
    series = {"a<b\x01 $x$ 鼓": [0, 1, 2, 3, 4, 5, 6, 7, 30], "none": [math.nan]}
    plot = ElementTree.fromstring(box_plot(series, title="&", label="dB"))
    place = {text.text: float(text.get("x")) for text in plot.iter(f"{SVG}text")}
    per_unit = (place["30"] - place["0"]) / 30
    box = points_of(plot, "fill: #bfdcee")[:, 0]
    assert (box.min(), np.ptp(box)) == pytest.approx((place["0"] + 2 * per_unit, 4 * per_unit), abs=0.2)
    rings = [float(mark.get("x")) for mark in plot.iter(f"{SVG}use") if "fill-opacity: 0" in mark.get("style")]
    assert rings == pytest.approx([place["30"]])
    assert {"a<b? $x$ 鼓", "none", "&"} <= set(place)


def test_a_line_rises_with_its_values_and_skips_gaps():
    svg = line_plot({"_one": ([0, 1, 2], [1, math.nan, 3])}, title="", x_label="x", y_label="y")
    (left, low), (right, high) = points_of(ElementTree.fromstring(svg), "stroke: #0072b2")
    assert left < right
    assert high < low
    assert ">_one<" in svg


def test_the_same_values_give_the_same_file():
    first, second = (box_plot({"a": [1, 2, 4]}, title="", label="") for _ in range(2))
    assert first == second
