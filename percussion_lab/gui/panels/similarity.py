"""How alike the listed components are, and how stable each is over seeds."""

import functools

import numpy as np
from PySide6.QtCore import QPointF

from percussion_lab.batch.labelled_analysis import LabelledAnalysis
from percussion_lab.gui import theme, widgets
from percussion_lab.gui.panels.panel import Panel, PanelContext
from percussion_lab.gui.panels.plots import Plot
from percussion_lab.gui.timeline.component_lane import class_colour
from percussion_lab.separate.likeness import MEASURES, likeness
from percussion_lab.workbench import figures, tables
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.stability import SEEDS, Stability, has_seed, stability

_MOST_NAMES = {"left": 20, "bottom": 8}


class SimilarityPanel(Panel):
    """A click on the matrix selects its two components, and one on a bar that component."""

    def __init__(self, context: PanelContext) -> None:
        super().__init__(context, Topic.ROWS, Topic.SELECTION, Topic.ANALYSIS)
        self._keys: list[str] = []
        self._alike = np.zeros((0, 0))
        self._subject: object = None
        self._stabilities: dict[str, Stability] = {}
        """By analysis."""
        self.measure = widgets.choice("What is compared", MEASURES, lambda _: self.invalidate())
        self.matrix = Plot("Similarity of the components", self.files, 290)
        self.matrix.invertY()
        self.matrix.make_figure = lambda: functools.partial(
            figures.similarity, self.timeline.subject(), self.measure.currentData()
        )
        self.matrix.make_table = self._matrix_table
        self.matrix.on_click(self._select_pair)
        self.summary = widgets.label(wrap=True)
        self.run = widgets.button(
            f"Try {SEEDS} other seeds", "Analyse again from random starts, and look for each component", self._try_seeds
        )
        self.about = widgets.label(role="muted", wrap=True)
        self.bars = Plot("Stability over seeds", self.files, 200)
        self.bars.invertY()
        self.bars.make_figure = lambda: functools.partial(
            figures.stability_over_seeds, self.timeline.subject(), self._stability
        )
        self.bars.make_table = lambda: functools.partial(tables.stability_table, self._stability)
        self.bars.on_click(lambda point: self._select(point.y()))
        seeds = widgets.row(widgets.label("Stability", "heading"), None, self.run)
        self.setLayout(
            widgets.column(self.measure, self.matrix, self.summary, seeds, self.about, self.bars, None, margin=8)
        )
        self.session.on(self._stabilities.clear, Topic.SONG)

    def refresh(self) -> None:
        analysis = self.session.analysis
        self._keys = self.workbench.rows.keys
        self.matrix.setVisible(bool(self._keys))
        self.bars.setVisible(bool(analysis and self._keys and analysis.record.id in self._stabilities))
        self.run.setEnabled(bool(analysis and self._keys and has_seed(analysis.record.spec.method)))
        if not analysis or not self._keys:
            self.summary.setText("There are no components to compare.")
            self.about.clear()
            return
        self._draw_matrix(analysis)
        if has_seed(analysis.record.spec.method):
            self.about.setText("Near 1, every random start finds this component again; near 0, it is by chance.")
        else:
            self.about.setText(f"{analysis.record.spec.method} has no seed: it always finds the same components.")
        if analysis.record.id in self._stabilities:
            self._draw_stability(analysis)

    @property
    def _stability(self) -> Stability:
        assert self.session.analysis
        return self._stabilities[self.session.analysis.record.id]

    def _matrix_table(self) -> functools.partial[tables.Table]:
        subject = self.timeline.subject()
        return functools.partial(tables.similarity_table, subject.analysis, subject.places, self.measure.currentData())

    def _draw_matrix(self, analysis: LabelledAnalysis) -> None:
        keys = self._keys
        subject = (analysis.result.separation, keys, self.measure.currentData())
        if subject != self._subject:
            self._subject = subject
            components = [analysis.components[analysis.index[key]] for key in keys]
            self._alike = likeness(components, components, self.measure.currentData())
        self.matrix.begin("Component; cosine from 0 (blank) to 1", "Component")
        self.matrix.image(self._alike, "Cosine", (0, 1))
        for side, most in _MOST_NAMES.items():
            self.matrix.name_ticks(side, keys, most)
        self.matrix.setRange(xRange=(-0.5, len(keys) - 0.5), yRange=(-0.5, len(keys) - 0.5), padding=0.005)
        rows = [keys.index(key) for key in self.session.selection if key in keys]
        self.summary.setText("Click a cell to select its two components.")
        if rows and len(keys) > 1:
            self.matrix.frame(-0.5, rows[-1] - 0.5, len(keys), 1)
            others = np.where(np.arange(len(keys)) == rows[-1], -1, self._alike[rows[-1]])
            partner = rows[0] if len(rows) == 2 else int(others.argmax())
            self.matrix.frame(partner - 0.5, -0.5, 1, len(keys))
            relation = "and" if len(rows) == 2 else "is most like"
            self.summary.setText(f"Component {keys[rows[-1]]} {relation} {keys[partner]}: {others[partner]:.2f}")

    def _draw_stability(self, analysis: LabelledAnalysis) -> None:
        measured = self._stability
        unfitted = np.zeros(len(measured.seeds))
        means = np.array([measured.likeness.get(key, unfitted).mean() for key in self._keys])
        self.bars.setMinimumHeight(50 + 12 * len(means))
        self.bars.begin("Likeness to its partner, mean of the seeds", "Component")
        self.bars.bars(means, [class_colour(analysis, analysis.index[key]) for key in self._keys], self._keys)
        for row, key in enumerate(self._keys):
            if key not in measured.likeness:
                self.bars.text(0, row, "split or merged", theme.current().muted, (0, 0.5))
            if key in self.session.selection:
                self.bars.frame(0, row - 0.5, 1, 1)

    def _select_pair(self, point: QPointF) -> None:
        self._select(point.x(), point.y())

    def _select(self, *places: float) -> None:
        rows = [round(place) for place in places]
        if all(0 <= row < len(self._keys) for row in rows):
            self.session.select(list(dict.fromkeys(self._keys[row] for row in rows)))

    def _try_seeds(self) -> None:
        analysis = self.session.analysis
        if not analysis or not analysis.decomposition:
            return

        def measured(result: Stability) -> None:
            self._stabilities[analysis.record.id] = result
            self.invalidate()

        # A fresh copy, without the stacked factors that the shown one has cached.
        fitted = analysis.decomposition.edited(())
        work = functools.partial(stability, analysis.audio, analysis.record.spec, fitted, SEEDS)
        self.session.jobs.start("stability", work, measured, title="Trying other seeds", in_process=True)
