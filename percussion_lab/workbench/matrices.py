"""The basis and gain matrices at the resolution of a screen or a page."""

from collections.abc import Sequence

import numpy as np

from percussion_lab.separate.decomposition import Component

BASIS_RANGE_DB = 50


def basis_db(
    components: Sequence[Component], frequencies_hz: np.ndarray, span_hz: tuple[float, float], columns: int
) -> np.ndarray:
    """(components, columns), evenly spaced in log frequency, in dB below each spectrum's peak.

    Where a column is wider than a bin it holds the largest, so that no partial is lost.
    """
    edges_hz = np.geomspace(*span_hz, columns + 1)
    centres_hz = np.sqrt(edges_hz[:-1] * edges_hz[1:])
    edges = np.searchsorted(frequencies_hz, edges_hz).clip(0, len(frequencies_hz) - 1)
    levels = np.zeros((len(components), columns))
    for row, component in zip(levels, components, strict=True):
        largest = np.maximum.reduceat(component.spectrum, edges)[:-1]
        row[:] = np.where(np.diff(edges) > 1, largest, np.interp(centres_hz, frequencies_hz, component.spectrum))
        row /= row.max() or 1
    return np.maximum(20 * np.log10(levels + 1e-9), -BASIS_RANGE_DB)


def gains(components: Sequence[Component], frame_rate: float, span_s: tuple[float, float], columns: int) -> np.ndarray:
    """(components, columns) from 0 to 1, evenly spaced in time."""
    start, stop = (time_s * frame_rate for time_s in span_s)
    rows = [
        peaks_per_pixel(each.gain, start - each.first_frame, stop - each.first_frame, columns) for each in components
    ]
    return np.array(rows).reshape(len(components), columns)


def peaks_per_pixel(values: np.ndarray, start: float, stop: float, pixels: int) -> np.ndarray:
    """A non-negative curve between two fractional indices: its peak in each pixel, or interpolated when zoomed in."""
    edges = np.linspace(start, stop, pixels + 1)
    centres = (edges[:-1] + edges[1:]) / 2
    inside = (centres >= -0.5) & (centres <= len(values) - 0.5)
    heights = np.zeros(pixels, np.float32)
    if stop - start < pixels:
        low, high = max(0, int(start) - 1), min(len(values), int(stop) + 2)
        if high > low:
            heights[inside] = np.interp(centres[inside], np.arange(low, high), values[low:high])
    elif inside.any():
        firsts = np.clip(np.rint(edges[:-1][inside]), 0, len(values) - 1).astype(np.intp)
        heights[inside] = np.maximum.reduceat(values[: max(firsts[-1] + 1, round(edges[1:][inside][-1]))], firsts)
    return heights
