"""The classifier: its settings, and measurements of it."""

import dataclasses
import functools
from typing import Any

from percussion_lab.batch.classifiers import examples, trainable
from percussion_lab.gui import theme, widgets
from percussion_lab.gui.panels.model_views import PAGES, Hooks, Page
from percussion_lab.gui.panels.panel import Panel, PanelContext
from percussion_lab.gui.panels.settings_form import SettingsForm
from percussion_lab.learn.components.classifier import ModelSettings, default_model_settings
from percussion_lab.store.label import Label
from percussion_lab.workbench.events import Topic


@dataclasses.dataclass(frozen=True)
class _Result:
    value: Any
    labels: list[Label]
    subject: tuple[object, ...]


class ModelPanel(Panel):
    """Settings apply at once. Slow measurements run when asked, and say when they are out of date."""

    def __init__(self, context: PanelContext) -> None:
        super().__init__(context, Topic.MODEL, Topic.COMPONENTS)
        learning = self.workbench.learning
        self._results: dict[tuple[str, str], _Result] = {}
        self._drawn: object = None
        self._filled: ModelSettings | None = None
        self._count = widgets.Elided("heading")
        self.automatic = widgets.check(
            "After each label", "Off pauses retraining (P)", lambda on: learning.set_paused(not on)
        )
        self.retrain = widgets.button("Retrain", "Train on the profile's labels as they are now (R)", learning.retrain)
        defaults = widgets.button(
            "Reset",
            "The bundled model's settings",
            lambda: self._change(**default_model_settings(self._method).to_dict()),
        )
        self.form = SettingsForm(self.files)
        self.form.edited.connect(lambda: self._change(**self.form.values()))
        hooks = Hooks(self.files, self._change, self.workbench.opening.reveal, self.session.say)
        self.pages = {page.name: page for page in (make(hooks) for make in PAGES)}
        self.chooser = widgets.choice("What to measure", list(self.pages), lambda _: self.invalidate())
        self.measure = widgets.button("Measure", "On the training set as it is now", self._measure)
        self._state = widgets.label(role="muted", wrap=True)
        choosing = widgets.row(self.chooser, self.measure)
        choosing.setStretch(0, 1)
        training = widgets.row(self.retrain, self.automatic, None, defaults)
        self.setLayout(
            widgets.column(
                self._count, training, choosing, self._state, *self.pages.values(), self.form, None, margin=8
            )
        )

    @property
    def page(self) -> Page:
        """The chosen measurement."""
        return self.pages[self.chooser.currentData()]

    @property
    def _method(self) -> str:
        analysis = self.session.analysis
        return (analysis.record.spec if analysis and analysis.components else self.workbench.opening.spec).method

    def refresh(self) -> None:
        learning = self.workbench.learning
        page = self.page
        labels = self.session.library.labels
        settings = learning.settings(self._method)
        waiting = ", not all learned yet" if learning.paused and learning.behind else ""
        self._count.setText(f"{self._method}: {len(labels)} of your labels{waiting}")
        self.automatic.setChecked(not learning.paused)
        if settings != self._filled:
            self._filled = settings
            self.form.show_settings(settings, default_model_settings(self._method))
        result = self._results.get((self._method, page.name))
        current = result is not None and result.subject == self._subject(settings)
        if not current and not page.slow:
            self._measure()
        self.measure.setEnabled(page.slow)
        self._state.setText("Labels or settings have changed since this was measured." if result else "Press Measure.")
        self._state.setVisible(page.slow and not current)
        for other in self.pages.values():
            other.setVisible(other is page and result is not None)
        if result and (drawn := (page, id(result), settings, theme.current())) != self._drawn:
            self._drawn = drawn
            page.draw(result.value, settings, result.labels)

    def _subject(self, settings: ModelSettings) -> tuple[object, ...]:
        """What a measurement depends on: both classifiers are measured, and the threshold comes after."""
        return self.session.library.labels, dataclasses.replace(settings, threshold=0.5, classifier="svm")

    def _measure(self) -> None:
        page = self.page
        method = self._method
        labels = trainable(self.session.library.labels.values())
        settings = self.workbench.learning.settings(method)
        subject = self._subject(settings)

        def measured(value: Any) -> None:
            self._results[method, page.name] = _Result(value, labels, subject)
            self.invalidate()

        work = functools.partial(page.measure, method, examples(labels), settings)
        self.session.jobs.start(
            f"measure {page.name}", work, measured, title=page.name if page.slow else "", in_process=page.slow
        )

    def _change(self, **values: object) -> None:
        learning = self.workbench.learning
        before = learning.settings(self._method)
        try:
            if (settings := before.changed(values)) != before:
                learning.set_settings(self._method, settings)
        finally:
            self._filled = None
            self.invalidate()
