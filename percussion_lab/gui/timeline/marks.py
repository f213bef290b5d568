"""How marks look: each kind has its colour, its slant of hatching and its words."""

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QFontMetrics, QPainter, QPen

from percussion_lab.gui import theme
from percussion_lab.gui.timeline.lane import CENTRE
from percussion_lab.separate.marks import WORDS, Mark

_HATCHES = {True: Qt.BrushStyle.FDiagPattern, False: Qt.BrushStyle.BDiagPattern}
_TAG_HEIGHT, _TAG_PADDING = 16, 5


def draw_hatched(painter: QPainter, mark: Mark, area: QRectF) -> None:
    """A mark's area."""
    colour = theme.current().side(mark.drums)
    painter.save()
    painter.setPen(QPen(QColor(colour), 2))
    painter.setBrush(QBrush(theme.faded(theme.current().text, 0.3), _HATCHES[mark.drums]))
    painter.drawRect(area.adjusted(1, 1, -1, -1))
    painter.restore()


def tag_area(metrics: QFontMetrics, mark: Mark, area: QRectF, plot: QRectF) -> QRectF:
    """Where a mark's words stand: in its top corner or, to leave a small box in sight, above it."""
    seen = area.intersected(plot)
    width = metrics.horizontalAdvance(WORDS[mark.drums]) + 2 * _TAG_PADDING
    top = max(plot.top(), seen.top() - _TAG_HEIGHT)
    return QRectF(min(seen.left(), plot.right() - width), top, width, _TAG_HEIGHT)


def draw_tag(painter: QPainter, area: QRectF, text: str, colour: str) -> None:
    """Words on a patch of colour."""
    painter.fillRect(area, QColor(colour))
    painter.setPen(QColor(theme.current().base))
    painter.drawText(area, CENTRE, text)
