"""The spectrogram, with its choice of view, range, colour bar and read-out."""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QEvent, QRectF, Qt, QTimer
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QSpinBox

from percussion_lab.gui import theme, widgets
from percussion_lab.gui.timeline.colour_maps import colour_in, draw_bar
from percussion_lab.gui.timeline.component_lane import class_colour
from percussion_lab.gui.timeline.lane import CENTRE, RIGHT, Lane, TimeView, draw_area, draw_pixels
from percussion_lab.progress import Progress
from percussion_lab.workbench import matrices, pictures
from percussion_lab.workbench.comparing import ERROR, REFERENCE
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.pictures import LOWEST_HZ, Picture, Request
from percussion_lab.workbench.session import SIDES
from percussion_lab.workbench.workbench import Workbench

_BAR_WIDTH, _AXIS_WIDTH, _LEAST_BASIS_WIDTH = 52, 52, 60
_MOST_BAR_HEIGHT = 190
_TICKS_HZ = [step * 10**power for power in range(1, 5) for step in (1, 2, 5)]
_FINE_TICKS_HZ = [step * 10**power for power in range(1, 5) for step in (1, 1.5, 2, 3, 4, 5, 7)]
_NOTES = ("C", "C♯", "D", "D♯", "E", "F", "F♯", "G", "G♯", "A", "A♯", "B")
_MOST_COLUMNS, _MOST_ROWS = 2000, 600
_BACKDROP = (768, 128)


@dataclass(frozen=True, eq=False)
class _Layer:
    picture: Picture
    pixels: np.ndarray


