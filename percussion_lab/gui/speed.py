"""The control for the speed of playback."""

from PySide6.QtWidgets import QWidget

from percussion_lab.gui import widgets
from percussion_lab.gui.keys import native
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.practising import FASTEST, SLOWEST, SPEED_STEP
from percussion_lab.workbench.workbench import Workbench


class Speed(QWidget):
    """A slider in per cent."""

    def __init__(self, workbench: Workbench) -> None:
        super().__init__()
        self._practising = practising = workbench.listening.practising
        self.slider = widgets.slider(
            "Speed", round(100 * SLOWEST), round(100 * FASTEST), lambda percent: practising.choose(speed=percent / 100)
        )
        widgets.describe(self.slider, "Speed", native("The pitch is kept. {<} and {>} change it; {/} resets it."))
        self.slider.setPageStep(round(100 * SPEED_STEP))
        self.slider.setFixedWidth(90)
        self.text = widgets.label()
        self.text.setFixedWidth(self.fontMetrics().horizontalAdvance("100% "))
        self.setLayout(widgets.row(widgets.label("Speed"), self.slider, self.text))
        workbench.session.on(self._refresh, Topic.LISTENING)
        self._refresh()

    def _refresh(self) -> None:
        speed = self._practising.choice.speed
        widgets.show_value(self.slider, 100 * speed)
        self.text.setText(f"{speed:.0%}")
