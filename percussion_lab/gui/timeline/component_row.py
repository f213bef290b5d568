"""Paints one component's row, and knows what lies where in it."""

import functools
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QPainter, QPen

from percussion_lab.gui import theme
from percussion_lab.gui.timeline.lane import CENTRE, GUTTER, LEFT, draw_area, peaks_per_pixel
from percussion_lab.separate.decomposition import Component, Decomposition
from percussion_lab.store.label import PERSON
from percussion_lab.workbench.pictures import LOWEST_HZ

HEIGHT = 30
PARTS = {
    "key": QRectF(8, 0, 38, HEIGHT),
    "drum": QRectF(47, 5, 44, 20),
    "not drum": QRectF(94, 5, 34, 20),
    "confidence": QRectF(135, 0, 32, HEIGHT),
    "mute": QRectF(174, 7, 17, 16),
    "solo": QRectF(193, 7, 17, 16),
    "basis": QRectF(217, 2, GUTTER - 223, HEIGHT - 4),
}
_BASIS_RANGE_DB = 50


@dataclass(frozen=True)
class RowState:
    """All that a row shows."""

    component: Component
    percussive: bool
    source: str | None
    """Of its label; None where `percussive` is a prediction."""
    confidence: float
    shared: bool
    selected: bool
    muted: bool
    soloed: bool
    notes: list[str]

    @property
    def known(self) -> bool:
        """Whether it has a label or a prediction yet."""
        return self.source is not None or not np.isnan(self.confidence)

    @property
    def ink(self) -> tuple[str, float]:
        """The colour and the opacity of its plots."""
        colours = theme.current()
        colour = colours.side(self.percussive) if self.known and not self.shared else colours.muted
        return colour, 0.25 if self.muted else 1.0 if self.source else 0.7


def draw_gain(
    painter: QPainter, state: RowState, decomposition: Decomposition, plot: QRectF, span_s: tuple[float, float]
) -> None:
    """Paint the row's background and its part on the time axis, with its top at 0. `plot` gives left and width."""
    colours = theme.current()
    component = state.component
    ratio = painter.device().devicePixelRatioF()
    if state.selected:
        painter.fillRect(QRectF(0, 0, plot.right(), HEIGHT), QColor(colours.selected))
        painter.fillRect(QRectF(0, 0, 3, HEIGHT), QColor(colours.text))
    painter.fillRect(QRectF(0, HEIGHT - 1, plot.right(), 1), theme.faded(colours.line, 0.6))
    start, stop = (time_s * decomposition.stft.frame_rate - component.first_frame for time_s in span_s)
    heights = peaks_per_pixel(component.gain, start, stop, round(plot.width() * ratio))
    draw_area(painter, QRectF(plot.left(), 2, plot.width(), HEIGHT - 3), heights, *state.ink)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    right = plot.right() - 4
    for note in reversed(state.notes):
        width = painter.fontMetrics().horizontalAdvance(note) + 10
        _draw_box(painter, QRectF(right - width, 2, width, 14), note, colours.text, colours.raised)
        right -= width + 3


def draw_controls(painter: QPainter, state: RowState, decomposition: Decomposition) -> None:
    """Then paint its part in the gutter."""
    colours = theme.current()
    component = state.component
    basis = PARTS["basis"]
    pixels = round(basis.width() * painter.device().devicePixelRatioF())
    draw_area(painter, basis, _basis(component, decomposition, pixels), *state.ink)
    painter.setPen(QColor(colours.text))
    key = painter.fontMetrics().elidedText(component.key, Qt.TextElideMode.ElideRight, round(PARTS["key"].width()))
    painter.drawText(PARTS["key"], LEFT, key)
    for percussive, part, text in ((True, "drum", "Drum"), (False, "not drum", "Not")):
        chosen = state.known and (state.shared or state.percussive == percussive)
        _draw_class(painter, PARTS[part], text, state, colours.side(percussive) if chosen else None)
    if not np.isnan(state.confidence):
        cell = PARTS["confidence"]
        painter.setPen(QColor(colours.muted if state.source else colours.text))
        painter.drawText(cell.adjusted(0, 0, 0, -6), CENTRE, f"{state.confidence:.2f}")
        painter.fillRect(QRectF(cell.left(), 21, cell.width(), 3), QColor(colours.line))
        painter.fillRect(QRectF(cell.left(), 21, cell.width() * state.confidence, 3), QColor(colours.drum))
    for part, on in (("mute", state.muted), ("solo", state.soloed)):
        _draw_box(
            painter, PARTS[part], part[0].upper(), colours.base if on else colours.muted, colours.text if on else None
        )


def _draw_class(painter: QPainter, rect: QRectF, text: str, state: RowState, colour: str | None) -> None:
    """A label is a solid button, striped unless a person chose it; a prediction is a dashed outline."""
    colours = theme.current()
    if colour is None:
        _draw_box(painter, rect, text, theme.faded(colours.muted, 0.7), None)
    elif state.source is None:
        _draw_box(painter, rect, text, colour, None, QPen(QColor(colour), 1.2, Qt.PenStyle.DashLine))
    else:
        _draw_box(painter, rect, "", colour, colour)
        if state.source != PERSON:
            painter.fillRect(rect, QBrush(theme.faded(colours.base, 0.3), Qt.BrushStyle.BDiagPattern))
        painter.save()
        font = painter.font()
        font.setBold(True)
        painter.setFont(font)
        painter.setPen(QColor(colours.base))
        painter.drawText(rect, CENTRE, text)
        painter.restore()


def _draw_box(
    painter: QPainter, rect: QRectF, text: str, ink: str | QColor, fill: str | None, outline: QPen | None = None
) -> None:
    painter.setPen(outline or QPen(QColor(fill or theme.current().line)))
    painter.setBrush(QBrush(QColor(fill)) if fill else QBrush())
    painter.drawRoundedRect(rect.adjusted(0.5, 0.5, -0.5, -0.5), 3, 3)
    painter.setPen(QColor(ink))
    painter.drawText(rect, CENTRE, text)


def _basis(component: Component, decomposition: Decomposition, pixels: int) -> np.ndarray:
    frequencies_hz = decomposition.frequencies_hz
    edges = np.searchsorted(frequencies_hz, _grid_hz(decomposition.stft.rate, pixels)).clip(0, len(frequencies_hz) - 1)
    smooth = np.interp(_grid_hz(decomposition.stft.rate, pixels), frequencies_hz, component.spectrum)
    levels = np.where(np.diff(edges, append=edges[-1]) > 1, np.maximum.reduceat(component.spectrum, edges), smooth)
    return np.clip(1 + 20 * np.log10(levels / (levels.max() or 1) + 1e-9) / _BASIS_RANGE_DB, 0, 1).astype(np.float32)


@functools.cache
def _grid_hz(rate: int, pixels: int) -> np.ndarray:
    return np.geomspace(LOWEST_HZ, rate / 2, pixels)
