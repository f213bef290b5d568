"""The workbench: everything that the window can do, without the window."""

from percussion_lab.workbench import pictures, tasks
from percussion_lab.workbench.comparing import Comparing
from percussion_lab.workbench.desk import Desk, Topic
from percussion_lab.workbench.exporting import Exporting
from percussion_lab.workbench.labelling import Labelling
from percussion_lab.workbench.learning import Learning
from percussion_lab.workbench.listening import Listening
from percussion_lab.workbench.opening import Opening
from percussion_lab.workbench.rows import Rows
from percussion_lab.workbench.transcribing import Transcribing


class Workbench:
    """Its parts share one `Desk`. Call ``desk.tick`` regularly, and `close` at the end."""

    def __init__(self) -> None:
        self.desk = desk = Desk()
        self.learning = Learning(desk)
        self.rows = Rows(desk, self.learning)
        self.labelling = Labelling(desk, self.rows)
        self.opening = Opening(desk, self.learning)
        self.transcribing = Transcribing(desk)
        self.listening = Listening(desk, self.transcribing)
        self.comparing = Comparing(desk, self.opening, self.learning, self.labelling)
        self.exporting = Exporting(desk, self.listening, self.transcribing)
        desk.on(pictures.forget, Topic.SONG)

    def warm_up(self) -> None:
        """Start a worker and load the default model, ahead of need."""
        self.desk.jobs.start("warm up", lambda progress: self.desk.jobs.workers.prepare(tasks.warm_up))
        self.learning.prepare(self.opening.recipe.method)

    def close(self) -> None:
        """Stop the sound and the background work."""
        self.listening.player.close()
        self.desk.close()
        pictures.forget()
