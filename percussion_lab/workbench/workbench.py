"""The workbench: everything that the window can do, without the window."""

import functools

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.batch.requests import Request
from percussion_lab.batch.runner import run
from percussion_lab.store.analysis_spec import AnalysisSpec
from percussion_lab.workbench import pictures
from percussion_lab.workbench.comparing import Comparing
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.exporting import Exporting
from percussion_lab.workbench.labelling import Labelling
from percussion_lab.workbench.learning import Learning
from percussion_lab.workbench.listening import Listening
from percussion_lab.workbench.marking import Marking
from percussion_lab.workbench.opening import Opening
from percussion_lab.workbench.pointing import Pointing
from percussion_lab.workbench.profiles import Profiles
from percussion_lab.workbench.rows import Rows
from percussion_lab.workbench.session import Session
from percussion_lab.workbench.teaching import Teaching
from percussion_lab.workbench.transcribing import Transcribing


class Workbench:
    """Its parts share one `Session`. Call ``session.tick`` regularly, and `close` at the end."""

    def __init__(self) -> None:
        self.session = session = Session()
        self.learning = Learning(session)
        self.rows = Rows(session, self.learning)
        self.labelling = Labelling(session, self.rows)
        self.opening = Opening(session, self.learning)
        self.transcribing = Transcribing(session)
        self.listening = Listening(session, self.transcribing)
        self.comparing = Comparing(session, self.opening, self.learning, self.labelling)
        self.marking = Marking(session)
        self.pointing = Pointing(session, self.labelling, self.marking, self.listening)
        self.teaching = Teaching(session, self.opening, self.learning, self.comparing, self.listening)
        self.profiles = Profiles(session, self.opening, self.learning)
        self.exporting = Exporting(session, self.listening, self.transcribing)
        session.on(pictures.forget, Topic.SONG)

    def warm_up(self) -> None:
        """Start a worker and load the default model, ahead of need."""
        # Analysing a moment of silence loads all that the first song will need.
        silence = functools.partial(run, Request(Audio(np.zeros((1000, 1)), 44100), AnalysisSpec()))
        self.session.jobs.start("warm up", lambda progress: self.session.jobs.workers.prepare(silence))
        self.learning.prepare(self.opening.spec.method)
        self.profiles.find_suspects()

    def close(self) -> None:
        """Stop the sound and the background work."""
        self.listening.player.close()
        self.session.close()
        pictures.forget()
