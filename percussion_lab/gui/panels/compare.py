"""A against B, and all methods against a reference on the open song."""

import math
from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QHeaderView, QTableWidget, QTableWidgetItem, QWidget

from percussion_lab import methods
from percussion_lab.gui import widgets
from percussion_lab.gui.panels.panel import Panel, PanelContext
from percussion_lab.gui.panels.plots import offer_export
from percussion_lab.store.analysis_spec import AnalysisSpec
from percussion_lab.store.song import readable
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.session import SIDES
from percussion_lab.workbench.tables import Table

_COLUMNS = {
    "Method": "With your labels and model",
    "SDR": "The headline figure, in dB: the true drums against the error",
    "SDRp": "Gillet and Richard's SDR, in dB, which forgives a wrong level",
    "SIR": "The drums against what is left of the other instruments, in dB",
    "SAR": "The sound against the artefacts, in dB",
    "s/s": "Seconds of analysis per second of sound",
}
_AT_FIRST = (methods.DEFAULT_SEPARATOR, "nmf-svm", "median")


class ComparePanel(Panel):
    """Any row of the table can be put on side A or B."""

    def __init__(self, context: PanelContext) -> None:
        super().__init__(context, Topic.REFERENCE, Topic.COMPONENTS, Topic.MESSAGE)
        comparing = self.workbench.comparing
        actions = context.actions
        self._sides = {side: widgets.Elided() for side in SIDES}
        self._reference = widgets.label(role="muted", wrap=True)
        load = widgets.button("Reference…", "This song's true drums, or another tool's", actions["reference"].trigger)
        self.unload = widgets.button("Unload", "Forget this song's reference", comparing.unload_reference)
        self.label = widgets.button(
            "Label from it", "Label every component; marked stem-derived", comparing.label_from_reference
        )
        self.methods = {
            name: widgets.check(name, entry.summary, lambda _: None) for name, entry in methods.SEPARATORS.items()
        }
        grid = QGridLayout()
        grid.setVerticalSpacing(2)
        for place, (name, box) in enumerate(self.methods.items()):
            box.setChecked(name in _AT_FIRST)
            grid.addWidget(box, *divmod(place, 2))
        self.run = widgets.button("Compare", "Score the ticked methods, and A and B, on this song", self._compare)
        self.table = QTableWidget(0, len(_COLUMNS))
        widgets.as_list(self.table, "Scores of the methods")
        self.table.setSelectionMode(QTableWidget.SelectionMode.SingleSelection)
        self.table.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.table.setStyleSheet("QTableWidget, QHeaderView { font-size: 11px; }")
        self.table.horizontalHeader().setMinimumSectionSize(30)
        for column, (title, explanation) in enumerate(_COLUMNS.items()):
            self.table.setHorizontalHeaderItem(column, _cell(title, explanation, column))
            mode = QHeaderView.ResizeMode.ResizeToContents if column else QHeaderView.ResizeMode.Stretch
            self.table.horizontalHeader().setSectionResizeMode(column, mode)
        offer_export(self.table, self.files, "scores", table=self._table)
        self.table.itemSelectionChanged.connect(self._enable)
        self.hear = {
            side: widgets.button(f"Hear as {side}", "The selected row", partial(self._hear, side)) for side in SIDES
        }
        self._scoring = QWidget()
        self._scoring.setLayout(widgets.column(grid, self.run, self.table, widgets.row(*self.hear.values())))
        self.setLayout(
            widgets.column(
                *self._sides.values(),
                self._reference,
                widgets.row(load, self.unload, self.label),
                self._scoring,
                margin=8,
            )
        )

    def refresh(self) -> None:
        session = self.session
        comparing = self.workbench.comparing
        for side, line in self._sides.items():
            title = (
                session.analyses[side].record.spec.title
                if side in session.analyses
                else "press B, then choose a method"
            )
            line.setText(f"{'▸' if side == session.side else '  '} {side}: {title}")
        self._reference.setText(
            f"Reference: {readable(comparing.reference_name)}"
            if comparing.reference
            else "With this song's drum stem as a reference, the SDR is shown live and methods can be scored."
        )
        self.label.setEnabled(bool(comparing.reference and session.analysis and session.analysis.components))
        self.unload.setEnabled(comparing.reference is not None)
        self._scoring.setEnabled(comparing.reference is not None)
        self.table.setRowCount(len(comparing.rows))
        for place, row in enumerate(comparing.rows):
            time = row.seconds_per_second
            texts = [
                row.spec.title,
                *("–" if math.isnan(x) else f"{x:.1f}" for x in row.figures),
                f"{time:.2f}" if time else "–",
            ]
            for column, text in enumerate(texts):
                self.table.setItem(place, column, _cell(text, row.spec.title, column))
        self._enable()

    def _table(self) -> Callable[[], Table]:
        table = self.workbench.comparing.table()
        return lambda: table

    def _enable(self) -> None:
        for button in self.hear.values():
            button.setEnabled(bool(self.table.selectedItems()))

    def _compare(self) -> None:
        shown = [analysis.record.spec for analysis in self.session.analyses.values()]
        specs = [AnalysisSpec(name) for name, box in self.methods.items() if box.isChecked()]
        specs += [spec for spec in shown if spec.method in methods.SEPARATORS]
        self.workbench.comparing.compare(list({spec.key: spec for spec in specs}.values()))

    def _hear(self, side: str) -> None:
        self.workbench.comparing.hear(self.workbench.comparing.rows[self.table.currentRow()], side)
        if self.workbench.listening.choice.stem != "rest":  # in the mix all methods sound the same
            self.workbench.listening.choose(stem="drums")


def _cell(text: str, explanation: str, column: int) -> QTableWidgetItem:
    item = QTableWidgetItem(text)
    item.setToolTip(widgets.tip(explanation))
    item.setTextAlignment(
        Qt.AlignmentFlag.AlignVCenter | (Qt.AlignmentFlag.AlignRight if column else Qt.AlignmentFlag.AlignLeft)
    )
    return item
