"""The main window: puts the parts together and gives them their heartbeat."""

from pathlib import Path

from PySide6.QtCore import QByteArray, QMimeData, QSize, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication, QMainWindow, QMessageBox, QStackedWidget, QWidget

from percussion_lab import __version__
from percussion_lab.gui import theme, widgets
from percussion_lab.gui.dialogs.files import FileDialogs
from percussion_lab.gui.dialogs.form import confirm
from percussion_lab.gui.dialogs.profiles import ProfileDialogs
from percussion_lab.gui.help_sheet import HelpSheet
from percussion_lab.gui.menus import Menus
from percussion_lab.gui.notices import Advice, Problems, Status, icon
from percussion_lab.gui.panels.docks import Docks
from percussion_lab.gui.panels.panel import PanelContext
from percussion_lab.gui.profile_button import ProfileButton
from percussion_lab.gui.start_page import StartPage
from percussion_lab.gui.task_bar import TaskBar
from percussion_lab.gui.tasks import FIRST_TASK, TASKS
from percussion_lab.gui.timeline.offer import Offer
from percussion_lab.gui.timeline.timeline import Timeline
from percussion_lab.gui.transport import Transport
from percussion_lab.store.folders import data_folder
from percussion_lab.store.song import readable
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.session import Session
from percussion_lab.workbench.workbench import Workbench

TITLE = "Percussion Lab"
_FRAME_MS = 16
_SIZE = QSize(1500, 940)
_LEAST_SIZE = QSize(680, 360)
"""With a minimum of its own, the window does not grow off the screen while Qt rearranges its panels."""


