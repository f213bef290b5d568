"""The model panel's pages: each draws the result of one measurement."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from PySide6.QtWidgets import QWidget

# isort: split
import pyqtgraph as pg

from percussion_lab.features.components import title
from percussion_lab.gui import theme, widgets
from percussion_lab.gui.dialogs.files import FileDialogs
from percussion_lab.gui.panels.plots import Plot
from percussion_lab.learn.components.classifier import ModelSettings, TrainingSet
from percussion_lab.learn.components.validation import Elimination, Grid, Validation, correlations
from percussion_lab.store.label import Label
from percussion_lab.workbench import model_checks
from percussion_lab.workbench.model_checks import CLASSIFIERS

_PRINCIPAL = ("Principal component 1", "Principal component 2")


@dataclasses.dataclass(frozen=True)
class Hooks:
    """What a page may do."""

    files: FileDialogs
    change: Callable[..., None]
    """Takes fields of `ModelSettings`."""
    reveal: Callable[[Label], None]
    say: Callable[[str], None]


class Page(QWidget):
    """`measure` runs in the background, and `draw` gets its result."""

    name: str
    measure: Callable[..., Any]
    slow = True
    """It runs in a worker process, and only when asked."""

    def __init__(self, hooks: Hooks, height: int) -> None:
        super().__init__()
        self.hooks = hooks
        self.plot = Plot(self.name, hooks.files, height)
        self.summary = widgets.label(wrap=True)
        self.box = widgets.column(self.plot, self.summary)
        self.setLayout(self.box)

    def draw(self, result: Any, settings: ModelSettings, labels: Sequence[Label]) -> None:
        """`labels` are the training set's own rows, in order."""
        raise NotImplementedError


class RocPage(Page):
    """Song-wise cross-validation, with a threshold to drag."""

    name = "Cross-validation and ROC"
    measure = staticmethod(model_checks.cross_validation)

    def __init__(self, hooks: Hooks) -> None:
        super().__init__(hooks, 170)
        self.spread = Plot("Confidences of both classes, and the threshold", hooks.files, 100)
        self.box.insertWidget(1, self.spread)

    def draw(self, result: dict[str, Validation], settings: ModelSettings, labels: Sequence[Label]) -> None:
        colours = theme.current()
        self._chosen = result[settings.classifier]
        self.plot.begin("Others taken for drums", "Drums found")
        self.plot.line(np.array([0, 1]), np.array([1, 0]), colours.line, dashed=True, name="equal errors")
        for place, (name, validation) in enumerate(result.items()):
            roc = validation.roc()
            ink = colours.text if name == settings.classifier else colours.muted
            self.plot.line(
                roc.false_positive_rates,
                roc.true_positive_rates,
                ink,
                dashed=name != settings.classifier,
                name=CLASSIFIERS[name],
            )
            self.plot.text(1, 0.45 - 0.14 * place, f"{CLASSIFIERS[name]}: EER {roc.eer:.1%}", ink, (1, 0.5))
        self._dot = self.plot.dots(np.zeros(1), np.zeros(1), colours.good, 9)
        self.plot.setRange(xRange=(0, 1), yRange=(0, 1), padding=0.03)
        self.spread.begin("Confidence; drag the threshold", "Share")
        for percussive in (False, True):
            counts, edges = np.histogram(self._chosen.confidence[self._chosen.percussive == percussive], 25, (0, 1))
            ink = colours.side(percussive)
            shares = counts / max(1, counts.sum())
            self.spread.steps(edges, shares, ink, "drums" if percussive else "others")
        pens = {"pen": pg.mkPen(colours.good, width=3), "hoverPen": pg.mkPen(colours.text, width=3)}
        self.threshold = pg.InfiniteLine(settings.threshold, movable=True, bounds=(0, 1), **pens)
        self.threshold.sigPositionChanged.connect(lambda line: self._count(line.value()))
        self.threshold.sigPositionChangeFinished.connect(
            lambda line: self.hooks.change(threshold=round(line.value(), 2))
        )
        self.spread.addItem(self.threshold)
        self._count(settings.threshold)

    def _count(self, threshold: float) -> None:
        found, false, missed, left = dataclasses.astuple(self._chosen.confusion(threshold))
        self._dot.setData([false / max(1, false + left)], [found / max(1, found + missed)])
        self.summary.setText(
            f"At {threshold:.2f}, on songs held out:\n"
            f"Drums: {found} found, {missed} missed\nOthers: {left} right, {false} taken for drums"
        )


