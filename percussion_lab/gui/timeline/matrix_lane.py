"""The basis and gain matrices as images: a row per component, with the gains on the song's time axis."""

import math

import numpy as np
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor, QPainter

from percussion_lab.gui import theme
from percussion_lab.gui.timeline.colour_maps import LEVELS, glow
from percussion_lab.gui.timeline.component_lane import ComponentLane, class_colour
from percussion_lab.gui.timeline.lane import CENTRE, LEFT, RIGHT, TimeView, draw_pixels
from percussion_lab.workbench import matrices
from percussion_lab.workbench.pictures import LOWEST_HZ
from percussion_lab.workbench.workbench import Workbench

_HEADER, _FOOTER, _KEYS = 18, 16, 42
_TICKS_HZ = {100: "100", 1000: "1k", 10000: "10k Hz"}
_KEY_HEIGHT = 11


class MatrixLane(ComponentLane):
    """All listed components at once, each in its side's colour."""

    gutter_needed = 280

    def __init__(self, workbench: Workbench, view: TimeView) -> None:
        super().__init__(workbench, view, "Basis and gain matrices")
        self.setMinimumHeight(_HEADER + _FOOTER + 44)

    def place_of(self, key: str) -> QPointF:
        """The middle of a component's row."""
        return QPointF(self.plot.center().x(), _HEADER + (self.workbench.rows.keys.index(key) + 0.5) * self._row_height)

    def key_at(self, position: QPointF) -> str | None:
        keys = self.workbench.rows.keys
        row = math.floor((position.y() - _HEADER) / self._row_height)
        return keys[row] if 0 <= row < len(keys) else None

    def draw(self, painter: QPainter) -> None:
        analysis = self.session.analysis
        places = self.workbench.rows.places
        if not analysis or not analysis.decomposition or not places:
            self.draw_emptiness(painter)
            return
        stft = analysis.decomposition.stft
        components = [analysis.components[place] for place in places]
        ramps = np.array([glow(class_colour(analysis, place), theme.current()) for place in places])
        gain_area = self.plot.adjusted(0, _HEADER, 0, -_FOOTER)
        basis_area = QRectF(_KEYS, _HEADER, self.plot.left() - _KEYS - 8, gain_area.height())
        span_hz = (LOWEST_HZ, stft.rate / 2)

        def paint(area: QRectF, levels: np.ndarray) -> None:
            steps = (np.clip(levels, 0, 1) * (LEVELS - 1)).astype(np.intp)
            draw_pixels(painter, area, np.take_along_axis(ramps, steps, axis=1))

        paint(gain_area, matrices.gains(components, stft.frame_rate, self.span_s, self._columns(gain_area)))
        for rect in self._outside_section(gain_area):
            painter.fillRect(rect, theme.faded(theme.current().line, 0.35))
        if not self.moving:
            frequencies_hz = analysis.decomposition.frequencies_hz
            levels_db = matrices.basis_db(components, frequencies_hz, span_hz, self._columns(basis_area))
            paint(basis_area, 1 + levels_db / matrices.BASIS_RANGE_DB)
        self._draw_axes(painter, basis_area, span_hz)
        self._draw_keys(painter)

    @property
    def _row_height(self) -> float:
        return (self.height() - _HEADER - _FOOTER) / max(1, len(self.workbench.rows.places))

    def _outside_section(self, area: QRectF) -> list[QRectF]:
        rows = self.workbench.rows
        if len(rows.sections) < 2:
            return []
        left, right = (min(max(self.x_at(time_s), area.left()), area.right()) for time_s in rows.sections[rows.section])
        return [area.adjusted(0, 0, left - area.right(), 0), area.adjusted(right - area.left(), 0, 0, 0)]

    def _columns(self, area: QRectF) -> int:
        return max(1, round(area.width() * self.devicePixelRatioF()))

    def _draw_axes(self, painter: QPainter, basis: QRectF, span_hz: tuple[float, float]) -> None:
        colours = theme.current()
        bottom = round(basis.bottom())
        for top, height in ((0, _HEADER), (bottom, _FOOTER)):
            painter.fillRect(QRectF(0, top, self.width(), height), QColor(colours.window))
        painter.setPen(QColor(colours.muted))
        scales = (
            (basis.left(), f"Basis   −{matrices.BASIS_RANGE_DB}", "0 dB"),
            (self.plot.left(), "Gain   0", "1"),
        )
        for left, low, high in scales:
            bar = QRectF(left + painter.fontMetrics().horizontalAdvance(low) + 4, 5, 60, 8)
            painter.drawText(QRectF(left, 0, 100, _HEADER), LEFT, low)
            draw_pixels(painter, bar, glow(colours.muted, colours)[None])
            painter.drawText(QRectF(bar.right() + 4, 0, 40, _HEADER), LEFT, high)
        for tick_hz, text in _TICKS_HZ.items():
            if tick_hz < span_hz[1]:
                across = math.log(tick_hz / span_hz[0]) / math.log(span_hz[1] / span_hz[0])
                x = round(basis.left() + across * basis.width())
                painter.drawLine(x, bottom, x, bottom + 2)
                painter.drawText(QRectF(x - 30, bottom + 2, 60, _FOOTER - 2), CENTRE, text)
        self.draw_time_ticks(painter, bottom, _FOOTER)

    def _draw_keys(self, painter: QPainter) -> None:
        """As many as there is room for, and always the current one."""
        colours = theme.current()
        keys = self.workbench.rows.keys
        selection = self.session.selection
        height = self._row_height
        step = math.ceil(_KEY_HEIGHT / height)
        current = keys.index(selection[-1]) if selection and selection[-1] in keys else 0
        for row, key in enumerate(keys):
            top = _HEADER + row * height
            painter.setPen(QColor(colours.text if key in selection else colours.muted))
            if (row - current) % step == 0:
                painter.drawText(QRectF(0, top + height / 2 - 7, _KEYS - 5, 14), RIGHT, key)
            if key in selection:
                painter.drawRect(QRectF(_KEYS - 1, top, self.plot.right() - _KEYS, height))
