"""The selected component, close up."""

import dataclasses
import functools
from collections.abc import Callable

import numpy as np
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QWidget

from percussion_lab.batch.classifiers import examples
from percussion_lab.batch.labelled_analysis import LabelledAnalysis
from percussion_lab.features.components import gain_maxima
from percussion_lab.gui import theme, widgets
from percussion_lab.gui.panels.feature_chart import FeatureChart, Spread
from percussion_lab.gui.panels.panel import Panel, PanelContext
from percussion_lab.gui.panels.plots import Plot, offer_export
from percussion_lab.gui.timeline.component_lane import class_text
from percussion_lab.learn.components.validation import training_set
from percussion_lab.progress import Progress
from percussion_lab.separate.decomposition import Component, Decomposition
from percussion_lab.separate.describe import typical_spectrum
from percussion_lab.transcribe.hit import DRUMS
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.listening import LOUDEST_DB, SILENT_DB
from percussion_lab.workbench.matrices import peaks_per_pixel
from percussion_lab.workbench.pictures import LOWEST_HZ
from percussion_lab.workbench.tables import Table, component_table
from percussion_lab.workbench.transcribing import DRUM_TITLES

_AUTOMATIC = "auto"
_RANGE_DB = 70
_GAIN_POINTS = 600


class Inspector(Panel):
    """Its basis and typical spectrum, its gain and maxima over the time in view, and its features."""

    def __init__(self, context: PanelContext) -> None:
        super().__init__(context, Topic.ANALYSIS, Topic.SELECTION, Topic.LISTENING, Topic.HITS)
        workbench, files = self.workbench, self.files
        self._details: tuple[Component, np.ndarray, np.ndarray] | None = None
        self._spread = Spread({}, {})
        self._drawn: dict[str, object] = {}
        self.heading, self.facts = widgets.Elided("heading"), widgets.Elided("muted")
        hear = widgets.button("Hear", "Alone, from where it is loudest (H)", workbench.listening.audition)
        split = widgets.button("Split", "Into two, if it holds two sounds (X)", workbench.labelling.split)
        names = {_AUTOMATIC: "Named by hits", **{drum: DRUM_TITLES[drum] for drum in DRUMS}, "": "No name"}
        self.name = widgets.choice(
            "Which drum it is", names, lambda name: workbench.labelling.name(None if name == _AUTOMATIC else name)
        )
        self.level = widgets.slider(
            "Its level in the mixer",
            round(SILENT_DB),
            round(LOUDEST_DB),
            lambda db: workbench.listening.set_level(self.session.selection, db),
        )
        self._level_text = widgets.label()
        self._level_text.setMinimumWidth(48)
        self.basis, self.gain = Plot("Basis and typical spectrum", files, 140), Plot("Gain and its maxima", files, 110)
        self.features = FeatureChart()
        offer_export(self.features, files, "features", table=self._feature_table, picture=self.features)
        self._body = QWidget()
        controls = widgets.row(hear, split, self.name)
        controls.setStretch(2, 1)
        level = widgets.row(widgets.label("Level"), self.level, self._level_text)
        self._body.setLayout(widgets.column(self.facts, controls, level, self.basis, self.gain, self.features))
        self.setLayout(widgets.column(self.heading, self._body, None, margin=8))
        self._settled = QTimer(self, singleShot=True, interval=150)  # scrolling must not wait for this panel
        self._settled.timeout.connect(self.invalidate)
        self.timeline.view.changed.connect(self._settled.start)

    def refresh(self) -> None:
        analysis, place = self.session.analysis, self.session.current
        self._body.setVisible(place is not None)
        if not analysis or not analysis.decomposition or place is None:
            self.heading.setText("Select a component to inspect it")
            return
        component = analysis.components[place]
        view = self.timeline.view
        self.heading.setText(f"Component {component.key}: {class_text(analysis, place)}")
        confidence = (
            f"Confidence {analysis.confidence[place]:.2f} · "
            if analysis.classifier and not analysis.shared[place]
            else ""
        )
        self.facts.setText(f"{confidence}{analysis.energy_shares[place]:.1%} of the energy")
        widgets.show_choice(self.name, analysis.annotations.names.get(component.key, _AUTOMATIC))
        level_db = self.workbench.listening.mixer.levels_db.get(component.key, 0.0)
        widgets.show_value(self.level, level_db)
        self._level_text.setText("off" if level_db <= SILENT_DB else f"{level_db:g} dB")
        self._measure(analysis, analysis.decomposition, component)
        details = self._details[1:] if self._details and self._details[0] is component else None
        colour = (
            theme.current().text if analysis.shared[place] else theme.current().side(bool(analysis.percussive[place]))
        )
        if self._is_new("basis", (component, colour, details is None)):
            self._draw_basis(analysis.decomposition, component, colour, details[0] if details else None)
        if self._is_new("gain", (component, colour, details is None, view.start_s, view.stop_s)):
            self._draw_gain(analysis.decomposition, component, colour, details[1] if details else np.zeros(0, int))
        self.features.show_features(component.features, self._spread)

    def _feature_table(self) -> Callable[[], Table]:
        analysis = self.session.analysis
        assert analysis
        return functools.partial(component_table, analysis, [analysis.index[key] for key in self.session.selection])

    def _is_new(self, name: str, subject: object) -> bool:
        new = self._drawn.get(name) != subject
        self._drawn[name] = subject
        return new

    def _measure(self, analysis: LabelledAnalysis, decomposition: Decomposition, component: Component) -> None:
        method = analysis.record.spec.method
        labels = self.session.library.labels
        settings = dataclasses.replace(self.workbench.learning.settings(method), excluded="")

        def details(progress: Progress) -> tuple[Component, np.ndarray, np.ndarray]:
            maxima = gain_maxima(component.gain, decomposition.stft.frame_rate)
            return component, typical_spectrum(decomposition, analysis.audio, component), maxima

        def spread(progress: Progress) -> Spread:
            return Spread.of(training_set(method, examples(labels.values()), settings))

        def keep(name: str, value: object) -> None:
            setattr(self, name, value)
            self.invalidate()

        if self._is_new("details", component):
            self.session.jobs.start("inspect", details, lambda value: keep("_details", value))
        if self._is_new("spread", (method, settings.use_starter, len(labels) // 10)):
            self.session.jobs.start("spread", spread, lambda value: keep("_spread", value))

    def _draw_basis(
        self, decomposition: Decomposition, component: Component, colour: str, typical: np.ndarray | None
    ) -> None:
        plot = self.basis
        muted = theme.current().muted
        audible = decomposition.frequencies_hz >= LOWEST_HZ / 2
        across = np.log10(decomposition.frequencies_hz[audible])
        plot.begin("Frequency (Hz)", "dB")
        plot.frequency_axis()
        for spectrum, ink, name in ((typical, muted, "typical spectrum"), (component.spectrum, colour, "basis")):
            if spectrum is not None:
                level_db = 20 * np.log10(spectrum[audible] / (spectrum.max() or 1) + 1e-9)
                plot.line(across, np.maximum(level_db, -_RANGE_DB), ink, name=name)
        plot.setRange(xRange=(np.log10(LOWEST_HZ), across[-1]), yRange=(-_RANGE_DB, 12), padding=0)
        plot.text(np.log10(LOWEST_HZ), 7, "basis", colour, (0, 0.5))
        plot.text(across[-1], 7, "typical spectrum of the mix", muted, (1, 0.5))

    def _draw_gain(self, decomposition: Decomposition, component: Component, colour: str, maxima: np.ndarray) -> None:
        plot = self.gain
        view = self.timeline.view
        rate = decomposition.stft.frame_rate
        start, stop = (time_s * rate - component.first_frame for time_s in (view.start_s, view.stop_s))
        plot.begin("Time (s); dots are its maxima", "Gain")
        times_s = np.linspace(view.start_s, view.stop_s, _GAIN_POINTS)
        plot.line(times_s, peaks_per_pixel(component.gain, start, stop, _GAIN_POINTS), colour, name="gain")
        shown = maxima[(maxima >= start) & (maxima <= stop)]
        plot.dots((shown + component.first_frame) / rate, component.gain[shown], theme.current().text, 3, name="maxima")
        plot.setRange(xRange=(view.start_s, view.stop_s), yRange=(0, 1.08), padding=0)
