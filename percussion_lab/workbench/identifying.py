"""Which instrument a region or a component is, and the model that says so."""

import functools
from collections.abc import Callable
from pathlib import Path

from percussion_lab.audio.spool import gather
from percussion_lab.errors import LabError
from percussion_lab.learn.instruments.model import InstrumentModel, load_instrument_model
from percussion_lab.parallel import spans
from percussion_lab.progress import Progress, within
from percussion_lab.separate.separation import render_whole
from percussion_lab.training.instruments import train_instruments
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.session import Session


class Identifying:
    """The chosen model is remembered."""

    def __init__(self, session: Session) -> None:
        self.subject = ""
        self.scores: dict[str, float] = {}
        self.model = load_instrument_model()
        self.path: Path | None = None
        self._session = session
        if stored := session.library.preference("instrument model"):
            try:
                self.use(Path(stored))
            except LabError as error:
                session.complain(f"{error}; the bundled instrument model is used instead")
        session.on(lambda: self._show("", {}), Topic.SONG)

    def use(self, path: Path | None) -> None:
        """Identify with this model, or with the bundled one."""
        self.model = load_instrument_model(path)
        self.path = path
        self._session.library.set_preference("instrument model", path and str(path))
        self._show("", {})

    def train(self, folder: Path, path: Path) -> None:
        """Train on a sub-folder per class, save the model and use it."""

        def trained(model: InstrumentModel) -> None:
            self.use(path)
            self._session.say(f"Trained on {len(model.classes)} instruments, and saved as {path}")
            for message in model.skipped:
                self._session.complain(message)

        work = functools.partial(_train, folder, path)
        self._session.jobs.start("instruments", work, trained, title="Training on instruments", in_process=True)

    def identify_region(self, start_s: float, stop_s: float) -> None:
        """A stretch of the mix."""
        if song := self._session.open:
            audio = song.audio
            model = self.model
            first, count = round(start_s * audio.rate), round((stop_s - start_s) * audio.rate)

            def work(progress: Progress) -> dict[str, float]:
                blocks = (audio.block(first + start, first + stop) for start, stop in spans(count, 1 << 18))
                return model.scores(gather(blocks, audio.rate, audio.channels), progress)

            self._start(f"{start_s:.1f} to {stop_s:.1f} s", work)

    def identify_selection(self) -> None:
        """The selected components, alone."""
        analysis = self._session.analysis
        keys = self._session.selection
        model = self.model
        if analysis and keys:

            def work(progress: Progress) -> dict[str, float]:
                alone = render_whole(analysis.separation, analysis.audio, analysis.only(keys), within(progress, 0, 0.5))
                return model.scores(alone, within(progress, 0.5, 1))

            self._start(f"Component {', '.join(keys)}", work)

    def _start(self, subject: str, work: Callable[[Progress], dict[str, float]]) -> None:
        self._session.jobs.start("identify", work, lambda scores: self._show(subject, scores), title="Identifying")

    def _show(self, subject: str, scores: dict[str, float]) -> None:
        self.subject, self.scores = subject, scores
        self._session.emit(Topic.INSTRUMENT)


def _train(folder: Path, path: Path, progress: Progress) -> InstrumentModel:
    model = train_instruments(folder, progress=progress)
    model.save(path)
    return model
