"""The toolbar: transport, what is heard, the drum level, the meter and the method."""

from collections.abc import Mapping

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QAction, QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QToolBar, QToolButton, QWidget

from percussion_lab import methods
from percussion_lab.gui import theme, widgets
from percussion_lab.store.analysis_spec import AnalysisSpec
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.listening import LOUDEST_DB, SILENT_DB, STEMS
from percussion_lab.workbench.workbench import Workbench

_BUTTONS = ("mix", "drums", "rest", "component")
_METER_RANGE_DB = 54
_FALL_DB = 0.7  # per frame


class Meter(QWidget):
    """Peak level per channel; red while it clips."""

    def __init__(self) -> None:
        super().__init__()
        self.levels_db = np.full(2, -float(_METER_RANGE_DB))
        self.setFixedSize(48, 14)
        widgets.describe(self, "Level meter", f"Peak level, from -{_METER_RANGE_DB} to 0 dB; red when it clips")

    def show_peaks(self, peaks: np.ndarray) -> None:
        """Rise at once, and fall slowly."""
        levels_db = np.maximum(20 * np.log10(peaks + 1e-9), np.maximum(self.levels_db - _FALL_DB, -_METER_RANGE_DB))
        if (levels_db != self.levels_db).any():
            self.levels_db = levels_db
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        colours = theme.current()
        with QPainter(self) as painter:
            for row, level_db in enumerate(self.levels_db):
                width = self.width() * min(1, 1 + level_db / _METER_RANGE_DB)
                painter.fillRect(QRectF(0, 8 * row, self.width(), 6), QColor(colours.line))
                painter.fillRect(QRectF(0, 8 * row, width, 6), QColor(colours.bad if level_db > 0 else colours.good))


class Transport(QToolBar):
    """Call `tick` for each frame."""

    def __init__(self, workbench: Workbench, actions: Mapping[str, QAction]) -> None:
        super().__init__("Transport", movable=False)
        self.setObjectName("transport")
        self._workbench, self._actions = workbench, actions
        self.buttons: dict[str, QToolButton] = {}
        self.toggleViewAction().setVisible(False)
        self._add("play", "Pause")
        self.buttons["play"].setFixedWidth(self.buttons["play"].sizeHint().width() + 8)
        self._add("looping", "Loop")
        self._clock = widgets.label("0:00.0")
        self._clock.setAccessibleName("Position")
        self._clock.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._clock.setFixedWidth(self.fontMetrics().horizontalAdvance("000:00.0"))
        self.meter = Meter()
        self.addWidget(self._clock)
        self.addWidget(self.meter)
        self.addSeparator()
        for stem in _BUTTONS:
            self._add(f"hear_{stem}", STEMS[stem])
        self.addSeparator()
        self.level = widgets.slider(
            "Level of the drums in the mix", round(SILENT_DB), round(LOUDEST_DB), self._set_level
        )
        self.level.setFixedWidth(76)
        self._level_text = widgets.label()
        self._level_text.setFixedWidth(self.fontMetrics().horizontalAdvance("+12 dB "))
        fader = QWidget()
        fader.setLayout(widgets.row(widgets.label("Drum level"), self.level, self._level_text))
        fader.setFixedWidth(fader.sizeHint().width())
        self.addWidget(fader)
        self.addWidget(widgets.spacer())
        self.method = widgets.choice("Method", list(methods.SEPARATORS), self._choose_method)
        for index, entry in enumerate(methods.SEPARATORS.values()):
            self.method.setItemData(index, entry.summary, Qt.ItemDataRole.ToolTipRole)
        self.addWidget(self.method)
        self.addSeparator()
        self._add("export", "Export…")
        workbench.session.on(self.refresh, Topic.LISTENING, Topic.ANALYSIS)
        self.refresh()
        self.tick()

    def tick(self) -> None:
        """Show the position and the level."""
        listening = self._workbench.listening
        self._clock.setText(widgets.clock(listening.position_s))
        self._actions["play"].setIconText("Pause" if listening.player.playing else "Play")
        self.meter.show_peaks(listening.player.peaks)

    def refresh(self) -> None:
        """Show the workbench's state."""
        workbench = self._workbench
        level_db = self._workbench.listening.choice.drums_db
        widgets.show_value(self.level, level_db)
        self._level_text.setText("off" if level_db <= SILENT_DB else f"{level_db:+.0f} dB".replace("+0", "0"))
        analysis = workbench.comparing.own
        waiting = workbench.opening.analysing
        widgets.show_choice(
            self.method, (analysis.record.spec if analysis and not waiting else workbench.opening.awaited).method
        )

    def _add(self, name: str, text: str) -> None:
        self.buttons[name] = widgets.action_button(self._actions[name], text)
        self.addWidget(self.buttons[name])

    def _choose_method(self, name: str) -> None:
        try:
            self._workbench.opening.analyse(AnalysisSpec(name))
        finally:
            self.refresh()  # it may have been refused

    def _set_level(self, level_db: int) -> None:
        self._workbench.comparing.leave_truth()
        self._workbench.listening.choose(drums_db=float(level_db), stem="mix")
