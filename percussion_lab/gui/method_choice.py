"""The drop-down of methods: the recommended ones, and a sub-menu for each paper's."""

from collections.abc import Callable, Mapping

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QMenu

from percussion_lab import methods
from percussion_lab.gui import widgets


class _MethodChoice(widgets.Choice):
    def __init__(self, table: Mapping[str, methods.Method]) -> None:
        super().__init__()
        self._table = table

    def showPopup(self) -> None:
        """A menu takes the flat list's place."""
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        recommended, by_paper = methods.menu(self._table)
        self._fill(menu, recommended)
        menu.addSeparator()
        for paper, names in by_paper.items():
            self._fill(menu.addMenu(paper), names)
        menu.aboutToHide.connect(self.hidePopup)
        menu.popup(self.mapToGlobal(self.rect().bottomLeft()))

    def _fill(self, menu: QMenu, names: list[str]) -> None:
        menu.setToolTipsVisible(True)
        for name in names:
            action = menu.addAction(name)
            action.setToolTip(self._table[name].summary)
            action.setCheckable(True)
            action.setChecked(name == self.currentData())
            action.triggered.connect(lambda _=False, name=name: self._pick(name))

    def _pick(self, name: str) -> None:
        widgets.show_choice(self, name)
        self.activated.emit(self.currentIndex())


def method_choice(name: str, table: Mapping[str, methods.Method], chosen: Callable[[str], object]) -> QComboBox:
    """A `widgets.choice` of `SEPARATORS` or `TRANSCRIBERS`."""
    return widgets.choice(name, list(table), chosen, _MethodChoice(table))
