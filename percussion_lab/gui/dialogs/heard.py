"""The dialog for exporting what is heard."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QSpinBox, QWidget

from percussion_lab.audio.encodings import ENCODINGS
from percussion_lab.gui import widgets
from percussion_lab.gui.dialogs.form import ExportForm, encoding_choice
from percussion_lab.workbench.workbench import Workbench

_MOST_PASSES = 99


class HeardDialog(ExportForm):
    """`ask_target` takes the name of the sound, and a file dialog's filter."""

    def __init__(self, parent: QWidget, workbench: Workbench, ask_target: Callable[[str, str], Path | None]) -> None:
        super().__init__(parent, "Export what is heard", "Save…")
        self._workbench = workbench
        self._ask_target = ask_target
        listening = workbench.listening
        spans = {"song": "The whole song"}
        if listening.choice.looping and listening.choice.region_s:
            start, stop = map(widgets.clock, listening.choice.region_s)
            spans = {"loop": f"The loop, {start} to {stop}"} | spans
        self.sound = widgets.label(", ".join([listening.title, *listening.practising.choice.departures]))
        self.sound.setAccessibleName("Sound")
        self.span = widgets.choice("Time", spans, lambda _: self._offer_passes())
        self.passes = QSpinBox(minimum=1, maximum=_MOST_PASSES, suffix=" ×")
        widgets.describe(self.passes, "Play the loop", "How often the file plays the loop")
        self.encoding = encoding_choice(workbench.session.library)
        self.add_fields(self.sound, self.span, self.passes, self.encoding)
        self._offer_passes()

    def submit(self) -> None:
        listening = self._workbench.listening
        encoding = self.encoding.currentData()
        whole_song = self.span.currentData() == "song"
        speed = listening.practising.choice.speed
        words = [listening.choice.stem, "" if whole_song else "loop", "" if speed == 1 else f"{speed:.0%}"]
        kinds = f"{ENCODINGS[encoding].name} (*{ENCODINGS[encoding].suffix})"
        if path := self._ask_target(" ".join(filter(None, words)), kinds):
            self._workbench.session.library.set_preference("encoding", encoding)
            self._workbench.exporting.heard(path, encoding, whole_song=whole_song, passes=self.passes.value())
            self.accept()

    def _offer_passes(self) -> None:
        self.passes.setEnabled(self.span.currentData() == "loop")
