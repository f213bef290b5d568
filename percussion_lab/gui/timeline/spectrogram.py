"""The spectrogram, with its choice of view, range, colour bar and read-out."""

import math
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QEvent, QRectF, Qt, QTimer
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QSpinBox, QWidget

from percussion_lab.gui import theme, widgets
from percussion_lab.gui.timeline.colour_maps import colour_in, draw_bar
from percussion_lab.gui.timeline.lane import CENTRE, GUTTER, RIGHT, Lane, TimeView, draw_pixels
from percussion_lab.progress import Progress
from percussion_lab.workbench import pictures
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.pictures import LOWEST_HZ, Picture, Request
from percussion_lab.workbench.session import SIDES
from percussion_lab.workbench.workbench import Workbench

_CONTROLS = GUTTER - 76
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
    """A coarse picture of the whole song lies under the sharp one, so panning never shows a gap."""

    def __init__(self, workbench: Workbench, view: TimeView) -> None:
        super().__init__(workbench, view, "Spectrogram", Topic.LISTENING)
        self.mode = "tinted"
        self.span_hz = (LOWEST_HZ, 22050.0)
        self._layers: dict[str, _Layer] = {}
        self._asked: dict[str, object] = {}
        self._grip_hz = 0.0
        self._later = QTimer(self, singleShot=True, interval=500)  # the backdrop is hidden, so the model goes first
        self._later.timeout.connect(self._request_backdrop)
        self.setMinimumHeight(168)
        self.setMouseTracking(True)
        self.modes = widgets.choice("What the spectrogram shows", pictures.VIEWS, self.set_mode)
        self._floor = self._level_box("Quietest level shown", -220, 0, -90)
        self._top = self._level_box("Loudest level shown", -150, 40, -10)
        self.readout = widgets.label(role="muted")
        self.readout.setAccessibleName("Values under the pointer")
        controls = QWidget(self)
        controls.setLayout(
            widgets.column(self.modes, widgets.row(self._floor, None, widgets.label("to"), None, self._top))
        )
        controls.setGeometry(10, 4, _CONTROLS, 58)
        self.readout.setParent(self)
        self.readout.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.readout.setGeometry(10, 120, _CONTROLS + 10, 44)
        self.session.on(self._song_changed, Topic.SONG)
        self.session.on(self._request, Topic.ANALYSIS, Topic.SELECTION)
        view.changed.connect(self._request)

    @property
    def range_db(self) -> tuple[float, float]:
        """The levels at the two ends of the colour bar."""
        return self._floor.value(), max(self._top.value(), self._floor.value() + 5)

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

    def draw(self, painter: QPainter) -> None:
        colours = theme.current()
        plot = self.plot
        painter.save()
        painter.setClipRect(plot)
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        for layer in filter(None, map(self._layers.get, ("backdrop", "detail"))):
            left, right = map(self.x_at, layer.picture.span_s)
            bottom, top = map(self._y_at, layer.picture.span_hz)
            draw_pixels(painter, QRectF(left, top, right - left, bottom - top), layer.pixels)
        self.draw_region(painter, 0.06)
        if lack := self._lack():
            painter.fillRect(plot, theme.faded(colours.base, 0.75))
            painter.setPen(QColor(colours.text))
            painter.drawText(plot, CENTRE, lack)
        painter.restore()
        draw_bar(painter, QRectF(10, 70, _CONTROLS, 40), self.mode, self.range_db)
        roomy = self.height() / math.log10(self.span_hz[1] / self.span_hz[0]) > 200
        for tick_hz in _FINE_TICKS_HZ if roomy else _TICKS_HZ:
            if 5 <= (y := round(self._y_at(tick_hz))) <= self.height() - 5:
                painter.drawLine(GUTTER - 4, y, GUTTER - 1, y)
                painter.drawText(QRectF(GUTTER - 60, y - 7, 54, 14), RIGHT, _hertz(tick_hz))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        super().mousePressEvent(event)
        self._grip_hz = self._frequency_at(event.position().y())

    def dragged(self, event: QMouseEvent, from_s: float) -> None:
        super().dragged(event, from_s)
        if not self.marks_region(event):
            shift = self._grip_hz / self._frequency_at(event.position().y())
            self.show_frequencies(self.span_hz[0] * shift, self.span_hz[1] * shift)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        super().mouseMoveEvent(event)
        time_s = self.time_at(event.position().x())
        frequency_hz = self._frequency_at(event.position().y())
        layer = self._layers.get("detail")
        cell = layer.picture.cell(time_s, frequency_hz) if layer and self.plot.contains(event.position()) else None
        text = ""
        if layer and cell:
            octave, note = divmod(round(69 + 12 * math.log2(frequency_hz / 440)), 12)
            text = f"{widgets.clock(time_s, 3)} · {frequency_hz:.0f} Hz ({_NOTES[note]}{octave - 1})"
            text += f"\n{layer.picture.level_db[cell]:.1f} dB"
            if layer.picture.share is not None:
                text += f" · {layer.picture.share[cell]:.0%} {'A' if self.mode == 'difference' else 'drums'}"
        self.readout.setText(text)

    def leaveEvent(self, event: QEvent) -> None:
        self.readout.clear()

    def wheelEvent(self, event: QWheelEvent) -> None:
        if event.position().x() >= GUTTER and not event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            super().wheelEvent(event)
            return
        around_hz = self._frequency_at(event.position().y())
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
        box.editingFinished.connect(lambda: box.hasFocus() and self.setFocus())
        return widgets.keeping_keys(box)

    def _y_at(self, frequency_hz: float) -> float:
        low_hz, high_hz = self.span_hz
        return self.height() * math.log(high_hz / frequency_hz) / math.log(high_hz / low_hz)

    def _frequency_at(self, y: float) -> float:
        low_hz, high_hz = self.span_hz
        return high_hz * (low_hz / high_hz) ** (y / self.height())

    def _lack(self) -> str:
        analysis = self.session.analysis
        if self.mode == "difference" and len(self.session.analyses) < len(SIDES):
            return "Press B and choose another method for it; the two are then compared here"
        if self.mode in pictures.NEEDS_COMPONENTS and analysis and not analysis.components:
            return f"{analysis.record.spec.method} has no components"
        return "Waiting for the analysis" if not analysis and self.mode not in ("tinted", "mix") else ""

    def _song_changed(self) -> None:
        self.session.jobs.cancel("backdrop", "detail")
        self._layers, self._asked = {}, {}
        self.show_frequencies()

    def _fit_range(self, picture: Picture) -> None:
        """Follow the song's level, in steps of 5 dB, keeping the width of the range."""
        top_db, width_db = 5 * math.ceil(float(picture.level_db.max()) / 5), self._top.value() - self._floor.value()
        if top_db > self._top.minimum():
            self._floor.setValue(top_db - width_db)
            self._top.setValue(top_db)

    def _request(self) -> None:
        song = self.session.open
        view = self.view
        ratio = self.devicePixelRatioF()
        if song is None:
            return
        size = min(round(self.plot.width() * ratio), _MOST_COLUMNS), min(round(self.height() * ratio), _MOST_ROWS)
        self._ask("detail", (view.start_s, view.stop_s), self.span_hz, *size)
        if "backdrop" in self._layers:
            self._later.start()
        else:
            self._request_backdrop()

    def _request_backdrop(self) -> None:
        if song := self.session.open:
            self._ask("backdrop", (0.0, song.audio.duration_s), (LOWEST_HZ, song.audio.rate / 2), *_BACKDROP)

    def _ask(
        self, name: str, span_s: tuple[float, float], span_hz: tuple[float, float], columns: int, rows: int
    ) -> None:
        session = self.session
        mode = self.mode
        range_db = self.range_db
        colours = theme.current()
        assert session.open
        analysis, other = map(session.analyses.get, SIDES) if mode == "difference" else (session.analysis, None)
        selection = session.selection if mode == "component" else ()
        # A new model often leaves every decision as it was, and the picture with it.
        sounds = [(each.separation, each.drum_parts.tobytes()) for each in (analysis, other) if each and mode != "mix"]
        asked = (mode, range_db, colours, span_s, span_hz, columns, rows, sounds, selection)
        if self._asked.get(name) == asked:
            return
        self._asked[name] = asked
        request = Request(session.open.audio, mode, span_s, span_hz, columns, rows, analysis, other, selection)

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