class MainWindow(QMainWindow):
    """It owns its workbench, and closes it."""

    workbench: Workbench
    session: Session
    files: FileDialogs
    profile_dialogs: ProfileDialogs
    timeline: Timeline
    docks: Docks
    task: str

    def __init__(self) -> None:
        super().__init__()
        self.setWindowTitle(TITLE)
        self.setAcceptDrops(True)
        self.setMinimumSize(_LEAST_SIZE)
        self.closed = False
        self.workbench = workbench = Workbench()
        self.session = session = workbench.session
        theme.apply(session.library.preference("theme", "dark"))
        self.setWindowIcon(icon())
        self.files = FileDialogs(self, workbench)
        self.profile_dialogs = ProfileDialogs(self, workbench, self.files)
        workbench.opening.may_download = lambda notice: confirm(self, f"{notice}.\n\nDownload it now?")
        self.timeline = Timeline(workbench)
        self.menus = Menus(self, self)
        self.offer = Offer(self.timeline, self.timeline.spectrogram, self.menus.actions)
        self.docks = Docks(self, PanelContext(workbench, self.files, self.timeline, self.menus.actions))
        self.menus.fill(self.menuBar())
        self.transport, self.status = Transport(workbench, self.menus.actions), Status(workbench, self.cancel)
        self.profile = ProfileButton(workbench, self.menus.profile_menu)
        self.status.addPermanentWidget(self.profile)
        self.task_bar = TaskBar(workbench, self.menus.actions)
        self.welcome = StartPage(workbench, self.timeline.view, self.files, self.menus.actions)
        self.advice = Advice(workbench)
        self.problems = Problems(session)
        self._pages = QStackedWidget()
        self._pages.addWidget(self.welcome)
        self._pages.addWidget(self.timeline)
        centre = QWidget()
        layout = widgets.column(self.problems, self.advice, self._pages)
        layout.setSpacing(0)
        layout.setStretch(2, 1)
        centre.setLayout(layout)
        self.setCentralWidget(centre)
        self.addToolBar(self.transport)
        self.addToolBarBreak()
        self.addToolBar(self.task_bar)
        self.transport.hide()
        self.task_bar.hide()
        self.setStatusBar(self.status)
        for lane in (self.timeline.components, self.timeline.matrices):
            lane.customContextMenuRequested.connect(
                lambda point, lane=lane: self.menus.row_menu.popup(lane.mapToGlobal(point))
            )
        self.menus.attach(self.timeline.bars)
        if not self.restoreGeometry(QByteArray.fromBase64(session.library.preference("geometry", "").encode())):
            room = self.screen().availableSize()
            self.resize(room.boundedTo(_SIZE))
            if room.height() <= _SIZE.height():
                self.setWindowState(Qt.WindowState.WindowMaximized)
        self._listed = len(session.library.song_list)
        self._analysing = False
        session.on(self._song_changed, Topic.SONG)
        session.on(self._list_changed, Topic.SONG_LIST)
        session.on(self.menus.update, Topic.ANALYSIS, Topic.SELECTION, Topic.LISTENING, Topic.MESSAGE, Topic.MODEL)
        session.on(self.menus.update, Topic.HITS, Topic.DOCUMENTS, Topic.REFERENCE, Topic.AREA, Topic.PROFILE)
        stored = session.library.preference("task")
        self.set_task(stored if stored in TASKS else FIRST_TASK)
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        application.focusChanged.connect(self._focus_moved)
        self.problems.refresh()
        self._timer = QTimer(self, interval=_FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._tick)
        self._timer.start()

    def set_task(self, name: str) -> None:
        """Arrange the window for one of `TASKS`."""
        self.task = name
        self.timeline.show_task(TASKS[name])
        self.task_bar.show_task(name)
        self.docks.show_task(name)
        self.advice.show_task(name)
        if self.session.open:
            self.timeline.take_focus()
        if self.timeline.listing is None and self.workbench.listening.choice.stem == "component":
            self.workbench.listening.choose(stem="mix")
        self.menus.update()

    def show_hints(self) -> None:
        """Bring back the line on what to do next."""
        self.advice.show_again()

    def show_suspects(self) -> None:
        """List the labels that the rest of the profile contradicts."""
        self.docks.show("Library").show_suspects()  # type: ignore[attr-defined]

    def cancel(self) -> None:
        """Stop all running work."""
        self.session.jobs.cancel()
        self.session.say("Cancelled")

    def escape(self) -> None:
        """Dismiss the problems, or else the box, or else stop the work, but not an export. The list gets the keys."""
        if self.session.problems:
            self.session.dismiss()
        elif self.workbench.pointing.area:
            self.workbench.pointing.dismiss()
        elif any(job.title for job in self.session.jobs.active()) and not self.workbench.exporting.busy:
            self.cancel()
        self.timeline.take_focus()

    def transcribe(self) -> None:
        """Transcribe as the hits panel is set."""
        self.set_task("transcribe")
        self.docks.show("Hits").transcribe()  # type: ignore[attr-defined]

    def load_hits(self) -> None:
        """Take the hits from a file, and show them."""
        self.set_task("transcribe")
        self.files.load_hits()

    def set_theme(self, name: str) -> None:
        """Use and remember a theme."""
        theme.apply(name)
        self.session.library.set_preference("theme", name)

    def show_help(self) -> None:
        """Open the sheet of keys."""
        (self.findChild(HelpSheet) or HelpSheet(self)).show()

    def show_about(self) -> None:
        """Say what this is, and where the labels are."""
        text = (
            f"{TITLE} {__version__}\n\nYour labels are kept in {readable(data_folder())}\n\n"
            "The bundled models were trained on recordings for non-commercial use, and are for such use only."
        )
        box = QMessageBox(QMessageBox.Icon.NoIcon, f"About {TITLE}", text, parent=self)
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.open()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if _paths(event.mimeData()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.workbench.opening.add(_paths(event.mimeData()))

    def closeEvent(self, event: QCloseEvent) -> None:
        if (
            not self.closed
            and self.workbench.exporting.busy
            and not confirm(self, "An export is still being written. Quit without it?")
        ):
            event.ignore()
        else:
            self.shut_down()

    def shut_down(self) -> None:
        """Remember the layout, and stop the sound, the timers and the workers."""
        if not self.closed:
            self.closed = True
            self._timer.stop()
            self.docks.save()
            self.welcome.remember_place()
            self.session.library.set_preference("task", self.task)
            self.session.library.set_preference("geometry", bytes(self.saveGeometry().toBase64().data()).decode())
            self.workbench.close()

    def _tick(self) -> None:
        if QApplication.activeModalWidget() is None:  # the song must not change under a dialog that is about it
            self.session.tick()
        self.transport.tick()
        self.status.tick()
        if self.session.open:
            self.timeline.tick()
        if self._analysing != self.workbench.opening.analysing:
            self._analysing = not self._analysing
            self.transport.refresh()
            self.advice.refresh()
            self.timeline.components.refresh()
            self.timeline.matrices.refresh()

    def _song_changed(self) -> None:
        if self.session.open:
            self._pages.setCurrentWidget(self.timeline)
            self._pages.removeWidget(self.welcome)  # or it would keep the window as wide as itself
            self.transport.show()
            self.task_bar.show()
            self.docks.lay_out()
            self.timeline.take_focus()
            self.workbench.learning.warm_up()

    def _focus_moved(self) -> None:
        if not self.closed:
            self.menus.update()

    def _list_changed(self) -> None:
        if self.session.open:
            self.setWindowTitle(f"{self.timeline.header.title} – {TITLE}".replace("[*]", "[*][*]"))
        before = self._listed
        self._listed = len(self.session.library.song_list)
        if self._listed > before + 1:
            self.docks.show("Songs")


def _paths(data: QMimeData) -> list[Path]:
    return [Path(url.toLocalFile()) for url in data.urls() if url.isLocalFile()]
