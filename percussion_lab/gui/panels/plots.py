"""pyqtgraph plots in the window's colours, which a right click exports."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QRectF, QSize, Qt
from PySide6.QtGui import QColor, QFont, QPainter, QWheelEvent
from PySide6.QtWidgets import QMenu, QWidget

# isort: split
import pyqtgraph as pg  # after PySide6, so that it binds to that

from percussion_lab.gui import theme
from percussion_lab.gui.dialogs.files import FileDialogs, Picture

FREQUENCY_TICKS = [(np.log10(hz), text) for hz, text in ((100, "100"), (1000, "1k"), (10000, "10k"))]
_MINOR_TICKS = [(np.log10(step * 10**power), "") for power in range(1, 5) for step in range(2, 10)]


def offer_export(widget: QWidget, picture: Picture, files: FileDialogs) -> None:
    """Give `widget` a context menu that exports `picture`."""
    menu = QMenu(widget)
    menu.addAction("Export as PNG or SVG…", lambda: files.export_picture(picture))
    widget.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
    widget.customContextMenuRequested.connect(lambda point: menu.popup(widget.mapToGlobal(point)))


class Plot(pg.PlotWidget):
    """Call `begin`, then add to it."""

    def __init__(self, name: str, files: FileDialogs, height: int) -> None:
        super().__init__(enableMenu=False)
        self._styled: object = None
        self._wanted = QSize(300, height)
        self.setAccessibleName(name)
        self.setMinimumHeight(height)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setMouseEnabled(False, False)
        self.plotItem.layout.setContentsMargins(4, 6, 8, 2)
        self.hideButtons()
        offer_export(self, self, files)

    def sizeHint(self) -> QSize:
        return self._wanted

    def wheelEvent(self, event: QWheelEvent) -> None:
        """Leave the wheel to the panel, which scrolls, unless this plot zooms."""
        if any(self.getViewBox().mouseEnabled()):
            super().wheelEvent(event)
        else:
            event.ignore()

    def begin(self, x_title: str, y_title: str) -> None:
        """Empty it, and name its axes."""
        colours = theme.current()
        font = QFont(self.font())
        font.setPixelSize(10)
        self.clear()
        self.enableAutoRange()
        if self._styled == (colours, x_title, y_title):  # styling takes longer than plotting
            return
        self._styled = (colours, x_title, y_title)
        self.setBackground(colours.base)
        for side, title in (("bottom", x_title), ("left", y_title)):
            axis = self.getAxis(side)
            axis.setPen(colours.line)
            axis.setTextPen(colours.muted)
            axis.setTickFont(font)
            axis.enableAutoSIPrefix(False)
            axis.setLabel(title, **{"color": colours.muted, "font-size": "11px"})

    def name_ticks(self, side: str, names: Sequence[str]) -> None:
        """Put `names` at 0, 1, 2… of an axis."""
        self.getAxis(side).setTicks([list(enumerate(names))])

    def frequency_axis(self) -> None:
        """Mark the bottom axis for the logarithm of a frequency."""
        self.getAxis("bottom").setTicks([FREQUENCY_TICKS, _MINOR_TICKS])

    def line(
        self, x: np.ndarray, y: np.ndarray, colour: str, *, dashed: bool = False, **options: object
    ) -> pg.PlotDataItem:
        """A curve."""
        pen = pg.mkPen(colour, width=1, style=Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine)
        return self.plot(x, y, pen=pen, **{"antialias": len(x) < 1000, **options})

    def dots(
        self, x: np.ndarray, y: np.ndarray, colour: QColor | str, size: int, symbol: str = "o"
    ) -> pg.ScatterPlotItem:
        """Points."""
        item = pg.ScatterPlotItem(x, y, pen=None, brush=pg.mkBrush(colour), size=size, symbol=symbol)
        self.addItem(item)
        return item

    def bars(self, values: np.ndarray, colours: Sequence[QColor | str], names: Sequence[str]) -> None:
        """Named horizontal bars of up to 1, the first at the bottom."""
        places = np.arange(len(values))
        self.addItem(pg.BarGraphItem(x0=0, y=places, height=0.7, width=values, brushes=colours, pen=pg.mkPen(None)))
        self.getAxis("left").setStyle(textFillLimits=[(0, 2)])  # or it leaves names out
        self.name_ticks("left", names)
        self.setRange(xRange=(min(0, values.min()), 1), yRange=(-0.7, len(values) - 0.3), padding=0)

    def text(self, x: float, y: float, text: str, colour: str, anchor: tuple[float, float] = (0.5, 0.5)) -> None:
        """Plain text at a point."""
        item = pg.TextItem(text, colour, anchor=anchor)
        font = QFont(self.font())
        font.setPixelSize(10)
        item.setFont(font)
        item.setPos(x, y)
        self.addItem(item, ignoreBounds=True)

    def paint_on(self, painter: QPainter) -> None:
        """For export."""
        area = QRectF(self.viewport().rect())
        painter.fillRect(area, QColor(theme.current().base))
        self.scene().render(painter, area, self.mapToScene(self.viewport().rect()).boundingRect())
