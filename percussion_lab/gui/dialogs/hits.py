"""The dialog for exporting hits."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QWidget

from percussion_lab.gui import widgets
from percussion_lab.gui.dialogs.form import ExportForm
from percussion_lab.transcribe.midi_writer import QUANTISE_STEPS
from percussion_lab.workbench.workbench import Workbench

_FORMATS = {
    "MIDI (*.mid)": "MIDI, with the song's tempo and bars",
    "Text (*.txt)": "Text: seconds and the drum",
    "CSV (*.csv)": "CSV, with velocity and confidence",
}
_KITS = {"full": "The whole kit", "basic": "Kick, snare and hi-hat"}
_NOTES = {1: "Beats", 2: "8ths", 3: "8th triplets", 4: "16ths", 6: "16th triplets", 8: "32nds", 12: "32nd triplets"}


class HitsDialog(ExportForm):
    """`ask_target` takes a file dialog's filter."""

    def __init__(self, parent: QWidget, workbench: Workbench, ask_target: Callable[[str], Path | None]) -> None:
        super().__init__(parent, "Export hits", "Save…")
        self._workbench = workbench
        self._ask_target = ask_target
        self.format = widgets.choice("Format", _FORMATS, lambda _: self._offer_quantising())
        self.kit = widgets.choice("Drums", _KITS, lambda _: None)
        steps = {"0": "No: each note as it was played"} | {str(each): _NOTES[each] for each in QUANTISE_STEPS}
        self.quantise = widgets.choice("Quantise", steps, lambda _: None)
        self.add_fields(self.format, self.kit, self.quantise)
        self._offer_quantising()

    def submit(self) -> None:
        if path := self._ask_target(self.format.currentData()):
            quantise = int(self.quantise.currentData()) if self.quantise.isEnabled() else 0
            self._workbench.exporting.hits(path, self.kit.currentData(), quantise)
            self.accept()

    def _offer_quantising(self) -> None:
        beats = self._workbench.transcribing.beats
        may_have_pulse = beats.state is None or bool(beats.grid)
        self.quantise.setEnabled(self.format.currentIndex() == 0 and may_have_pulse)
