"""Transcribing, and what to do with the hits."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QGridLayout, QToolButton

from percussion_lab import methods
from percussion_lab.evaluate.transcription import Matching
from percussion_lab.gui import widgets
from percussion_lab.gui.keys import native
from percussion_lab.gui.panels.panel import Panel, PanelContext
from percussion_lab.gui.panels.plots import offer_export
from percussion_lab.gui.panels.settings_form import SettingsForm
from percussion_lab.gui.timeline.hit_lanes import TITLES
from percussion_lab.transcribe.hit import DRUMS
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.tables import Table, matching_table


class HitsPanel(Panel):
    """The transcriber, a sensitivity per drum, and an annotation to compare with."""

    def __init__(self, context: PanelContext) -> None:
        super().__init__(context, Topic.HITS, Topic.LISTENING)
        transcribing = self.workbench.transcribing
        actions = context.actions
        self.method = widgets.choice("Transcriber", list(methods.TRANSCRIBERS), self._fill)
        self._summary, self.form = widgets.label(role="muted", wrap=True), SettingsForm(self.files)
        top = widgets.row(
            self.method, widgets.button("Transcribe", "Your corrections are kept (T)", actions["transcribe"].trigger)
        )
        top.setStretch(0, 1)
        self.sliders = {}
        grid = QGridLayout()
        for place, drum in enumerate(DRUMS):
            moved = partial(self._set_sensitivity, drum)
            self.sliders[drum] = widgets.slider(f"Sensitivity for the {TITLES[drum].lower()}", 5, 95, moved)
            self.sliders[drum].setTracking(False)  # one drag is one change to undo
            solo = QToolButton()
            solo.setDefaultAction(actions[f"hear_{drum}"])
            solo.setAccessibleName(f"Hear the {TITLES[drum].lower()} alone")
            solo.setFixedWidth(64)
            grid.addWidget(solo, place, 0)
            grid.addWidget(self.sliders[drum], place, 1)
        self.sounds = widgets.check(
            "Play the hits as drum sounds",
            native("Over the song ({Shift+C})"),
            lambda on: self.workbench.listening.choose(hit_sounds=on),
        )
        load = widgets.button(
            "Load hits…", "From a file, instead of a transcriber", lambda: self._ask(transcribing.load)
        )
        self._export = widgets.button("Export…", "As MIDI, text or CSV", actions["export_hits"].trigger)
        overlay = widgets.button(
            "Overlay a reference…",
            "An annotation: MDB, ENST or Audacity",
            lambda: self._ask(transcribing.set_reference),
        )
        self._hide = widgets.button("Hide it", "Take the reference away", lambda: transcribing.set_reference(None))
        self.scores = widgets.label()
        offer_export(self.scores, self.files, "hit scores", table=self._score_table)
        self.setLayout(
            widgets.column(
                *(top, self._summary, self.form, widgets.label("Solo and sensitivity", "heading"), grid, self.sounds),
                *(widgets.row(load, self._export), widgets.row(overlay, self._hide), self.scores, None),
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
        for drum, slider in self.sliders.items():
            widgets.show_value(slider, 100 * transcription.sensitivity[drum])
            slider.setEnabled(bool(transcription.candidates))
        self.sounds.setChecked(self.workbench.listening.choice.hit_sounds)
        self._export.setEnabled(bool(transcription.hits))
        self._hide.setEnabled(matching is not None)
        parts = [(drum, matching.of(drum)) for drum in DRUMS] if matching else []
        lines = (
            f"{TITLES[d]}: F {part.f_measure:.2f}, {len(part.misses)} missed, {len(part.extras)} extra"
            for d, part in parts
        )
        self.scores.setText("\n".join([*lines, "In the lanes: ○ missed, × extra"]) if matching else "")

    def _score_table(self) -> Callable[[], Table]:
        return partial(matching_table, self.workbench.transcribing.matching or Matching((), (), ()))

    def _fill(self, name: str) -> None:
        widgets.show_choice(self.method, name)
        self._summary.setText(methods.TRANSCRIBERS[name].summary)
        self.form.show_settings(methods.TRANSCRIBERS[name].settings())

    def _set_sensitivity(self, drum: str, percent: int) -> None:
        self.workbench.transcribing.set_sensitivity(drum, percent / 100)

    def _ask(self, use: Callable[[Path], None]) -> None:
        if self.session.open and (
            path := self.files.ask_file("A file of hits", "Text (*.txt *.csv *.tsv);;All files (*)")
        ):
            use(path)
            if "hits" not in self.timeline.wanted:
                self.timeline.toggle("hits")