class Spectrogram(Lane):
    """A coarse picture of the whole song lies under the sharp one, so panning never shows a gap.

    Where the rows make its gutter wide, that shows the current component's basis on the frequency axis.
    """

    gutter_needed = _BAR_WIDTH + _AXIS_WIDTH

    def __init__(self, workbench: Workbench, view: TimeView) -> None:
        super().__init__(workbench, view, "Spectrogram", Topic.LISTENING, Topic.ANALYSIS, Topic.SELECTION)
        self.mode = "tinted"
        self.span_hz = (LOWEST_HZ, 22050.0)
        self._layers: dict[str, _Layer] = {}
        self._asked: dict[str, object] = {}
        self._grip_hz = 0.0
        self._later = QTimer(self, singleShot=True, interval=500)  # the backdrop is hidden, so the model goes first
        self._later.timeout.connect(self._request_backdrop)
        self.setMinimumHeight(48)
        self.setMouseTracking(True)
        self.modes = widgets.choice("What the spectrogram shows", pictures.VIEWS, self.set_mode)
        self.floor = self._level_box("Quietest level shown", -220, 0, -90)
        self.top = self._level_box("Loudest level shown", -150, 40, -10)
        self.readout = widgets.Elided("muted")
        self.readout.hide()
        self.readout.setAccessibleName("Values under the pointer")
        self._own_mode: str | None = None
        """The view to go back to, while the reference or the error is heard and therefore shown."""
        self._side = self.session.side
        self.session.on(self._follow_side, Topic.COMPONENTS)
        self.session.on(self._song_changed, Topic.SONG)
        self.session.on(self._request, Topic.ANALYSIS, Topic.SELECTION, Topic.REFERENCE)
        view.changed.connect(self._request)

    @property
    def range_db(self) -> tuple[float, float]:
        """The levels at the two ends of the colour bar."""
        return self.floor.value(), max(self.top.value(), self.floor.value() + 5)

    def set_mode(self, mode: str) -> None:
        """Show one of `pictures.VIEWS`."""
        self.mode = mode
        widgets.show_choice(self.modes, mode)
        self._request()
        self.refresh()

    def next_mode(self) -> None:
        """Show the next of the views."""
        self.set_mode(self.modes.itemData((self.modes.currentIndex() + 1) % self.modes.count()))

    def show_frequencies(self, low_hz: float = LOWEST_HZ, high_hz: float = math.inf) -> None:
        """Zoom the frequency axis, by default all the way out."""
        top_hz = self.session.open.audio.rate / 2 if self.session.open else 22050
        ratio = min(max(high_hz / low_hz, 2), top_hz / LOWEST_HZ)
        low_hz = min(max(low_hz, LOWEST_HZ), top_hz / ratio)
        self.span_hz = (low_hz, low_hz * ratio)
        self._request()
        self.refresh()

    def y_at(self, frequency_hz: float) -> float:
        """The pixel of a frequency."""
        low_hz, high_hz = self.span_hz
        return self.height() * math.log(high_hz / frequency_hz) / math.log(high_hz / low_hz)

    def frequency_at(self, y: float) -> float:
        """The frequency of a pixel."""
        low_hz, high_hz = self.span_hz
        return high_hz * (low_hz / high_hz) ** (y / self.height())

    def draw(self, painter: QPainter) -> None:
        colours = theme.current()
        plot = self.plot
        painter.save()
        painter.setClipRect(plot)
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        for layer in filter(None, map(self._layers.get, ("backdrop", "detail"))):
            left, right = map(self.x_at, layer.picture.span_s)
            bottom, top = map(self.y_at, layer.picture.span_hz)
            draw_pixels(painter, QRectF(left, top, right - left, bottom - top), layer.pixels)
        self.draw_region(painter, 0.06)
        if lack := self.request().lack:
            painter.fillRect(plot, theme.faded(colours.base, 0.75))
            painter.setPen(QColor(colours.text))
            painter.drawText(plot, CENTRE, f"Nothing to show yet: {lack}")
        painter.restore()
        if self.moving:
            return
        self._draw_basis(painter)
        bar = QRectF(2, 2, _BAR_WIDTH, min(self.height() - 4, _MOST_BAR_HEIGHT))
        draw_bar(painter, bar, self.mode, self.range_db)
        decade = self.height() / math.log10(self.span_hz[1] / self.span_hz[0])
        ticks_hz = _FINE_TICKS_HZ if decade > 200 else _TICKS_HZ if decade > 45 else _TICKS_HZ[::3]
        left = self.view.gutter
        for tick_hz in ticks_hz:
            if 5 <= (y := round(self.y_at(tick_hz))) <= self.height() - 5:
                painter.drawLine(left - 4, y, left - 1, y)
                painter.drawText(QRectF(left - 60, y - 7, 54, 14), RIGHT, _hertz(tick_hz))

    def request(self) -> Request:
        """What is in view."""
        session = self.session
        comparing = self.workbench.comparing
        assert session.open
        ratio = self.devicePixelRatioF()
        analysis, other = comparing.separated, None
        if self.mode == "difference":
            analysis, other = map(session.analyses.get, SIDES)
        reference = comparing.reference if self.mode in pictures.NEEDS_REFERENCE else None
        return Request(
            *(session.open.audio, self.mode, self.span_s, self.span_hz),
            columns=min(round(self.plot.width() * ratio), _MOST_COLUMNS),
            rows=min(round(self.height() * ratio), _MOST_ROWS),
            analysis=analysis,
            other=other,
            selection=session.selection if self.mode == "component" else (),
            reference=reference.drums if reference else None,
        )

    def _draw_basis(self, painter: QPainter) -> None:
        analysis = self.session.analysis
        place = self.session.current
        width = self.view.gutter - self.gutter_needed - 6
        if not analysis or not analysis.decomposition or place is None or width < _LEAST_BASIS_WIDTH:
            return
        component = analysis.components[place]
        rows = round(self.height() * self.devicePixelRatioF())
        (level_db,) = matrices.basis_db([component], analysis.decomposition.frequencies_hz, self.span_hz, rows)
        painter.save()
        painter.translate(_BAR_WIDTH + 6, self.height())
        painter.rotate(-90)
        heights = 1 + level_db / matrices.BASIS_RANGE_DB
        draw_area(painter, QRectF(0, 0, self.height(), width), heights, class_colour(analysis, place), 0.55)
        painter.restore()
        painter.setPen(QColor(theme.current().text))
        caption = painter.fontMetrics().elidedText(f"Component {component.key}", Qt.TextElideMode.ElideLeft, width)
        area = painter.boundingRect(QRectF(_BAR_WIDTH + 6, 0, width, 15), RIGHT, caption)
        painter.fillRect(area.adjusted(-3, -1, 1, 1), theme.faded(theme.current().window, 0.8))
        painter.drawText(area, RIGHT, caption)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        super().mousePressEvent(event)
        self._grip_hz = self.frequency_at(event.position().y())

    def dragged(self, event: QMouseEvent, from_s: float) -> None:
        super().dragged(event, from_s)
        if not self.marks_region(event):
            shift = self._grip_hz / self.frequency_at(event.position().y())
            self.show_frequencies(self.span_hz[0] * shift, self.span_hz[1] * shift)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        super().mouseMoveEvent(event)
        time_s = self.time_at(event.position().x())
        frequency_hz = self.frequency_at(event.position().y())
        layer = self._layers.get("detail")
        cell = layer.picture.cell(time_s, frequency_hz) if layer and self.plot.contains(event.position()) else None
        text = ""
        if layer and cell:
            octave, note = divmod(round(69 + 12 * math.log2(frequency_hz / 440)), 12)
            text = f"{widgets.clock(time_s, 3)} · {frequency_hz:.0f} Hz ({_NOTES[note]}{octave - 1})"
            text += f" · {layer.picture.level_db[cell]:.1f} dB"
            if layer.picture.share is not None and self.mode != "error":
                text += f" · {layer.picture.share[cell]:.0%} {'A' if self.mode == 'difference' else 'drums'}"
        self.readout.setText(text)
        self.readout.setVisible(bool(text))

    def leaveEvent(self, event: QEvent) -> None:
        self.readout.hide()

    def wheelEvent(self, event: QWheelEvent) -> None:
        if event.position().x() >= self.view.gutter and not event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            super().wheelEvent(event)
            return
        around_hz = self.frequency_at(event.position().y())
        power = 0.8 ** (event.angleDelta().y() / 120)
        self.show_frequencies(*(around_hz * (edge_hz / around_hz) ** power for edge_hz in self.span_hz))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._request()

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() in (QEvent.Type.PaletteChange, QEvent.Type.StyleChange) and self._layers:
            self._request()

    def _level_box(self, name: str, low: int, high: int, value: int) -> QSpinBox:
        box = QSpinBox(suffix=" dB", minimum=low, maximum=high, singleStep=5, value=value)
        widgets.describe(box, name)
        box.valueChanged.connect(lambda: self.set_mode(self.mode))
        return widgets.number_field(box)

    def _follow_side(self) -> None:
        side = self.session.side
        if side == self._side:
            return
        self._side = side
        if side in (REFERENCE, ERROR):
            self._own_mode = self._own_mode or self.mode
            self.set_mode(side)
        elif self._own_mode:
            self.set_mode(self._own_mode)
            self._own_mode = None

    def _song_changed(self) -> None:
        self.session.jobs.cancel("backdrop", "detail")
        self._layers, self._asked = {}, {}
        self.show_frequencies()

    def _fit_range(self, picture: Picture) -> None:
        """Follow the song's level, in steps of 5 dB, keeping the width of the range."""
        top_db, width_db = 5 * math.ceil(float(picture.level_db.max()) / 5), self.top.value() - self.floor.value()
        if top_db > self.top.minimum():
            self.floor.setValue(top_db - width_db)
            self.top.setValue(top_db)

    def _request(self) -> None:
        if self.session.open is None:
            return
        self._ask("detail", self.request())
        if "backdrop" in self._layers:
            self._later.start()
        else:
            self._request_backdrop()

    def _request_backdrop(self) -> None:
        if song := self.session.open:
            columns, rows = _BACKDROP
            whole = dataclasses.replace(
                self.request(),
                span_s=(0.0, song.audio.duration_s),
                span_hz=(LOWEST_HZ, song.audio.rate / 2),
                columns=columns,
                rows=rows,
            )
            self._ask("backdrop", whole)

    def _ask(self, name: str, request: Request) -> None:
        session = self.session
        mode = request.view
        range_db = self.range_db
        colours = theme.current()
        # A new model often leaves every decision as it was, and the picture with it.
        analyses = filter(None, (request.analysis, request.other)) if mode not in ("mix", "reference") else ()
        sounds = [each.sound for each in analyses]
        asked = (dataclasses.replace(request, analysis=None, other=None), sounds, range_db, colours)
        if self._asked.get(name) == asked:
            return
        self._asked[name] = asked

        def work(progress: Progress) -> _Layer:
            picture = pictures.draw(request, progress)
            return _Layer(picture, colour_in(picture, mode, range_db, colours))

        def drawn(layer: _Layer) -> None:
            if name == "backdrop" and name not in self._layers and mode in ("tinted", "mix"):
                self._fit_range(layer.picture)
            self._layers[name] = layer
            self.refresh()

        session.jobs.start(name, work, drawn, spare_running=name == "detail")


def _hertz(frequency_hz: float) -> str:
    return f"{frequency_hz / 1000:g} kHz" if frequency_hz >= 1000 else f"{frequency_hz:g} Hz"
