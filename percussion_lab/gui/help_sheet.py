"""Every key and every gesture of the mouse."""

import html

from PySide6.QtCore import QSize
from PySide6.QtWidgets import QDialog, QTextBrowser, QWidget

from percussion_lab.gui import theme, widgets
from percussion_lab.gui.actions import MENUS, Action
from percussion_lab.gui.keys import native
from percussion_lab.gui.menus import keys_text

GESTURES = {
    "On the time axis": {
        "Click": "Go there",
        "Drag": "Pan",
        "Wheel": "Zoom time",
        "{Shift}+wheel": "Scroll time",
        "{Ctrl}+wheel": "Zoom frequency; so does the wheel on its axis",
        "Drag the ruler": "Mark a loop; so does {Shift}+drag in any lane",
        "Drag the overview": "Move the view",
    },
    "On the spectrogram, in Label": {
        "Point": "Name the component there",
        "Click": "Select it, and hear it from there",
        "Drag a box": "Make a component of a stroke, or mark the box",
        "Drag sideways": "Mark a stretch; a loop can be marked too",
        "Click a mark's name": "Pick it, to remove it; so does a right click on it",
        "{Ctrl}+click, {Ctrl}+drag": "Go there; pan",
    },
    "On the bars": {
        "Double-click": "Loop that bar",
        "Drag": "Loop those bars",
        "Right-click": "Start a bar there; correct the tempo or the metre",
    },
    "On the components": {
        "Click": "Select; on Drum, Not, M or S: label, mute or solo",
        "{Ctrl}+click": "Add to the selection",
        "{Shift}+click": "Select up to there",
        "Double-click": "Hear it alone",
        "Right-click": "A menu of what can be done to it",
        "Wheel": "Scroll the rows; with {Ctrl}, zoom time",
    },
    "In the hit lanes": {
        "Double-click": "Add a hit",
        "Drag": "Move it in time, or to another drum",
        "Right-click or {Del}": "Delete it",
        "{Left} or {Right}": "Move the selected hit by 5 ms",
        "{Up} or {Down}": "Move it to the next lane",
    },
    "In the panels": {
        "{Ctrl+A}": "Library, Songs: select all of their rows",
        "{D} or {N}": "Library: correct the selected labels",
        "{Del}": "Library, Songs: remove the selected rows",
        "Double-click": "Library: open the label's component",
        "{H}": "Library: hear it",
        "Click a plot": "Similarity: select the pair; training set: open the label",
        "Right-click": "Export a plot or a table",
        "{Esc}": "Give the keys back to the song",
        "Drop files": "Open songs or folders, anywhere in the window",
    },
}
"""What is not in the table of actions, for `native`."""
_SIZE = QSize(1240, 900)
_COLUMN_WIDTH = 380


class HelpSheet(QDialog):
    """It has as many columns as the screen has room for."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Keys and mouse")
        self.resize(_SIZE.boundedTo(parent.screen().availableSize() - QSize(40, 80)))
        self.text = QTextBrowser()
        self.text.setAccessibleName("Keys and mouse")
        self.setLayout(widgets.column(self.text))

    def show(self) -> None:
        """Write it in the present theme, and open it."""
        blocks = {
            title.replace("&", ""): [(keys_text(e), e.title) for e in entries if isinstance(e, Action) and e.keys]
            for title, entries in MENUS.items()
        }
        blocks = {title: rows for title, rows in blocks.items() if rows}
        for title, gestures in GESTURES.items():
            blocks[title] = [(native(gesture), native(effect)) for gesture, effect in gestures.items()]
        count = max(1, self.width() // _COLUMN_WIDTH)
        total = sum(len(rows) + 2 for rows in blocks.values())
        columns = [""] * count
        done = 0
        for title, rows in blocks.items():
            columns[(done + len(rows) // 2) * count // total] += _block(title, rows)
            done += len(rows) + 2
        cells = "".join(f'<td width="{100 // count}%"><table>{column}</table>' for column in columns)
        self.text.setHtml(f'<table cellspacing=12 width="100%"><tr>{cells}</table>')
        super().show()


def _block(title: str, rows: list[tuple[str, str]]) -> str:
    style = f"color:{theme.current().drum}; padding-right:12px; white-space:nowrap"
    lines = (f'<tr><td style="{style}">{html.escape(keys)}<td>{html.escape(text)}' for keys, text in rows)
    return f'<tr><td colspan=2 style="padding-top:8px"><b>{title}</b>' + "".join(lines)
