"""The method's settings, and how its factorisation converged."""

import dataclasses

import numpy as np

from percussion_lab import methods
from percussion_lab.gui import theme, widgets
from percussion_lab.gui.panels.panel import Panel, PanelContext
from percussion_lab.gui.panels.plots import Plot
from percussion_lab.gui.panels.settings_form import SettingsForm
from percussion_lab.store.analysis_spec import AnalysisSpec
from percussion_lab.workbench.events import Topic

_MOST_CURVES = 40


class SettingsPanel(Panel):
    """Nothing happens until Analyse is pressed."""

    def __init__(self, context: PanelContext) -> None:
        super().__init__(context, Topic.COMPONENTS)
        self._shown: AnalysisSpec | None = None
        self.method = widgets.choice("Method", list(methods.SEPARATORS), lambda name: self._fill(AnalysisSpec(name)))
        self._summary = widgets.label(role="muted", wrap=True)
        self.form = SettingsForm(self.files)
        self.informed = widgets.check(
            "Use this song's hits as the score", "As they stand in the hit lanes", lambda _: None
        )
        self.analyse = widgets.button("Analyse", "Labels of earlier analyses are kept and offered", self._analyse)
        defaults = widgets.button(
            "Reset", "The method's own values", lambda: self._fill(AnalysisSpec(self.method.currentData()))
        )
        self.convergence = Plot("Convergence of the factorisation", self.files, 130)
        top = widgets.row(self.method, self.analyse, defaults)
        top.setStretch(0, 1)
        self.setLayout(widgets.column(top, self._summary, self.informed, self.form, self.convergence, None, margin=8))

    def refresh(self) -> None:
        analysis = self.session.analysis
        spec = (
            analysis.record.spec
            if analysis and analysis.record.spec.method in methods.SEPARATORS
            else self.workbench.opening.spec
        )
        if spec != self._shown:
            self._shown = spec
            self._fill(spec)
        parts = analysis.decomposition.factorisations if analysis and analysis.decomposition else ()
        curves = [np.array(part.divergence) for part in parts if len(part.divergence) > 1 and part.divergence[0] > 0]
        self.convergence.setVisible(bool(curves))
        self.convergence.begin("Step of the fit; a curve per factorisation", "Cost, relative")
        for curve in curves[:_MOST_CURVES]:
            self.convergence.line(np.arange(len(curve)), curve / curve[0], theme.current().rest)

    def _fill(self, spec: AnalysisSpec) -> None:
        entry = methods.SEPARATORS[spec.method]
        widgets.show_choice(self.method, spec.method)
        self._summary.setText(entry.summary)
        self.form.show_settings(entry.settings(spec.changes))
        self.informed.setVisible(entry.takes_hits)
        self.informed.setChecked(spec.hits is not None)

    def _analyse(self) -> None:
        self.timeline.take_focus()  # commits a value that is still being typed
        if self.informed.isChecked() and not self.session.transcription.hits:
            self.session.complain(
                "This song has no hits yet: transcribe it (T), or load a hits file in the Hits panel."
            )
            return
        hits = self.session.transcription.hits if self.informed.isChecked() else None
        spec = AnalysisSpec.checked(self.method.currentData(), self.form.values(), hits)
        shown = self._shown
        if shown and shown.origin_kind == "stem" and shown.method == spec.method:  # other settings, the same stem
            spec = dataclasses.replace(spec, origin=shown.origin, stem=shown.stem)
        self.workbench.opening.analyse(spec)
