"""What the window tells the user: the status bar, the banner for problems, and the line of advice."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QFrame, QProgressBar, QStatusBar, QWidget

from percussion_lab.batch.labelled_analysis import Annotations
from percussion_lab.bundled import resource_path
from percussion_lab.gui import widgets
from percussion_lab.gui.keys import native
from percussion_lab.gui.tasks import TASKS
from percussion_lab.store.song import readable
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.session import SIDES, Session
from percussion_lab.workbench.workbench import Workbench

_MOST_PROBLEMS = 3
_WITHOUT_COMPONENTS = (
    "This method has no components to label. Press {2} for the drums, and {3} for the rest. "
    "Drag over what is wrong to mark it."
)


def icon() -> QIcon:
    """The application's icon."""
    return QIcon(str(resource_path("icon.svg")))


class Status(QStatusBar):
    """The last thing done, what the model made of it, and the running work. Call `tick` for each frame."""

    def __init__(self, workbench: Workbench, cancel: Callable[[], None]) -> None:
        super().__init__(sizeGripEnabled=False)
        self._workbench = workbench
        self.message = widgets.Elided()
        self.sdr = widgets.label()
        self.sound = widgets.label(role="warning")
        self.message.setContentsMargins(8, 0, 0, 0)
        self.sdr.setToolTip("The drums as labelled now, against the reference")
        self._stage = widgets.label(role="muted")
        self._bar = QProgressBar(textVisible=False, maximum=120)
        self._bar.setAccessibleName("Progress")
        self._bar.setFixedWidth(120)
        self.cancel = widgets.button("Cancel", native("Stop the running work ({Esc})"), cancel)
        self._work = QWidget()
        self._work.setLayout(widgets.row(self._stage, self._bar, self.cancel))
        self.addWidget(self.message, 1)
        self.mixer = widgets.button("", "The mixer changes what you hear", workbench.listening.reset_mixer)
        self.mixer.setAccessibleName("Reset the mixer")
        self.mixer.hide()
        self.practice = widgets.button("", "Play the song as it is", workbench.listening.practising.reset)
        self.practice.setAccessibleName("Reset the speed and the click")
        self.practice.hide()
        for widget in (self.sound, self.practice, self.mixer, self.sdr, self._work):
            self.addPermanentWidget(widget)
        self.setFixedHeight(self.cancel.sizeHint().height() + 4)
        self._work.hide()
        self._news = ""
        workbench.session.on(self._said, Topic.MESSAGE)
        workbench.session.on(self._refresh, Topic.MODEL, Topic.LISTENING, Topic.REFERENCE)

    def tick(self) -> None:
        """Show the oldest job that has a title."""
        job = next((job for job in self._workbench.session.jobs.active() if job.title), None)
        self._work.setVisible(job is not None)
        if job:
            text = readable(job.title)
            if not text.startswith(job.stage):
                text += f": {job.stage[:1].lower()}{job.stage[1:]}"
            self._stage.setText(self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideMiddle, self.width() // 4))
            self._bar.setValue(round(self._bar.maximum() * job.fraction))

    def _said(self) -> None:
        self._news = self._workbench.learning.news  # already told, with the message before
        self._refresh()

    def _refresh(self) -> None:
        workbench = self._workbench
        live = self._workbench.comparing.live
        news = workbench.learning.news if workbench.learning.news is not self._news else ""
        paused = "Retraining is paused" if workbench.learning.paused else ""
        self.message.setText(" · ".join(filter(None, [workbench.session.message, news, paused])))
        mixer = workbench.listening.mixer
        counts = {
            "muted": len(mixer.muted),
            "solo": len(mixer.soloed),
            "level": sum(map(bool, mixer.levels_db.values())),
        }
        self.mixer.setText("Reset " + ", ".join(f"{count} {what}" for what, count in counts.items() if count))
        self.mixer.setVisible(any(counts.values()))
        departures = workbench.listening.practising.choice.departures
        self.practice.setText(f"Reset {', '.join(departures)}")
        self.practice.setVisible(bool(departures))
        self.sdr.setText(f"SDR {live.sdr_db:.2f} dB  " if live else "")
        silence = workbench.listening.silence
        self.sound.setText(
            self.fontMetrics().elidedText(
                silence[:1].upper() + silence[1:], Qt.TextElideMode.ElideRight, self.width() // 3
            )
        )
        self.sound.setToolTip(widgets.tip(silence))


class Problems(QFrame):
    """Stays until it is dismissed, and never blocks the window."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.setObjectName("problem")
        self._session = session
        self.text = widgets.label(wrap=True)
        self.text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        layout = widgets.row(
            self.text, widgets.button("Dismiss", native("Hide this message ({Esc})"), session.dismiss), margin=8
        )
        layout.setStretch(0, 1)
        self.setLayout(layout)
        session.on(self.refresh, Topic.PROBLEM)

    def refresh(self) -> None:
        """Show the latest problems."""
        problems = self._session.problems
        earlier = len(problems) - _MOST_PROBLEMS
        more = [f"…and {earlier} more; point here to see all."] if earlier > 0 else []
        self.text.setText("\n".join([*problems[-_MOST_PROBLEMS:], *more]))
        self.text.setToolTip(widgets.tip("\n".join(problems)) if more else "")
        self.setVisible(bool(self._session.problems))


class Advice(QFrame):
    """One line: what Learn did, or why the song is not shown with the chosen method, or else what to do next."""

    def __init__(self, workbench: Workbench) -> None:
        super().__init__()
        self.setObjectName("hint")
        self._workbench = workbench
        self._task = ""
        self._accepted: object = None
        """The analysis whose method was explained and dismissed."""
        self.text = widgets.Elided()
        self.switch = widgets.button(
            "", "Your labels are kept, and offered", lambda: workbench.opening.analyse(workbench.opening.spec)
        )
        self.switch.setAccessibleName("Use the chosen method")
        self._read: object = None
        """The change that Learn made, once its outcome was dismissed."""
        self.undo = widgets.button("Undo", native("Go back to before Learn ({Ctrl+Z})"), workbench.session.undo)
        self.dismiss = widgets.button("✕", "Hide this line; the Help menu brings it back", self._dismiss)
        self.dismiss.setAccessibleName("Hide the hint")
        self.dismiss.setObjectName("small")
        layout = widgets.row(self.text, self.switch, self.undo, self.dismiss)
        layout.setStretch(0, 1)
        layout.setContentsMargins(10, 3, 6, 3)
        self.setLayout(layout)
        self.hide()
        workbench.session.on(self.refresh, Topic.COMPONENTS, Topic.MESSAGE)

    def show_task(self, name: str) -> None:
        """Advise on this task."""
        self._task = name
        self.refresh()

    def show_again(self) -> None:
        """Bring back the hints of all tasks."""
        self._workbench.session.library.set_preference("hints dismissed", [])
        self.refresh()

    def refresh(self) -> None:
        """Show things as they stand."""
        session = self._workbench.session
        chosen = self._workbench.opening.spec
        shown = self._workbench.opening.departure if self._accepted is not session.open else None
        outcome = self._workbench.teaching.outcome if self._read is not session.last_change else ""
        self.undo.setVisible(bool(outcome))
        self.switch.setVisible(shown is not None and not outcome)
        if outcome:
            self.text.setText(outcome)
            self.show()
        elif shown:
            reason = ", in which you worked on it" if session.analyses[SIDES[0]].annotations != Annotations() else ""
            self.text.setText(f"This song is shown with {shown.title}{reason}, and not with {chosen.title}.")
            self.switch.setText(f"Use {chosen.method}")
            self.show()
        elif session.open and self._task not in session.library.preference("hints dismissed", []):
            own = self._workbench.comparing.own
            task = TASKS[self._task]
            rowless = "components" in task.lanes and own and not own.components
            self.text.setText(native(_WITHOUT_COMPONENTS if rowless else task.hint))
            self.show()
        else:
            self.hide()

    def _dismiss(self) -> None:
        session = self._workbench.session
        if self.undo.isVisible():
            self._read = session.last_change
        elif self.switch.isVisible():
            self._accepted = session.open
        else:
            dismissed = session.library.preference("hints dismissed", [])
            session.library.set_preference("hints dismissed", [*dismissed, self._task])
        self.refresh()
