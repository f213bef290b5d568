"""The first minute, the arrangement by task, and going from song to song."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from driving import LEFT, NONE, click, labels, pick, press
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QFileDialog

from percussion_lab import methods
from percussion_lab.audio.decode import read_audio
from percussion_lab.audio.demo import demo_song
from percussion_lab.audio.encode import write_audio
from percussion_lab.gui.dialogs.export import ExportDialog
from percussion_lab.gui.tasks import TASKS
from percussion_lab.gui.timeline.component_row import HEIGHT
from percussion_lab.store.analysis_spec import AnalysisSpec


def open_panels(window):
    return {name for name, dock in window.docks.docks.items() if not dock.isHidden()}


def drop(window, *paths):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
    window.dropEvent(QDropEvent(QPointF(9, 9), Qt.DropAction.CopyAction, data, LEFT, NONE))
    window.settle()


@pytest.fixture
def album(song, tmp_path):
    """Two songs that are both called mixture; the first is analysed."""
    paths = [tmp_path / "album" / name / "mixture.wav" for name in ("one", "two")]
    write_audio(paths[1], demo_song(1).mix)
    paths[0].parent.mkdir()
    shutil.copy(song, paths[0])
    return paths


def test_the_first_view_is_the_spectrogram_the_components_and_one_hint(window, windows, song):
    timeline = window.timeline
    assert not open_panels(window) and timeline.components.isVisible() and timeline.spectrogram.plot.width() > 1100
    assert not any(lane.isVisible() for lane in (timeline.hits, timeline.onsets, timeline.matrices))
    assert "no drums" in window.transport.buttons["hear_rest"].text() and "to play" in window.advice.text.text()
    click(window.advice.dismiss)
    assert window.advice.isHidden()
    window.close()
    again = windows(song)
    assert again.advice.isHidden()
    again.menus.actions["hints"].trigger()
    assert again.advice.isVisible()


def test_each_task_has_its_own_lanes_and_panels_and_fits_a_screen_at_double_scale(window, windows, song):
    song = song.rename(song.with_stem("a very long name " * 9))
    drop(window, song)
    window.close()
    window = windows(song)
    window.resize(960, 500)
    for name, task in TASKS.items():
        click(window.task_bar.buttons[f"task_{name}"])
        window.settle()
        lanes = {
            lane for lane in ("bars", "onsets", "hits", "components") if getattr(window.timeline, lane).isVisible()
        }
        assert lanes == set(task.lanes) and open_panels(window) == set(task.panels)
        assert (window.width(), window.height()) == (960, 500)
        buttons = [
            window.task_bar.buttons.get(action, window.task_bar.speed) for group in task.controls for action in group
        ]
        assert all(button.isVisible() for button in [*buttons, *window.transport.buttons.values()])
    press(window, "matrices", "panel_Songs")
    QTest.mouseMove(window.timeline.spectrogram, window.timeline.spectrogram.plot.center().toPoint())
    window.settle()
    assert (window.width(), window.height()) == (960, 500)
    press(window, "panel_Songs", "task_label", "panel_Model", "panel_Songs", "task_listen")
    assert open_panels(window) == {"Songs"}
    press(window, "task_label")
    window.close()
    assert open_panels(windows(song)) == {"Model", "Songs"}


def test_the_start_page_goes_on_where_one_left_off(window, windows):
    key = window.workbench.rows.keys[7]
    press(window, "drum", "task_inspect")
    window.session.select([key])
    window.workbench.listening.seek(3.0)
    window.timeline.view.show(2, 1.5)
    window.close()
    again = windows()
    recent = again.welcome.recent
    assert recent.item(0).text() == "groove.wav\nleft off at 0:03 · 1 of 30 labelled"
    click(recent.viewport(), QPointF(30, 10))
    again.settle()
    assert (again.task, again.session.selection, again.workbench.listening.position_s) == ("inspect", (key,), 3.0)
    assert (again.timeline.view.start_s, again.timeline.view.stop_s) == (2, 3.5)


def test_a_drop_opens_the_first_good_file_and_notices_go_with_their_song(album, windows, tmp_path):
    (tmp_path / "bad.mp3").write_text("<html>")
    window = windows()
    pick(window.timeline.bar.sorts, "Effect on the sound")
    drop(window, tmp_path / "bad.mp3", *album)
    assert window.windowTitle().startswith("one / mixture.wav") and "bad.mp3" in window.problems.text.text()
    songs = window.docks.panel("Songs").songs
    assert [songs.item(row).text().split("\n")[0] for row in (1, 2)] == ["one / mixture.wav", "two / mixture.wav"]
    for step in ("drum", "next_song"):
        analysis = window.session.analysis
        if step == "drum":
            assert window.session.current == analysis.review_order[0]
        press(window, step)
        window.settle()
    assert window.session.current == window.session.analysis.review_order[0] == window.workbench.rows.places[0]
    assert window.windowTitle().startswith("two / mixture.wav") and window.problems.isHidden()
    library = window.docks.show("Library").model
    assert library.data(library.index(0, 0)) == "one / mixture.wav"


def test_the_method_stays_from_song_to_song_or_the_window_says_why_not(album, windows):
    window = windows()
    drop(window, *album)
    press(window, "drum", "next_song")
    window.settle()
    press(window, "previous_song")
    window.settle()
    pick(window.transport.method, "median")
    window.settle()
    assert not window.timeline.components.isVisible() and window.timeline.spectrogram.height() > 450
    press(window, "next_song")
    window.settle()
    assert window.transport.method.currentData() == "median" and window.advice.switch.isHidden()
    press(window, "previous_song")
    window.settle()
    assert window.transport.method.currentData() == "guided" and "not with median" in window.advice.text.text()
    click(window.advice.switch)
    window.settle()
    assert window.session.analysis.record.spec.method == "median" and window.advice.switch.isHidden()
    window.close()
    assert windows(album[1]).session.analysis.record.spec.method == "median"


def test_the_starter_set_is_on_or_off_for_every_method_and_a_setting_resets(window):
    form = window.docks.show("Model").form
    window.settle()
    assert not any(button.isVisible() for button in form.resets.values())
    click(form.fields["use_starter"], QPointF(6, form.fields["use_starter"].height() / 2))
    window.settle()
    assert not any(window.workbench.learning.settings(method).use_starter for method in ("guided", "nmf-svm", "isa"))
    assert [name for name, button in form.resets.items() if button.isVisible()] == ["use_starter"]
    click(form.resets["use_starter"])
    window.settle()
    assert window.workbench.learning.settings("nmf-svm").use_starter and form.resets["use_starter"].isHidden()
    settings = window.docks.show("Settings")
    pick(settings.method, "nmf-svm")
    window_length = settings.form.fields["window"]
    assert (window_length.accessibleName(), window_length.text()) == ("Window length", "4096 samples")


def test_advancing_keeps_the_next_rows_in_sight_and_a_click_moves_nothing(window):
    rows, keys = window.timeline.components, window.workbench.rows.keys
    for _ in range(15):
        press(window, "down")
    assert rows.bar.value() > 0 and rows.place_of(keys[18]).y() + HEIGHT / 2 <= rows.height()
    before = rows.bar.value()
    click(rows, rows.place_of(keys[18]))
    assert window.session.selection == (keys[18],) and rows.bar.value() == before


def test_a_shared_component_shows_one_figure(window):
    analysis = window.session.analysis
    place = int(np.flatnonzero(analysis.shared)[0])
    window.session.select([analysis.components[place].key])
    inspector = window.docks.show("Inspector")
    window.settle()
    for text in (window.timeline.components.accessibleDescription(), inspector.heading.text() + inspector.facts.text()):
        assert f"{analysis.drum_parts[place]:.0%} goes to the drums" in text and "onfidence" not in text


def test_a_song_in_sections_lists_one_section_at_a_time(window):
    rows = window.workbench.rows
    window.workbench.opening.analyse(AnalysisSpec("nmf-svm", {"section_s": 2.0, "hop": 1024, "nmf.components": 4}))
    window.settle()
    press(window, "fit")
    assert len(rows.sections) > 1 and rows.keys == ["1.1", "1.2", "1.3", "1.4"]
    pick(window.timeline.bar.sections, "1")
    assert rows.keys == ["2.1", "2.2", "2.3", "2.4"] and window.session.selection == ("2.1",)
    assert window.timeline.view.start_s == pytest.approx(rows.sections[1][0], abs=0.05)
    window.timeline.view.show(0, 0.5)
    assert rows.keys == ["1.1", "1.2", "1.3", "1.4", "2.1"]  # what a key would label stays in sight
    window.session.select(["2.3"])
    assert rows.keys == ["2.1", "2.2", "2.3", "2.4"] and window.timeline.bar.sections.currentIndex() == 1


def test_all_songs_of_the_list_are_exported_as_labelled_and_a_bad_one_is_named(album, windows, tmp_path):
    (tmp_path / "bad.mp3").write_text("<html>")
    window = windows()
    drop(window, album[0], tmp_path / "bad.mp3", album[1])
    press(window, "select_all", "not_drum", "export_all")
    dialog = window.findChild(ExportDialog)
    dialog.folder.setText(str(tmp_path / "out"))
    click(dialog.export)
    window.settle()
    assert "2 of 3 songs" in window.status.message.text() and "bad.mp3" in window.problems.text.text()
    assert len(labels(window)) == 30
    for path in album:
        drums, rest = (
            read_audio(each).samples for each in sorted((tmp_path / "out" / path.parent.name).rglob("*.wav"))
        )
        np.testing.assert_allclose(drums + rest, read_audio(path).samples, atol=1e-6)
        assert path is album[1] or not drums.any()


def test_the_method_menu_is_short_and_has_the_others_under_their_papers(window):
    box = window.transport.method
    QTest.mouseClick(box, Qt.MouseButton.LeftButton)
    menu = QApplication.activePopupWidget()
    entries = [action for action in menu.actions() if action.text()]
    assert [each.text() for each in entries] == ["guided", "nmf-svm", "demucs", *methods.PAPERS[1:]]
    by_paper = {action.text(): action for each in entries if each.menu() for action in each.menu().actions()}
    assert len(by_paper) + 3 == len(methods.SEPARATORS)
    by_paper["spectral-modulation"].trigger()
    menu.close()
    window.settle()
    assert window.session.analysis.record.spec.method == box.currentData() == "spectral-modulation"


def test_the_first_file_dialog_starts_at_the_song_and_the_next_where_that_ended(window, song, tmp_path, monkeypatch):
    starts = []

    def dialog(parent, title, folder, kinds):
        starts.append(folder)
        return str(tmp_path / "stems" / "drums.wav"), ""

    monkeypatch.setattr(QFileDialog, "getOpenFileName", dialog)
    window.files.ask_file("", "")
    window.files.ask_file("", "")
    assert starts == [str(song.parent), str(tmp_path / "stems")]


def test_the_first_file_dialog_over_the_demo_starts_at_home(windows, monkeypatch):
    window = windows()
    window.workbench.opening.open_demo()
    window.settle()
    starts = []
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda parent, title, folder: starts.append(folder))
    window.files.ask_folder("")
    assert window.session.open and starts == [str(Path.home())]
