"""pyqtgraph plots in the window's colours, which a right click exports."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from PySide6.QtCore import QPointF, QRectF, QSize, Qt
from PySide6.QtGui import QColor, QFont, QPainter, QWheelEvent
from PySide6.QtWidgets import QGraphicsRectItem, QMenu, QWidget

# isort: split
import pyqtgraph as pg  # after PySide6, so that it binds to that

from percussion_lab.gui import theme
from percussion_lab.gui.dialogs.files import FileDialogs, Picture
from percussion_lab.workbench import charts
from percussion_lab.workbench.charts import Chart, Figure, Image, Series
from percussion_lab.workbench.tables import Table

FREQUENCY_TICKS = [(np.log10(hz), text) for hz, text in ((100, "100"), (1000, "1k"), (10000, "10k"))]
_MINOR_TICKS = [(np.log10(step * 10**power), "") for power in range(1, 5) for step in range(2, 10)]


def offer_export(
    widget: QWidget,
    files: FileDialogs,
    name: str,
    *,
    figure: Callable[[], Callable[[], Figure]] | None = None,
    table: Callable[[], Callable[[], Table]] | None = None,
    picture: Picture | None = None,
) -> None:
    """Give `widget` a context menu. `figure` and `table` take note of what is shown, and return the slow rest."""
    menu = QMenu(widget)
    if figure:
        menu.addAction("Export for a paper: PDF, SVG or PNG…", lambda: files.export_figure(name, figure()))
    if table:
        menu.addAction("Export the numbers as CSV…", lambda: files.export_table(name, table()))
    if picture:
        menu.addAction("Export as on the screen…", lambda: files.export_picture(picture))
    widget.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
    widget.customContextMenuRequested.connect(lambda point: menu.popup(widget.mapToGlobal(point)))


class Plot(pg.PlotWidget):
    """Call `begin`, then add to it. It keeps what is added as a `Chart`, which is what gets exported."""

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
        self.chart = Chart("", "")
        self.make_figure: Callable[[], Callable[[], Figure]] = self._figure
        self.make_table: Callable[[], Callable[[], Table]] = lambda: self._paper_chart().table
        offer_export(
            self, files, name.lower(), figure=lambda: self.make_figure(), table=lambda: self.make_table(), picture=self
        )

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
        self.chart = Chart(x_title.partition(";")[0], y_title)  # what follows is advice for the screen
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

    def on_click(self, clicked: Callable[[QPointF], None]) -> None:
        """Hear of left clicks, in the axes' units."""

        def heard(event: Any) -> None:
            if event.button() == Qt.MouseButton.LeftButton:
                clicked(self.getViewBox().mapSceneToView(event.scenePos()))

        self.scene().sigMouseClicked.connect(heard)

    def name_ticks(self, side: str, names: Sequence[str], most: int | None = None) -> None:
        """Put `names` at 0, 1, 2… of an axis; on screen, `most` of them."""
        step = math.ceil(len(names) / most) if most else 1
        self.getAxis(side).setTicks([list(enumerate(names))[::step]])
        if side == "bottom":
            self.chart.x_names = names
        else:
            self.chart.y_names = names

    def frequency_axis(self) -> None:
        """Mark the bottom axis for the logarithm of a frequency."""
        self.getAxis("bottom").setTicks([FREQUENCY_TICKS, _MINOR_TICKS])
        self.chart.x_log = True

    def line(self, x: np.ndarray, y: np.ndarray, colour: str, *, dashed: bool = False, name: str = "") -> None:
        """A curve."""
        pen = pg.mkPen(colour, width=1, style=Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine)
        self.plot(x, y, pen=pen, antialias=len(x) < 1000)
        self.chart.series.append(Series("line", x, y, _ink(colour), name, dashed))

    def steps(self, edges: np.ndarray, heights: np.ndarray, colour: str, name: str) -> None:
        """A histogram."""
        brush = theme.faded(colour, 0.35)
        self.plot(edges, heights, pen=pg.mkPen(colour), stepMode="center", fillLevel=0, brush=brush)
        self.chart.series.append(Series("steps", edges, heights, _ink(colour), name))

    def dots(
        self, x: np.ndarray, y: np.ndarray, colour: QColor | str, size: int, symbol: str = "o", name: str = ""
    ) -> pg.ScatterPlotItem:
        """Points. Without a `name` they are a marker for the screen, and are not exported."""
        item = pg.ScatterPlotItem(x, y, pen=None, brush=pg.mkBrush(colour), size=size, symbol=symbol)
        self.addItem(item)
        if name:
            self.chart.series.append(Series("dots", x, y, _ink(colour), name, marker="o" if symbol == "o" else "^"))
        return item

    def image(self, values: np.ndarray, title: str, limits: tuple[float, float], *, low_is_good: bool = False) -> None:
        """(rows, columns) of cells at 0, 1, 2…; the colour is strongest at the upper limit, or at the lower."""
        good = theme.current().good
        ends = [theme.faded(good, 0.75), theme.faded(good, 0)] if low_is_good else [theme.faded(good, 0), QColor(good)]
        item = pg.ImageItem(values.T, levels=limits, axisOrder="col-major")
        item.setColorMap(pg.ColorMap(None, ends))
        rows, columns = values.shape
        item.setRect(-0.5, -0.5, columns, rows)
        self.addItem(item)
        self.chart.image = Image(values, np.arange(columns + 1) - 0.5, np.arange(rows + 1) - 0.5, title, limits)

    def frame(self, x: float, y: float, width: float, height: float) -> None:
        """Outline what is selected."""
        item = QGraphicsRectItem(x, y, width, height)
        item.setPen(pg.mkPen(theme.faded(theme.current().text, 0.7)))
        self.addItem(item, ignoreBounds=True)

    def bars(self, values: np.ndarray, colours: Sequence[QColor | str], names: Sequence[str]) -> None:
        """Named horizontal bars of up to 1, the first at the bottom."""
        places = np.arange(len(values))
        self.addItem(pg.BarGraphItem(x0=0, y=places, height=0.7, width=values, brushes=colours, pen=pg.mkPen(None)))
        self.chart.series.append(Series("bars", values, places, [_ink(colour) for colour in colours]))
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

    def _paper_chart(self) -> Chart:
        chart = self.chart
        x_limits, y_limits = self.viewRange()
        if chart.x_log:
            chart = dataclasses.replace(chart, series=[dataclasses.replace(s, x=10**s.x) for s in chart.series])
            x_limits = [10**limit for limit in x_limits]
        return dataclasses.replace(chart, x_limits=tuple(x_limits), y_limits=tuple(y_limits))

    def _figure(self) -> Callable[[], Figure]:
        figure = Figure([[self._paper_chart()]], aspect=max(0.62, 0.045 * len(self.chart.y_names)))
        return lambda: figure


def _ink(colour: QColor | str) -> str:
    """On paper, the colour that has this one's role on the screen."""
    colours = theme.current()
    inks = {
        colours.drum: charts.DRUM,
        colours.rest: charts.REST,
        colours.text: charts.BLACK,
        colours.line: charts.FAINT,
    }
    return inks.get(QColor(colour).name(), charts.GREY)
