"""What the window tells the user: the status bar, the banner for problems, the welcome and the help sheet."""

import html
from collections.abc import Callable, Mapping

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QIcon
from PySide6.QtWidgets import QDialog, QFrame, QLabel, QProgressBar, QStatusBar, QTextBrowser, QWidget

from percussion_lab.bundled import resource_path
from percussion_lab.gui import theme, widgets
from percussion_lab.gui.actions import MENUS, MOUSE, Action
from percussion_lab.gui.menus import keys_text
from percussion_lab.store.song import readable
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.session import Session
from percussion_lab.workbench.workbench import Workbench

_MOST_PROBLEMS = 3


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
        self.cancel = widgets.button("Cancel", "Stop the running work (Esc)", cancel)
        self._work = QWidget()
        self._work.setLayout(widgets.row(self._stage, self._bar, self.cancel))
        self.addWidget(self.message, 1)
        for widget in (self.sound, self.sdr, self._work):
            self.addPermanentWidget(widget)
        self.setFixedHeight(self.cancel.sizeHint().height() + 8)
        self._work.hide()
        self._news = ""
        workbench.session.on(self._said, Topic.MESSAGE)
        workbench.session.on(self._refresh, Topic.MODEL, Topic.LISTENING, Topic.REFERENCE)

    def tick(self) -> None:
        """Show the oldest job that has a title."""
        job = next((job for job in self._workbench.session.jobs.active() if job.title), None)
        self._work.setVisible(job is not None)
        if job:
            text = readable(job.title) + (f": {job.stage[:1].lower()}{job.stage[1:]}" if job.stage else "")
            self._stage.setText(self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideMiddle, 380))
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
        self.sdr.setText(f"SDR {live.sdr_db:.2f} dB  " if live else "")
        silence = workbench.listening.silence
        self.sound.setText(
            self.fontMetrics().elidedText(silence[:1].upper() + silence[1:], Qt.TextElideMode.ElideRight, 560)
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
        layout = widgets.row(self.text, widgets.button("Dismiss", "Hide this message (Esc)", session.dismiss), margin=8)
        layout.setStretch(0, 1)
        self.setLayout(layout)
        session.on(self.refresh, Topic.PROBLEM)

    def refresh(self) -> None:
        """Show the latest problems."""
        self.text.setText("\n".join(self._session.problems[-_MOST_PROBLEMS:]))
        self.setVisible(bool(self._session.problems))


class Welcome(QWidget):
    """What the window shows while no song is open."""

    def __init__(self, actions: Mapping[str, QAction]) -> None:
        super().__init__()
        picture = QLabel()
        picture.setPixmap(icon().pixmap(88, 88))
        self.open = widgets.button("Open a song…", "Any common sound or video file (Ctrl+O)", actions["open"].trigger)
        self.open.setObjectName("primary")
        self.demo = widgets.button("Try the demo", "A synthesised groove with bass and chords", actions["demo"].trigger)
        lines = [
            picture,
            widgets.label("Percussion Lab", "title"),
            widgets.label("Takes the drums out of a song, and shows how it did it."),
        ]
        hint = widgets.label("Or drop songs or a folder here. F1 lists the keys.", "muted")
        for line in (*lines, hint):
            line.setAlignment(Qt.AlignmentFlag.AlignCenter)
        layout = widgets.column(None, *lines, widgets.row(None, self.open, self.demo, None), hint, None)
        layout.setSpacing(14)
        self.setLayout(layout)


class HelpSheet(QDialog):
    """Every key, from the table of actions."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Keys and mouse")
        blocks = {
            title.replace("&", ""): [(keys_text(e), e.title) for e in entries if isinstance(e, Action) and e.keys]
            for title, entries in MENUS.items()
        } | {"Mouse": list(MOUSE.items())}
        columns = (("Label", "Edit", "Help"), ("Hear", "Play"), ("View", "File", "Mouse"))
        cells = ("".join(_block(name, blocks[name]) for name in column) for column in columns)
        self.text = QTextBrowser()
        self.text.setAccessibleName("Keys and mouse")
        self.text.setHtml("<table cellspacing=14><tr>" + "".join(f"<td><table>{cell}</table>" for cell in cells))
        self.setLayout(widgets.column(self.text))
        self.resize(1060, 500)


def _block(title: str, rows: list[tuple[str, str]]) -> str:
    style = f"color:{theme.current().drum}; padding-right:12px; white-space:nowrap"
    lines = (f'<tr><td style="{style}">{html.escape(keys)}<td>{html.escape(text)}' for keys, text in rows)
    return f'<tr><td colspan=2 style="padding-top:8px"><b>{title}</b>' + "".join(lines)
