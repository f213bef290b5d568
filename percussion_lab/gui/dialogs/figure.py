"""The dialog for exporting a figure for a paper."""

import dataclasses
import functools
from collections.abc import Callable

from PySide6.QtWidgets import QWidget

from percussion_lab.gui import widgets
from percussion_lab.gui.dialogs.form import ExportForm
from percussion_lab.workbench.chart_files import COLUMN_WIDTH_CM, PAGE_WIDTH_CM
from percussion_lab.workbench.charts import Figure
from percussion_lab.workbench.figures import FIGURES, Subject

_WIDTHS = {
    str(PAGE_WIDTH_CM): f"A page, {PAGE_WIDTH_CM:g} cm",
    str(COLUMN_WIDTH_CM): f"A column, {COLUMN_WIDTH_CM:g} cm",
}

Save = Callable[[str, Callable[[], Figure], float], None]
"""Takes a name for the file, what makes the figure, and its width in centimetres."""


class FigureDialog(ExportForm):
    """It starts from what the window shows: the time in view, the listed components and the spectrogram's view."""

    def __init__(self, parent: QWidget, subject: Subject, save: Save) -> None:
        super().__init__(parent, "Export a figure", "Save as PDF, SVG or PNG…")
        self._subject = subject
        self._save = save
        kinds = {name: title for name, (title, _) in FIGURES.items() if subject.places or name == "spectrogram"}
        self.kind = widgets.choice("Figure", kinds, lambda _: None)
        start, stop = map(widgets.clock, subject.span_s)
        self.span = widgets.choice("Time", {"view": f"In view, {start} to {stop}", "song": "The song"}, lambda _: None)
        rows = {"listed": f"The {len(subject.places)} listed", "selected": f"The {len(subject.selection)} selected"}
        self.components = widgets.choice("Components", rows, lambda _: None)
        self.components.setEnabled(bool(subject.selection))
        self.paper_width = widgets.choice("Width", _WIDTHS, lambda _: None)
        self.add_fields(self.kind, self.span, self.components, self.paper_width)

    def submit(self) -> None:
        subject = self._subject
        if self.span.currentData() == "song":
            subject = dataclasses.replace(subject, span_s=(0.0, subject.analysis.audio.duration_s))
        if self.components.currentData() == "selected":
            selected = {subject.analysis.index[key] for key in subject.selection}
            subject = dataclasses.replace(subject, places=[place for place in subject.places if place in selected])
        kind = self.kind.currentData()
        width_cm = float(self.paper_width.currentData())
        self.accept()
        self._save(kind, functools.partial(FIGURES[kind][1], subject), width_cm)
