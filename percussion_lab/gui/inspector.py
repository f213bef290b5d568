"""The selected component, close up."""

import dataclasses
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QWidget

from percussion_lab.features.components import gain_maxima
from percussion_lab.gui import theme, widgets
from percussion_lab.gui.component_list import verdict_text
from percussion_lab.gui.feature_chart import FeatureChart, Spread
from percussion_lab.gui.hit_lanes import TITLES
from percussion_lab.gui.lane import peaks_per_pixel
from percussion_lab.gui.panel import Panel
from percussion_lab.gui.plots import Plot, offer_export
from percussion_lab.learn.validation import training_set
from percussion_lab.progress import Progress
from percussion_lab.separate.decomposition import Component, Decomposition
from percussion_lab.separate.describe import typical_spectrum
from percussion_lab.workbench.desk import Topic
from percussion_lab.workbench.judges import examples
from percussion_lab.workbench.listening import LOUDEST_DB, SILENT_DB
from percussion_lab.workbench.pictures import LOWEST_HZ
from percussion_lab.workbench.study import Study

if TYPE_CHECKING:
    from percussion_lab.gui.window import MainWindow

_AUTOMATIC = "auto"
_RANGE_DB = 70
_GAIN_POINTS = 600


class Inspector(Panel):
    """Its basis and typical spectrum, its gain and maxima over the time in view, and its features."""

    def __init__(self, window: "MainWindow") -> None:
        super().__init__(window, Topic.STUDY, Topic.SELECTION, Topic.LISTENING, Topic.HITS)
        bench, files = self.bench, window.files
        self._details: tuple[Component, np.ndarray, np.ndarray] | None = None
        self._spread = Spread({}, {})
        self._drawn: dict[str, object] = {}
        self.heading, self._facts = widgets.Elided("heading"), widgets.Elided("muted")
        hear = widgets.button("Hear", "Alone, from where it is loudest (H)", bench.listening.audition)
        split = widgets.button("Split", "Into two, if it holds two sounds (X)", bench.labelling.split)
        names = {_AUTOMATIC: "Named by hits", **dict(reversed(TITLES.items())), "": "No name"}
        self.name = widgets.choice(
            "Which drum it is", names, lambda name: bench.labelling.name(None if name == _AUTOMATIC else name)
        )
        self.level = widgets.slider(
            "Its level in the mixer",
            round(SILENT_DB),
            round(LOUDEST_DB),
            lambda db: bench.listening.set_level(self.desk.selection, db),
        )
        self._level_text = widgets.label()
        self._level_text.setMinimumWidth(48)
        self.basis, self.gain = Plot("Basis and typical spectrum", files, 140), Plot("Gain and its maxima", files, 110)
        self.features = FeatureChart()
        offer_export(self.features, self.features, files)
        self._body = QWidget()
        controls = widgets.row(hear, split, self.name)
        controls.setStretch(2, 1)
        level = widgets.row(widgets.label("Level"), self.level, self._level_text)
        self._body.setLayout(widgets.column(self._facts, controls, level, self.basis, self.gain, self.features))
        self.setLayout(widgets.column(self.heading, self._body, None, margin=8))
        self._settled = QTimer(self, singleShot=True, interval=150)  # scrolling must not wait for this panel
        self._settled.timeout.connect(self.invalidate)
        window.stage.view.changed.connect(self._settled.start)

    def refresh(self) -> None:
        study, place = self.desk.study, self.desk.current
        self._body.setVisible(place is not None)
        if not study or not study.decomposition or place is None:
            self.heading.setText("Select a component to inspect it")
            return
        component, view = study.components[place], self.main.stage.view
        self.heading.setText(f"Component {component.key}: {verdict_text(study, place)}")
        confidence = f"Confidence {study.confidence[place]:.2f} · " if study.judge else ""
        self._facts.setText(f"{confidence}{study.energy_shares[place]:.1%} of the energy")
        widgets.show_choice(self.name, study.decisions.names.get(component.key, _AUTOMATIC))
        level_db = self.bench.listening.strip.levels_db.get(component.key, 0.0)
        widgets.show_value(self.level, level_db)
        self._level_text.setText("off" if level_db <= SILENT_DB else f"{level_db:g} dB")
        self._measure(study, study.decomposition, component)
        details = self._details[1:] if self._details and self._details[0] is component else None
        colour = theme.current().text if study.shared[place] else theme.current().side(bool(study.percussive[place]))
        if self._is_new("basis", (component, colour, details is None)):
            self._draw_basis(study.decomposition, component, colour, details[0] if details else None)
        if self._is_new("gain", (component, colour, details is None, view.start_s, view.stop_s)):
            self._draw_gain(study.decomposition, component, colour, details[1] if details else np.zeros(0, int))
        self.features.show_features(component.features, self._spread)

    def _is_new(self, name: str, subject: object) -> bool:
        new, self._drawn[name] = self._drawn.get(name) != subject, subject
        return new

    def _measure(self, study: Study, decomposition: Decomposition, component: Component) -> None:
        method, labels = study.record.recipe.method, self.desk.library.labels
        settings = dataclasses.replace(self.bench.learning.settings(method), excluded="")

        def details(progress: Progress) -> tuple[Component, np.ndarray, np.ndarray]:
            maxima = gain_maxima(component.gain, decomposition.stft.frame_rate)
            return component, typical_spectrum(decomposition, study.audio, component), maxima

        def spread(progress: Progress) -> Spread:
            return Spread.of(training_set(method, examples(labels.values()), settings))

        def keep(name: str, value: object) -> None:
            setattr(self, name, value)
            self.invalidate()

        if self._is_new("details", component):
            self.desk.jobs.start("inspect", details, lambda value: keep("_details", value))
        if self._is_new("spread", (method, settings.use_starter, len(labels) // 10)):
            self.desk.jobs.start("spread", spread, lambda value: keep("_spread", value))

    def _draw_basis(
        self, decomposition: Decomposition, component: Component, colour: str, typical: np.ndarray | None
    ) -> None:
        plot, muted, audible = self.basis, theme.current().muted, decomposition.frequencies_hz >= LOWEST_HZ / 2
        across = np.log10(decomposition.frequencies_hz[audible])
        plot.begin("Frequency (Hz)", "dB")
        plot.frequency_axis()
        for spectrum, ink in ((typical, muted), (component.spectrum, colour)):
            if spectrum is not None:
                level_db = 20 * np.log10(spectrum[audible] / (spectrum.max() or 1) + 1e-9)
                plot.line(across, np.maximum(level_db, -_RANGE_DB), ink)
        plot.setRange(xRange=(np.log10(LOWEST_HZ), across[-1]), yRange=(-_RANGE_DB, 12), padding=0)
        plot.text(np.log10(LOWEST_HZ), 7, "basis", colour, (0, 0.5))
        plot.text(across[-1], 7, "typical spectrum of the mix", muted, (1, 0.5))

    def _draw_gain(self, decomposition: Decomposition, component: Component, colour: str, maxima: np.ndarray) -> None:
        plot, view, rate = self.gain, self.main.stage.view, decomposition.stft.frame_rate
        start, stop = (time_s * rate - component.first_frame for time_s in (view.start_s, view.stop_s))
        plot.begin("Time (s); dots are its maxima", "Gain")
        times_s = np.linspace(view.start_s, view.stop_s, _GAIN_POINTS)
        plot.line(times_s, peaks_per_pixel(component.gain, start, stop, _GAIN_POINTS), colour)
        shown = maxima[(maxima >= start) & (maxima <= stop)]
        plot.dots((shown + component.first_frame) / rate, component.gain[shown], theme.current().text, 3)
        plot.setRange(xRange=(view.start_s, view.stop_s), yRange=(0, 1.08), padding=0)
