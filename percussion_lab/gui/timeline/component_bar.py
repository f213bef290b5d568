"""The line above the components: their order, filter and section, and how many are labelled."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame

from percussion_lab.counting import counted
from percussion_lab.gui import widgets
from percussion_lab.gui.timeline.lane import TimeView
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.rows import FILTERS, SORTS
from percussion_lab.workbench.workbench import Workbench


class ComponentBar(QFrame):
    """Choosing a section brings it into view."""

    def __init__(self, workbench: Workbench, view: TimeView) -> None:
        super().__init__()
        self._workbench = workbench
        self._view = view
        self._listed: list[tuple[float, float]] = []
        rows = workbench.rows
        self.sorts = widgets.choice("Sort the components", list(SORTS), lambda sort: rows.arrange(sort=sort))
        self.filters = widgets.choice("Filter the components", list(FILTERS), lambda kind: rows.arrange(filter=kind))
        self.sections = widgets.choice("The section whose components are listed", (), self._turn_to)
        self.sections.setSizeAdjustPolicy(self.sections.SizeAdjustPolicy.AdjustToContents)
        self.counts = widgets.Elided("muted")
        self.counts.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.offer = widgets.button(
            "", "Labels of this song's other analyses that match", workbench.labelling.accept_offers
        )
        self.offer.setAccessibleName("Take over the earlier labels")
        layout = widgets.row(
            widgets.label("Sort"), self.sorts, widgets.label("Show"), self.filters, self.sections, self.offer
        )
        layout.addWidget(self.counts, 1)
        layout.setContentsMargins(10, 3, 12, 1)
        self.setLayout(layout)
        workbench.session.on(self._refresh, Topic.ANALYSIS, Topic.ROWS)

    def _turn_to(self, section: str) -> None:
        rows = self._workbench.rows
        start_s, stop_s = rows.sections[int(section)]
        self._view.show(start_s, stop_s - start_s)
        rows.show_section(int(section))

    def _refresh(self) -> None:
        analysis = self._workbench.session.analysis
        rows = self._workbench.rows
        offers = len(self._workbench.labelling.offers)
        self.setEnabled(bool(analysis and analysis.components))
        self.offer.setVisible(offers > 0)
        self.offer.setText(f"Take over {counted(offers, 'label')}")
        widgets.show_choice(self.sorts, rows.sort)
        widgets.show_choice(self.filters, rows.filter)
        if rows.sections != self._listed:
            self._listed = rows.sections
            self.sections.clear()
            for index, (start_s, _) in enumerate(rows.sections):
                text = f"Section {index + 1} of {len(rows.sections)}, {widgets.clock(start_s, 0)}"
                self.sections.addItem(text, str(index))
        self.sections.setVisible(len(rows.sections) > 1)
        self.sections.setCurrentIndex(rows.section)
        text = ""
        if analysis and (total := len(analysis.components)):
            shown = f"{len(rows.places)} of {total} shown · " if len(rows.places) < total else ""
            shared = f"{analysis.shared.sum()} shared · " if analysis.shared.any() else ""
            text = f"{shown}{(analysis.drum_parts == 1).sum()} drum · {shared}{analysis.labelled.sum()} labelled"
        self.counts.setText(text)
