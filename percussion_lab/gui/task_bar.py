"""The second toolbar: the tasks, and the controls of the one that is shown."""

from collections.abc import Mapping

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QSizePolicy, QToolBar, QToolButton, QWidget

from percussion_lab.gui import widgets
from percussion_lab.gui.speed import Speed
from percussion_lab.gui.tasks import SPEED, TASKS
from percussion_lab.workbench.workbench import Workbench


class TaskBar(QToolBar):
    """`buttons` are by their actions' names."""

    def __init__(self, workbench: Workbench, actions: Mapping[str, QAction]) -> None:
        super().__init__("Tasks", movable=False)
        self.setObjectName("tasks")
        self.toggleViewAction().setVisible(False)
        self.buttons: dict[str, QToolButton] = {}
        self._groups: dict[str, list[QAction]] = {}
        self.speed = Speed(workbench)
        for name, task in TASKS.items():
            tab = self.buttons[f"task_{name}"] = widgets.action_button(actions[f"task_{name}"], task.title)
            tab.setObjectName("task")
            self.addWidget(tab)
        self.addSeparator()
        for name, task in TASKS.items():
            # A widget for each group, so that a narrow window folds away only the last ones.
            self._groups[name] = [self.addWidget(self._group(group, actions)) for group in task.controls]

    def show_task(self, task: str) -> None:
        """Show that task's controls alone."""
        for name, groups in self._groups.items():
            for group in groups:
                group.setVisible(name == task)

    def _group(self, texts: Mapping[str, str], actions: Mapping[str, QAction]) -> QWidget:
        layout = widgets.row()
        layout.setSpacing(3)
        layout.setContentsMargins(0, 0, 10, 0)
        for name, text in texts.items():
            if name == SPEED:
                layout.addWidget(self.speed)
            else:
                self.buttons[name] = widgets.action_button(actions[name], text)
                layout.addWidget(self.buttons[name])
        group = QWidget()
        group.setLayout(layout)
        group.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Preferred)
        return group
