"""Paints one component's row, and knows what lies where in it."""

from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QPainter, QPen

from percussion_lab.gui import theme
from percussion_lab.gui.timeline.lane import CENTRE, LEFT, draw_area
from percussion_lab.separate.decomposition import Component, Decomposition
from percussion_lab.store.label import PERSON
from percussion_lab.workbench.matrices import BASIS_RANGE_DB, basis_db, peaks_per_pixel
from percussion_lab.workbench.pictures import LOWEST_HZ

HEIGHT = 30
WIDTH = 212
"""Of its controls."""
PARTS = {
    "key": QRectF(8, 0, 33, HEIGHT),
    "drum": QRectF(42, 3, 42, 19),
    "not drum": QRectF(86, 3, 32, 19),
    "leaning": QRectF(42, 24, 76, 2),
    "mute": QRectF(123, 6, 16, 16),
    "solo": QRectF(140, 6, 16, 16),
    "basis": QRectF(161, 2, WIDTH - 166, HEIGHT - 4),
}


@dataclass(frozen=True)
class RowState:
    """All that a row shows."""

    component: Component
    percussive: bool
    source: str | None
    """Of its label; None where `percussive` is a prediction."""
    leaning: float
    """Towards the drums: its part in them if it is shared, and otherwise the model's confidence, or NaN."""
    shared: bool
    selected: bool
    muted: bool
    soloed: bool
    notes: list[str]

    @property
    def known(self) -> bool:
        """Whether it has a label or a prediction yet."""
        return self.source is not None or not np.isnan(self.leaning)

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
    for before, after in ((start, 0), (len(component.gain), stop)):  # outside its section
        if after - before > 1:
            left, right = plot.left() + plot.width() * np.clip(
                (np.array([before, after]) - start) / (stop - start), 0, 1
            )
            painter.fillRect(QRectF(left, 0, right - left, HEIGHT - 1), theme.faded(colours.line, 0.35))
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
    (level_db,) = basis_db([component], decomposition.frequencies_hz, (LOWEST_HZ, decomposition.stft.rate / 2), pixels)
    draw_area(painter, basis, 1 + level_db / BASIS_RANGE_DB, *state.ink)
    painter.setPen(QColor(colours.text))
    key = painter.fontMetrics().elidedText(component.key, Qt.TextElideMode.ElideRight, round(PARTS["key"].width()))
    painter.drawText(PARTS["key"], LEFT, key)
    for percussive, part, text in ((True, "drum", "Drum"), (False, "not drum", "Not")):
        chosen = state.known and (state.shared or state.percussive == percussive)
        _draw_class(painter, PARTS[part], text, state, colours.side(percussive) if chosen else None)
    if state.known and state.source is None:
        bar = PARTS["leaning"]
        painter.fillRect(bar, QColor(colours.rest))
        painter.fillRect(QRectF(bar.left(), bar.top(), bar.width() * state.leaning, bar.height()), QColor(colours.drum))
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
