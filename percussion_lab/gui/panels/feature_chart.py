"""A component's features against how the two classes spread."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QFont, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from percussion_lab.features.components import title
from percussion_lab.gui import theme, widgets
from percussion_lab.gui.timeline.lane import LEFT, RIGHT
from percussion_lab.learn.components.classifier import TrainingSet

_ROW = 15
_NAME, _VALUE = 150, 44
_PERCENTILES = (5, 25, 75, 95)


@dataclass(frozen=True)
class Spread:
    """For each feature, the 5th, 25th, 75th and 95th percentile among each class."""

    percussive: Mapping[str, np.ndarray]
    others: Mapping[str, np.ndarray]

    @classmethod
    def of(cls, data: TrainingSet) -> "Spread":
        """From a training set."""

        def percentiles(rows: np.ndarray) -> dict[str, np.ndarray]:
            known = ((name, column[~np.isnan(column)]) for name, column in zip(data.names, rows.T, strict=True))
            return {name: np.percentile(column, _PERCENTILES) for name, column in known if len(column)}

        return cls(percentiles(data.features[data.percussive]), percentiles(data.features[~data.percussive]))


class FeatureChart(QWidget):
    """A line per feature: drums above, the others below, and a mark at this component's value."""

    def __init__(self) -> None:
        super().__init__()
        self.features: Mapping[str, float] = {}
        self._spread = Spread({}, {})
        explanation = (
            "The training set's drums (orange, above) and others (blue, below): "
            "thick for the middle half, thin for nine tenths. The mark is this component."
        )
        widgets.describe(self, "Features against both classes", explanation)

    def show_features(self, features: Mapping[str, float], spread: Spread) -> None:
        """Show these."""
        if features is self.features and spread is self._spread:
            return
        self.features, self._spread = features, spread
        self.setFixedHeight(_ROW * (len(features) + 1) + 8)
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            self.paint_on(painter)

    def paint_on(self, painter: QPainter) -> None:
        """On screen or for export."""
        colours = theme.current()
        font = QFont(self.font())
        width = self.width() - _NAME - _VALUE - 12
        font.setPixelSize(10)
        painter.setFont(font)
        painter.fillRect(self.rect(), QColor(colours.base))
        for text, colour, side in (("▲ drums", colours.drum, LEFT), ("▼ others", colours.rest, RIGHT)):
            painter.setPen(QColor(colour))
            painter.drawText(QRectF(_NAME, 2, width, _ROW), side, text)
        for row, (name, value) in enumerate(self.features.items(), 1):
            top = 4 + row * _ROW
            painter.setPen(QColor(colours.muted))
            shown = painter.fontMetrics().elidedText(title(name), Qt.TextElideMode.ElideMiddle, _NAME - 10)
            painter.drawText(QRectF(6, top, _NAME - 6, _ROW), LEFT, shown)
            painter.setPen(QColor(colours.text))
            painter.drawText(
                QRectF(self.width() - _VALUE - 6, top, _VALUE, _ROW),
                RIGHT,
                f"{value:.{0 if abs(value) >= 100 else 2}f}",
            )
            classes = [
                (self._spread.percussive.get(name), colours.drum, 2),
                (self._spread.others.get(name), colours.rest, 8),
            ]
            known = np.concatenate([[value], *(edges for edges, _, _ in classes if edges is not None)])
            scale = width / (np.ptp(known) or 1)
            for edges, colour, down in classes:
                if edges is not None:
                    low, lower, upper, high = _NAME + (edges - known.min()) * scale
                    painter.fillRect(QRectF(low, top + down + 2, high - low, 1), QColor(colour))
                    painter.fillRect(QRectF(lower, top + down, max(1, upper - lower), 5), theme.faded(colour, 0.8))
            painter.fillRect(
                QRectF(_NAME + (value - known.min()) * scale - 1, top + 1, 2, _ROW - 2), QColor(colours.text)
            )
