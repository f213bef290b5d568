"""Keys act on what has the focus, and are named as the system names them."""

import ast
import re
from pathlib import Path

import pytest
from driving import LEFT, NONE, click, labels, press
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QAction, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLabel, QWidget

from percussion_lab.gui import keys
from percussion_lab.gui.help_sheet import GESTURES, HelpSheet
from percussion_lab.gui.panels.docks import PANELS
from percussion_lab.gui.tasks import TASKS


def test_in_the_library_select_all_and_a_label_key_correct_its_rows_alone(window):
    first, second, third = window.workbench.rows.keys[:3]
    press(window, "drum", "drum", "panel_Library")
    window.settle()
    press(window, "select_all", "not_drum", "split", "mute")
    assert not window.menus.actions["accept"].isEnabled()
    window.settle()
    assert labels(window) == {first: False, second: False} and window.session.selection == (third,)
    assert not window.workbench.listening.mixer.muted and not window.session.analysis.annotations.edits
    press(window, "cancel", "drum")
    assert labels(window) == {first: False, second: False, third: True}


def test_in_the_song_list_the_keys_select_and_remove_songs(window):
    press(window, "drum_stay", "panel_Songs")
    window.settle()
    press(window, "select_all", "not_drum", "clear")
    assert list(labels(window).values()) == [True] and len(window.session.selection) == 1
    assert not window.session.library.song_list


def test_rows_that_are_out_of_sight_are_not_labelled(window):
    press(window, "hear_component", "task_listen", "drum", "select_all", "accept", "task_transcribe", "not_drum")
    assert not labels(window) and window.workbench.listening.choice.stem == "mix"


@pytest.mark.parametrize("place", ["spectrogram", "settings"])
def test_a_number_field_keeps_only_the_keys_of_a_number(window, place):
    press(window, "task_inspect")
    panel = window.docks.show("Settings")
    window.settle()
    field = window.timeline.spectrogram.top if place == "spectrogram" else panel.form.fields["iterations"]
    field.setFocus()
    field.selectAll()
    QTest.keyClicks(field, "23")
    press(window, "drum")
    assert field.value() == 23 and len(labels(window)) == 1 and window.workbench.listening.choice.stem == "mix"
    played = []
    window.menus.actions["play"].triggered.connect(lambda: played.append(True))
    field.setFocus()
    press(window, "play")
    assert played
    field.setFocus()
    QTest.keyClick(field, Qt.Key.Key_Return)
    press(window, "hear_drums")
    assert window.workbench.listening.choice.stem == "drums"
    field.setFocus()
    click(field, QPointF(field.width() - 5, 4))
    press(window, "hear_rest")
    assert field.value() > 23 and window.workbench.listening.choice.stem == "rest"


def test_the_wheel_does_not_change_the_method(window):
    point = QPointF(9, 9)
    wheel = QWheelEvent(point, point, QPoint(), QPoint(0, -120), LEFT, NONE, Qt.ScrollPhase.NoScrollPhase, False)
    QApplication.sendEvent(window.transport.method, wheel)
    assert window.transport.method.currentData() == window.workbench.opening.spec.method == "guided"


def test_on_macos_no_text_names_a_key_of_other_systems(song, windows, monkeypatch):
    symbols = {"Ctrl+": "⌘", "Shift+": "⇧", "Alt+": "⌥"}
    monkeypatch.setattr(keys, "spelled", lambda text: re.sub(r"\w+\+", lambda found: symbols[found[0]], text))
    window = windows(song)
    texts = []
    for name in TASKS:
        window.set_task(name)
        texts.append(window.advice.text.text())
    for name in PANELS:
        window.docks.panel(name)
    window.show_help()
    sheet = window.findChild(HelpSheet).text.toPlainText()
    texts += [sheet, *(each.text() for each in window.findChildren(QLabel))]
    texts += [each.toolTip() for kind in (QWidget, QAction) for each in window.findChildren(kind)]
    assert "⌘+click" in sheet and "⌘O" in window.welcome.open.toolTip()
    assert [text for text in texts if re.search(r"Ctrl|Shift|Alt\b|[{}]", text)] == []
    assert all(keys.native(effect) in sheet for gestures in GESTURES.values() for effect in gestures.values())


def test_every_text_with_a_modifier_is_marked_for_spelling():
    for path in Path(keys.__file__).parent.rglob("*.py"):
        tree = ast.parse(path.read_text(encoding="utf-8"))
        documentation = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
        for node in ast.walk(tree):
            if isinstance(node, ast.Constant) and isinstance(node.value, str) and node not in documentation:
                prose = re.search(r"[a-z]+ [a-z]+", node.value)
                assert not (prose and re.search(r"(?<!\{)\b(Ctrl|Alt)\b", node.value)), (path.name, node.value)


def test_macos_gets_quit_and_about_for_its_application_menu_and_guesses_nothing(windows):
    actions = windows().menus.actions
    roles = {
        name: action.menuRole() for name, action in actions.items() if action.menuRole() != QAction.MenuRole.NoRole
    }
    assert roles == {"quit": QAction.MenuRole.QuitRole, "about": QAction.MenuRole.AboutRole}