class GridPage(Page):
    """The error for each C and σ."""

    name = "Grid of C and σ"
    measure = staticmethod(model_checks.grid)

    def __init__(self, hooks: Hooks) -> None:
        super().__init__(hooks, 230)
        self.use = widgets.button("Use the best", "Train with this C and σ", lambda: hooks.change(**self._best))
        self.box.addWidget(self.use)

    def draw(self, result: Grid, settings: ModelSettings, labels: Sequence[Label]) -> None:
        colours = theme.current()
        errors = result.errors
        self._best = dict(zip(("c", "sigma"), result.best, strict=True))
        self.plot.begin("σ", "C")
        limits = (100 * errors.min(), 100 * errors.max() + 1e-7)
        self.plot.image(100 * errors, "Equal error rate (%)", limits, low_is_good=True)
        for (row, column), error in np.ndenumerate(errors):
            self.plot.text(column, row, f"{100 * error:.1f}", colours.text)
        self.plot.name_ticks("bottom", [f"{sigma:g}" for sigma in result.sigmas])
        self.plot.name_ticks("left", [f"{c:g}" for c in result.cs])
        self.summary.setText(f"Equal error rate in %. The least is at C = {result.best[0]:g}, σ = {result.best[1]:g}.")


class CorrelationPage(Page):
    """Battenberg's figure 6.3."""

    name = "Feature correlations"
    measure = staticmethod(model_checks.everything)
    slow = False

    def __init__(self, hooks: Hooks) -> None:
        super().__init__(hooks, 430)

    def draw(self, result: TrainingSet, settings: ModelSettings, labels: Sequence[Label]) -> None:
        colours = theme.current()
        names = result.names[::-1]
        self.plot.begin("|ρ| with the class", "")
        brushes = [colours.line if name in settings.excluded_names else colours.muted for name in names]
        self.plot.bars(correlations(result)[::-1], brushes, [title(name).replace("spectrum's ", "") for name in names])
        self.summary.setText("Faint bars are features that the model leaves out.")


class EliminationPage(Page):
    """Which features the SVM does better without."""

    name = "Feature elimination"
    measure = staticmethod(model_checks.elimination)

    def __init__(self, hooks: Hooks) -> None:
        super().__init__(hooks, 170)
        self.use = widgets.button("Leave these out", "Train without them", lambda: hooks.change(excluded=self._removed))
        self.box.addWidget(self.use)

    def draw(self, result: Elimination, settings: ModelSettings, labels: Sequence[Label]) -> None:
        steps = np.arange(len(result.errors))
        errors = 100 * np.array(result.errors)
        self._removed = ",".join(result.removed)
        self.plot.begin("Features removed", "EER (%)")
        self.plot.line(steps, errors, theme.current().text)
        self.plot.dots(steps, errors, theme.current().text, 6)
        self.plot.name_ticks("bottom", [str(step) for step in steps])
        removed = ", ".join(map(title, result.removed))
        self.summary.setText(f"In order: {removed}." if removed else "The model needs every feature.")


class ScatterPage(Page):
    """The training set on two features."""

    name = "Training set"
    measure = staticmethod(model_checks.everything)
    slow = False

    def __init__(self, hooks: Hooks) -> None:
        super().__init__(hooks, 260)
        self.axes = [widgets.choice(f"Feature {way}", (), lambda _: self._redraw()) for way in ("across", "up")]
        self.box.insertLayout(0, widgets.row(*self.axes))
        self.plot.setMouseEnabled(True, True)
        self.summary.setText("▲ drums, ● others. The large ones are your labels: click one to open it.")

    def draw(self, result: TrainingSet, settings: ModelSettings, labels: Sequence[Label]) -> None:
        self._data, self._labels = result, labels
        for axis, principal in zip(self.axes, _PRINCIPAL, strict=True):
            chosen = axis.currentData()
            axis.clear()
            for name in (principal, *result.names):
                axis.addItem(title(name), name)
            axis.setCurrentIndex(max(0, axis.findData(chosen)))
        self._redraw()

    def _redraw(self) -> None:
        data = self._data
        colours = theme.current()
        self.plot.begin(*(axis.currentText() for axis in self.axes))
        if not len(data.own):
            return
        x, y = (
            data.features[:, axis.currentIndex() - 1]
            if axis.currentIndex()
            else model_checks.principal_plane(data)[:, way]
            for way, axis in enumerate(self.axes)
        )
        self.points = {}
        for own, percussive in ((False, False), (False, True), (True, False), (True, True)):
            rows = np.flatnonzero((data.own == own) & (data.percussive == percussive) & np.isfinite(x + y))
            rows = rows if own else rows[:: len(rows) // 800 + 1]
            ink = theme.faded(colours.side(percussive), 1 if own else 0.3)
            item = self.points[own, percussive] = self.plot.dots(
                x[rows],
                y[rows],
                ink,
                11 if own else 4,
                "t1" if percussive else "o",
                f"{'your' if own else 'starter'} {'drums' if percussive else 'others'}",
            )
            item.sigClicked.connect(lambda _, points, event, rows=rows: self._open(rows[points[0].index()]))

    def _open(self, row: int) -> None:
        if self._data.own[row]:
            self.hooks.reveal(self._labels[row - int((~self._data.own).sum())])
        else:
            self.hooks.say(f"A stem-derived starter example from {self._data.songs[row]}; its sound is not bundled")


PAGES: list[Callable[[Hooks], Page]] = [RocPage, GridPage, CorrelationPage, EliminationPage, ScatterPage]
