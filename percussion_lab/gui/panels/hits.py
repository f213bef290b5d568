"""Transcribing, and what to do with the hits."""

from collections.abc import Callable, Mapping
from functools import partial

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QFormLayout, QGridLayout, QSizePolicy, QSlider

from percussion_lab import methods
from percussion_lab.evaluate.transcription import Matching
from percussion_lab.gui import widgets
from percussion_lab.gui.method_choice import method_choice
from percussion_lab.gui.panels.panel import Panel, PanelContext
from percussion_lab.gui.panels.plots import offer_export
from percussion_lab.gui.panels.settings_form import SettingsForm
from percussion_lab.transcribe.hit import KIT
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.kit_parts import STEM_OF, STEM_TITLES
from percussion_lab.workbench.tables import Table, matching_table
from percussion_lab.workbench.transcribing import DRUM_TITLES


class HitsPanel(Panel):
    """The transcriber, a sensitivity per drum, and an annotation to compare with."""

    def __init__(self, context: PanelContext) -> None:
        super().__init__(context, Topic.HITS)
        transcribing = self.workbench.transcribing
        actions = context.actions
        self.method = method_choice("Transcriber", methods.TRANSCRIBERS, self._fill)
        self._summary, self.form = widgets.label(role="muted", wrap=True), SettingsForm(self.files)
        find = widgets.button("Find the hits", "Your corrections are kept (T)", actions["transcribe"].trigger)
        top = widgets.row(self.method, find)
        top.setStretch(0, 1)
        self.sliders = {drum: self._slider(drum) for drum in KIT}
        load = widgets.button("Load hits…", "From MIDI or text, instead of a transcriber", actions["load_hits"].trigger)
        self.overlay = widgets.button("Compare with…", "An annotation: MIDI, MDB, ENST or Audacity", self._overlay)
        self._hide = widgets.button("Hide it", "Take the reference away", lambda: transcribing.set_reference(None))
        self.scores = widgets.label()
        offer_export(self.scores, self.files, "hit scores", table=self._score_table)
        self.setLayout(
            widgets.column(
                *(widgets.label("Hear alone", "heading"), self._solo_grid(actions)),
                *(widgets.label("Sensitivity: fewer or more hits", "heading"), self._slider_form()),
                *(widgets.row(load, self.overlay, self._hide), self.scores),
                *(widgets.label("Transcriber", "heading"), top, self._summary, self.form, None),
                margin=8,
            )
        )
        self._fill(methods.DEFAULT_TRANSCRIBER)

    def transcribe(self) -> None:
        """Run the chosen transcriber."""
        self.workbench.transcribing.transcribe(self.method.currentData(), self.form.values())

    def refresh(self) -> None:
        transcription = self.session.transcription
        matching = self.workbench.transcribing.matching
        doubted = {hit.drum for hit in transcription.candidates}
        for drum, slider in self.sliders.items():
            widgets.show_value(slider, 100 * transcription.sensitivity_of(drum))
            slider.setEnabled(drum in doubted)
        self._hide.setEnabled(matching is not None)
        parts = {STEM_TITLES[stem]: matching.of(family) for family, stem in STEM_OF.items()} if matching else {}
        lines = (
            f"{title}: F {part.f_measure:.2f}, {len(part.misses)} missed, {len(part.extras)} extra"
            for title, part in parts.items()
            if part != Matching()
        )
        self.scores.setVisible(matching is not None)
        self.scores.setText("\n".join([*lines, "In the lanes: ○ missed, × extra"]) if matching else "")

    def _score_table(self) -> Callable[[], Table]:
        return partial(matching_table, self.workbench.transcribing.matching or Matching((), (), ()))

    def _fill(self, name: str) -> None:
        widgets.show_choice(self.method, name)
        self._summary.setText(methods.TRANSCRIBERS[name].summary)
        self.form.show_settings(methods.TRANSCRIBERS[name].settings())

    def _set_sensitivity(self, drum: str, percent: int) -> None:
        self.workbench.transcribing.set_sensitivity(drum, percent / 100)

    def _slider(self, drum: str) -> QSlider:
        slider = widgets.slider(f"{DRUM_TITLES[drum]}: sensitivity", 5, 95, partial(self._set_sensitivity, drum))
        slider.setTracking(False)  # one drag is one change to undo
        return slider

    def _solo_grid(self, actions: Mapping[str, QAction]) -> QGridLayout:
        grid = QGridLayout()
        grid.setSpacing(4)
        for place, (stem, title) in enumerate(STEM_TITLES.items()):
            solo = widgets.action_button(actions[f"hear_{stem}"], title)
            solo.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
            grid.addWidget(solo, *divmod(place, 3))
        return grid

    def _slider_form(self) -> QFormLayout:
        form = QFormLayout(verticalSpacing=3)
        for drum, slider in self.sliders.items():
            form.addRow(DRUM_TITLES[drum], slider)
        return form

    def _overlay(self) -> None:
        if self.session.open:
            if "hits" not in self.timeline.wanted:
                self.timeline.toggle("hits")
            self.files.overlay_hits()
