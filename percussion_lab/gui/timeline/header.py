"""The line above the lanes: which song this is, what lies under the pointer, and what the spectrogram shows."""

from PySide6.QtWidgets import QSizePolicy, QWidget

from percussion_lab.gui import widgets
from percussion_lab.gui.timeline.spectrogram import Spectrogram
from percussion_lab.workbench.comparing import ERROR, REFERENCE
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.session import AS_IT_CAME
from percussion_lab.workbench.song_titles import song_titles
from percussion_lab.workbench.workbench import Workbench

_HEARD = {REFERENCE: "hearing the reference", ERROR: "hearing our drums less the reference", AS_IT_CAME: "as it came"}


class Header(QWidget):
    """It lays out the spectrogram's controls."""

    def __init__(self, workbench: Workbench, spectrogram: Spectrogram) -> None:
        super().__init__()
        self._session = workbench.session
        self.title = ""
        """Of the open song, told apart from the others of the list."""
        self._name = widgets.Elided("heading")
        self._name.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Preferred)
        self._name.setMinimumWidth(40)
        self.facts = widgets.Elided("muted")
        self.range = QWidget()
        self.range.setLayout(widgets.row(spectrogram.floor, widgets.label("to", "muted"), spectrogram.top))
        layout = widgets.row(self._name, self.facts, spectrogram.readout, self.range, spectrogram.modes)
        layout.setStretch(1, 1)
        layout.setStretch(2, 1000)  # while there is a read-out, it takes the place of the facts
        layout.setContentsMargins(10, 3, 12, 3)
        self.setLayout(layout)
        self._session.on(self._name_song, Topic.SONG_LIST)
        self._session.on(self._describe, Topic.SONG, Topic.COMPONENTS, Topic.MESSAGE)

    def _name_song(self) -> None:
        if song := self._session.open:
            self.title = song_titles([song.song.path, *self._session.library.song_list])[song.song.path]
            self._name.setText(self.title)

    def _describe(self) -> None:
        session = self._session
        if session.open is None:
            return
        audio = session.open.audio
        channels = {1: "mono", 2: "stereo"}.get(audio.channels, f"{audio.channels} channels")
        facts = [widgets.clock(audio.duration_s), f"{audio.rate / 1000:g} kHz", channels]
        if session.side in _HEARD:
            facts.insert(0, _HEARD[session.side])
        elif session.analysis and len(session.analyses) > 1:
            facts.insert(0, f"{session.side}: {session.analysis.record.spec.title}")
        elif session.analysis and (session.analysis.record.spec.changes or session.analysis.record.spec.origin):
            facts.insert(0, session.analysis.record.spec.title)
        self.facts.setText(" · ".join(facts))
