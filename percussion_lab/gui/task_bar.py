"""The second toolbar: the tasks, and the controls of the one that is shown."""

from collections.abc import Mapping

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QToolBar, QToolButton, QWidget

from percussion_lab.gui import widgets
from percussion_lab.gui.tasks import TASKS


class TaskBar(QToolBar):
    """`buttons` are by their actions' names."""

    def __init__(self, actions: Mapping[str, QAction]) -> None:
        super().__init__("Tasks", movable=False)
        self.setObjectName("tasks")
        self.toggleViewAction().setVisible(False)
        self.buttons: dict[str, QToolButton] = {}
        self._groups: dict[str, QAction] = {}
        for name, task in TASKS.items():
            tab = self.buttons[f"task_{name}"] = widgets.action_button(actions[f"task_{name}"], task.title)
            tab.setObjectName("task")
            self.addWidget(tab)
        self.addSeparator()
        for name, task in TASKS.items():
            layout = widgets.row()
            layout.setSpacing(3)
            for group in task.controls:
                for action, text in group.items():
                    self.buttons[action] = widgets.action_button(actions[action], text)
                    layout.addWidget(self.buttons[action])
                layout.addSpacing(10)
            controls = QWidget()
            controls.setLayout(layout)
            self._groups[name] = self.addWidget(controls)

    def show_task(self, task: str) -> None:
        """Show that task's controls alone."""
        for name, group in self._groups.items():
            group.setVisible(name == task)
