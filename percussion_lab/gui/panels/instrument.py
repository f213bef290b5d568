"""Identifies the instrument in a region or a component."""

import numpy as np

from percussion_lab.gui import theme, widgets
from percussion_lab.gui.panels.panel import Panel, PanelContext
from percussion_lab.gui.panels.plots import Plot
from percussion_lab.store.song import readable
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.identifying import Identifying


class InstrumentPanel(Panel):
    """Every class's score, and a plain word on what the model cannot know."""

    def __init__(self, context: PanelContext) -> None:
        super().__init__(context, Topic.INSTRUMENT, Topic.SELECTION, Topic.LISTENING)
        self.identifying = identifying = Identifying(self.session)
        self.region = widgets.button(
            "Identify region", "The loop region, or without one the time in view", self._region
        )
        self.component = widgets.button(
            "Identify component", "The selected components alone", identifying.identify_selection
        )
        self.answer, self.known = widgets.label(role="heading", wrap=True), widgets.label(role="muted", wrap=True)
        self.plot = Plot("Every class's score", self.files, 170)
        train = widgets.button("Train…", "From a folder with a sub-folder of recordings per instrument", self._train)
        load = widgets.button("Load…", "A model that was trained before", self._load)
        self._bundled = widgets.button(
            "Bundled", "The model of six orchestral instruments", lambda: identifying.use(None)
        )
        asking, models = widgets.row(self.region, self.component), widgets.row(train, load, self._bundled)
        self.setLayout(widgets.column(asking, self.answer, self.plot, self.known, models, None, margin=8))

    def refresh(self) -> None:
        identifying = self.identifying
        colours = theme.current()
        scores, path = identifying.scores, identifying.path
        self.region.setEnabled(self.session.open is not None)
        self.component.setEnabled(bool(self.session.selection))
        self._bundled.setEnabled(path is not None)
        self.known.setText(
            f"{readable(path.name) if path else 'The bundled model'} knows only "
            f"{', '.join(identifying.model.classes)}. "
            "Any other sound is given the nearest of these, with 'unsure' if it is unlike them all. "
            "Scores are not probabilities. "
            "It does best on a few seconds of one instrument."
        )
        doubt = "unsure; " if getattr(scores, "unsure", False) else ""
        self.answer.setText(f"{identifying.subject}: {doubt}nearest to {next(iter(scores))}" if scores else "")
        self.plot.setVisible(bool(scores))
        if scores:
            self.plot.begin("Score (cosine)", "")
            self.plot.setMinimumHeight(50 + 20 * len(scores))
            names = list(scores)[::-1]
            values = np.array(list(scores.values()))[::-1]
            self.plot.bars(values, [colours.line] * (len(names) - 1) + [theme.faded(colours.good, 0.6)], names)
            for place, value in enumerate(values):
                self.plot.text(max(value, 0), place, f"{value:.3f}", colours.text, (0, 0.5))
            self.plot.setXRange(min(0, values.min()), 1.2, padding=0)

    def _region(self) -> None:
        view = self.timeline.view
        self.identifying.identify_region(*(self.workbench.listening.choice.region_s or (view.start_s, view.stop_s)))

    def _train(self) -> None:
        files = self.files
        folder = files.ask_folder("A folder with a sub-folder per instrument")
        if folder and (path := files.ask_target("Save the model as", f"{folder.name}.npz", "Model (*.npz)")):
            self.identifying.train(folder, path)

    def _load(self) -> None:
        if path := self.files.ask_file("An instrument model", "Models (*.npz)"):
            self.identifying.use(path)
