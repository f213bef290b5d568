"""The method's settings, and how its factorisation converged."""

from typing import TYPE_CHECKING

import numpy as np

from percussion_lab import methods
from percussion_lab.gui import theme, widgets
from percussion_lab.gui.panel import Panel
from percussion_lab.gui.plots import Plot
from percussion_lab.gui.settings_form import SettingsForm
from percussion_lab.store.recipe import Recipe
from percussion_lab.workbench.desk import Topic

if TYPE_CHECKING:
    from percussion_lab.gui.window import MainWindow

_MOST_CURVES = 40


class SettingsPanel(Panel):
    """Nothing happens until Analyse is pressed."""

    def __init__(self, window: "MainWindow") -> None:
        super().__init__(window, Topic.COMPONENTS)
        self._shown: Recipe | None = None
        self.method = widgets.choice("Method", list(methods.SEPARATORS), lambda name: self._fill(Recipe(name)))
        self._summary = widgets.label(role="muted", wrap=True)
        self.form = SettingsForm(window.files)
        self.informed = widgets.check(
            "Use this song's hits as the score", "As they stand in the hit lanes", lambda _: None
        )
        self.analyse = widgets.button("Analyse", "Labels of earlier analyses are kept and offered", self._analyse)
        defaults = widgets.button(
            "Defaults", "The method's own values", lambda: self._fill(Recipe(self.method.currentData()))
        )
        self.convergence = Plot("Convergence of the factorisation", window.files, 130)
        top = widgets.row(self.method, self.analyse, defaults)
        top.setStretch(0, 1)
        self.setLayout(widgets.column(top, self._summary, self.convergence, self.informed, self.form, None, margin=8))

    def refresh(self) -> None:
        study = self.desk.study
        recipe = (
            study.record.recipe
            if study and study.record.recipe.method in methods.SEPARATORS
            else self.bench.opening.recipe
        )
        if recipe != self._shown:
            self._shown = recipe
            self._fill(recipe)
        parts = study.decomposition.factorisations if study and study.decomposition else ()
        curves = [np.array(part.divergence) for part in parts if len(part.divergence) > 1 and part.divergence[0] > 0]
        self.convergence.setVisible(bool(curves))
        self.convergence.begin("Step of the fit; a curve per factorisation", "Cost, relative")
        for curve in curves[:_MOST_CURVES]:
            self.convergence.line(np.arange(len(curve)), curve / curve[0], theme.current().rest)

    def _fill(self, recipe: Recipe) -> None:
        entry = methods.SEPARATORS[recipe.method]
        widgets.show_choice(self.method, recipe.method)
        self._summary.setText(entry.summary)
        self.form.show_settings(entry.settings(recipe.changes))
        self.informed.setVisible(entry.takes_hits)
        self.informed.setChecked(recipe.hits is not None)

    def _analyse(self) -> None:
        self.main.stage.components.setFocus()  # commits a value that is still being typed
        if self.informed.isChecked() and not self.desk.score.hits:
            self.desk.complain("This song has no hits yet: transcribe it (T), or load a hits file in the Hits panel.")
            return
        hits = self.desk.score.hits if self.informed.isChecked() else None
        self.bench.opening.analyse(Recipe.checked(self.method.currentData(), self.form.values(), hits))
