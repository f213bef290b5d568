import dataclasses
import json
import sys
import xml.etree.ElementTree as ElementTree

import numpy as np
import pytest
from driving import LEFT, NONE, click, drag, labels, pick, pixels, press
from PySide6.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent, QImage, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QAbstractSlider, QComboBox, QLabel, QScrollBar

from percussion_lab import methods
from percussion_lab.audio.decode import read_audio
from percussion_lab.gui.actions import ACTIONS
from percussion_lab.gui.dialogs.export import ExportDialog
from percussion_lab.gui.dialogs.files import save_picture
from percussion_lab.gui.dialogs.hits import HitsDialog
from percussion_lab.gui.help_sheet import HelpSheet
from percussion_lab.gui.menus import shortcuts
from percussion_lab.gui.panels.docks import PANELS
from percussion_lab.store.library import ChangeSet
from percussion_lab.transcribe.hit import Hit
from percussion_lab.transcribe.hit_files import read_hits
from percussion_lab.workbench.pictures import VIEWS


def test_the_empty_window_offers_a_demo_that_opens(windows):
    window = windows()
    assert "Percussion Lab" in window.windowTitle() and not window.menus.actions["export"].isEnabled()
    click(window.welcome.demo)
    window.settle()
    assert "Demo groove" in window.windowTitle() and window.session.analysis.percussive.any()


def test_a_dropped_song_opens_and_its_name_stays_text(song, windows):
    window, data = windows(), QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(song.rename(song.with_name("<b>x&y.wav"))))])
    window.dropEvent(QDropEvent(QPointF(9, 9), Qt.DropAction.CopyAction, data, LEFT, NONE))
    window.settle()
    assert window.windowTitle().startswith("<b>x&y.wav") and window.session.analysis
    window.session.complain("<i>bad</i>.wav")
    shown = [label for label in window.findChildren(QLabel) if "<" in label.text()]
    assert shown and all(label.textFormat() == Qt.TextFormat.PlainText for label in shown)


def test_clicks_select_and_label_rows_and_a_label_looks_unlike_a_prediction(window):
    rows, keys = window.timeline.components, window.workbench.rows.keys
    window.workbench.learning.set_paused(True)
    click(rows, rows.place_of(keys[2]))
    predicted, is_drum = pixels(rows), bool(window.session.analysis.percussive[2])
    click(rows, rows.place_of(keys[2], "drum" if is_drum else "not drum"))
    assert labels(window) == {keys[2]: is_drum} and pixels(rows) != predicted
    click(rows, rows.place_of(keys[4]), Qt.KeyboardModifier.ShiftModifier)
    click(rows, rows.place_of(keys[0]), Qt.KeyboardModifier.ControlModifier)
    click(rows, rows.place_of(keys[3], "not drum"))
    assert labels(window) == dict.fromkeys([keys[0], *keys[2:5]], False)
    click(rows, rows.place_of(keys[1], "mute"))
    assert window.workbench.listening.mixer.muted == {keys[1]}


def test_a_song_is_labelled_by_keyboard_alone_and_reopens_so(window, windows, song):
    first, second, _, fourth = window.workbench.rows.keys[:4]
    press(window, "not_drum", "drum", "down", "drum_stay", "clear", "undo", "up", "not_drum", "undo")
    assert labels(window) == {first: False, second: True, fourth: True}
    press(window, "retrain")
    window.settle()
    assert "prediction" in window.status.message.text() and "changed" in window.status.message.text()
    press(window, "accept")
    window.settle()
    before = window.session.analysis.drum_parts
    window.close()
    again = windows(song).session.analysis
    assert (again.labelled | again.shared).all() and (again.drum_parts == before).all()


def test_every_key_is_unique_listed_in_the_help_and_runs(window):
    keys = [sequence.toString() for action in ACTIONS.values() for sequence in shortcuts(action)]
    assert len(keys) == len(set(keys)) and "" not in keys
    asking = {"open", "open_folder", "export", "quit", "transcribe", "help"}
    asking |= {"export_all", "hear_reference", "hear_error", "click", "count_in", "loop_bar", "learn"}
    for name in (name for name, action in ACTIONS.items() if action.keys and name not in asking):
        ran, enabled = [], window.menus.actions[name].isEnabled()
        window.menus.actions[name].triggered.connect(lambda _=False, ran=ran: ran.append(True))
        press(window, name)
        assert bool(ran) == enabled, name
        if name in ("split", "merge"):
            window.settle()
    press(window, "help")
    text = window.findChild(HelpSheet).text.toPlainText()
    assert all(action.title in text for action in ACTIONS.values() if action.keys)
    assert not window.session.problems


def test_the_spectrogram_seeks_zooms_pans_and_reads_out(window):
    press(window, "task_listen")
    lane, view = window.timeline.spectrogram, window.timeline.view
    point = QPointF(lane.x_at(2.0), 60)
    click(lane, point)
    assert window.workbench.listening.position_s == pytest.approx(2.0, abs=0.02)
    lane.wheelEvent(
        QWheelEvent(point, point, QPoint(), QPoint(0, 480), LEFT, NONE, Qt.ScrollPhase.NoScrollPhase, False)
    )
    assert view.width_s < view.duration_s / 2 and lane.time_at(point.x()) == pytest.approx(2.0)
    drag(lane, point, point - QPointF(80, 0))
    assert lane.time_at(point.x() - 80) == pytest.approx(2.0, abs=0.02)
    window.settle()
    QTest.mouseMove(lane, point.toPoint())
    assert "Hz" in lane.readout.text() and "% drums" in lane.readout.text()
    ruler = window.timeline.ruler
    drag(ruler, QPointF(ruler.x_at(2.0), 9), QPointF(ruler.x_at(2.5), 9))
    assert window.workbench.listening.choice.region_s == pytest.approx((2.0, 2.5), abs=0.02)


def test_each_view_of_the_spectrogram_is_another_picture(window, analysed):
    window.workbench.comparing.load_reference(analysed.folder / "true-drums.wav")
    lane, pictures = window.timeline.spectrogram, set()
    for view in VIEWS:
        pick(lane.modes, view)
        window.settle()
        pictures.add(bytes(lane.grab(lane.plot.toRect()).toImage().constBits()))
    assert len(pictures) == len(VIEWS) and not window.session.problems


def test_hits_are_added_moved_and_deleted_with_the_mouse(window, answer, tmp_path):
    press(window, "hit_lanes")
    lanes = window.timeline.hits
    window.settle()
    QTest.mouseDClick(lanes, LEFT, NONE, lanes.place_of(1.0, "kick").toPoint())
    drag(lanes, lanes.place_of(1.0, "kick"), lanes.place_of(2.0, "snare"))
    (hit,) = window.session.transcription.hits
    assert (hit.time_s, hit.drum) == (pytest.approx(2.0, abs=0.02), "snare")
    lanes.setFocus()
    window.workbench.labelling.label(True)
    for _ in range(2):
        QTest.keyClick(lanes, Qt.Key.Key_Delete)
    assert not window.session.transcription.hits and labels(window)
    press(window, "undo")
    path = answer(tmp_path / "hits.txt")
    window.menus.actions["export_hits"].trigger()
    pick(window.findChild(HitsDialog).format, "Text (*.txt)")
    click(window.findChild(HitsDialog).export)
    window.settle()
    assert [each.drum for each in read_hits(path)] == ["snare"]
    window.workbench.transcribing.set_reference(path)
    window.workbench.transcribing.delete(hit)
    assert "Snare: F 0.00, 1 missed" in window.docks.show("Hits").scores.text()


def test_transcribing_fills_the_lanes_and_the_sensitivity_thins_them(window):
    press(window, "transcribe")
    window.settle()
    found = window.session.transcription
    assert len(found.hits) > 10 and window.timeline.hits.isVisible() and window.menus.actions["hear_kick"].isEnabled()
    doubtful = Hit(0.001, "snare", confidence=0.3)
    found = dataclasses.replace(found, candidates=(doubtful, *found.candidates))
    window.session.commit("", ChangeSet(transcriptions={window.session.open.song.id: found}))
    for percent in (95, 5):
        window.docks.panel("Hits").sliders["snare"].setValue(percent)
        assert (doubtful in window.session.transcription.hits) == (percent == 95)


def test_the_export_dialog_writes_stems_that_sum_to_the_mix(window, tmp_path):
    click(window.transport.buttons["export"])
    dialog = window.findChild(ExportDialog)
    dialog.folder.setText(str(tmp_path / "stems"))
    click(dialog.export)
    window.settle()
    total = sum(read_audio(tmp_path / "stems" / f"groove - {name}.wav").samples for name in ("drums", "rest"))
    np.testing.assert_allclose(total, window.session.open.audio.samples, atol=1e-6)


def test_the_decomposition_and_the_onsets_export_as_documented(window, answer, tmp_path):
    press(window, "not_drum")
    for action, name in [("export_decomposition", "d.npz"), ("export_onsets", "o.txt"), ("export_onsets", "o.csv")]:
        answer(tmp_path / name)
        window.menus.actions[action].trigger()
        window.settle()
    with np.load(tmp_path / "d.npz") as stored:
        header = json.loads(str(stored["header"]))
        assert stored["spectra_0"].shape[1] == len(stored["frequencies_hz"])
        np.testing.assert_allclose(
            np.loadtxt(tmp_path / "o.txt", usecols=1, delimiter="\t"), stored["onsets_s"], atol=1e-6
        )
        np.testing.assert_allclose(
            np.loadtxt(tmp_path / "o.csv", usecols=0, delimiter=","), stored["onsets_s"], atol=1e-6
        )
    assert header["settings"] == methods.SEPARATORS[header["method"]].settings().to_dict()
    assert (header["components"][0]["percussive"], header["components"][0]["label_source"]) == (False, "person")


def test_plots_export_as_png_and_svg(window, tmp_path):
    for picture in (window.timeline, window.docks.show("Inspector").basis):
        save_picture(picture, tmp_path / "plot.png")
        save_picture(picture, tmp_path / "plot.svg")
        image = QImage(str(tmp_path / "plot.png"))
        assert image.size() == picture.size() * 2 and len(set(bytes(image.constBits()))) > 50
        assert len(list(ElementTree.parse(tmp_path / "plot.svg").iter())) > 30


def test_every_methods_form_gives_back_its_defaults_and_a_change_is_analysed(window):
    panel = window.docks.show("Settings")
    for name, entry in methods.SEPARATORS.items():
        pick(panel.method, name)
        assert panel.form.values() == entry.settings().to_dict()
    pick(panel.method, "guided")
    panel.form.fields["rest_components"].setValue(3)
    before = len(window.session.analysis.components)
    click(panel.analyse)
    window.settle()
    assert window.session.analysis.record.spec.changes == {"rest_components": 3}
    assert len(window.session.analysis.components) < before and panel.convergence.listDataItems()


def test_the_model_panel_measures_and_its_threshold_and_points_act(window):
    keys = window.workbench.rows.keys
    press(window, "drum", "not_drum", "down")
    panel = window.docks.show("Model")
    for name, page in panel.pages.items():
        pick(panel.chooser, name)
        window.settle()
        click(panel.measure)
        window.settle()
        assert page.isVisible() and page.summary.text() and not window.session.problems
    item = page.points[True, False]
    click(page.plot.viewport(), QPointF(page.plot.mapFromScene(item.mapToScene(item.points()[0].pos()))))
    window.settle()
    assert window.session.selection == (keys[1],)
    line = next(iter(panel.pages.values())).threshold
    before = window.session.analysis.predicted.sum()
    line.setValue(0.99)
    line.sigPositionChangeFinished.emit(line)
    assert window.session.analysis.threshold == 0.99 and window.session.analysis.predicted.sum() < before


def test_the_library_panel_searches_corrects_and_deletes(window):
    press(window, "drum", "drum", "not_drum")
    panel = window.docks.show("Library")
    panel.search.setText("not groove")
    window.settle()
    panel.table.selectAll()
    click(panel.drum)
    assert list(labels(window).values()) == [True] * 3
    panel.search.clear()
    window.settle()
    panel.table.selectAll()
    panel.table.setFocus()
    QTest.keyClick(panel.table, Qt.Key.Key_Delete)
    assert not labels(window) and not window.session.analysis.labelled.any()
    press(window, "undo")
    assert len(labels(window)) == 3


def test_the_instrument_panel_scores_every_class_and_names_them(window):
    panel = window.docks.show("Instrument")
    for button, subject in [(panel.component, "Component"), (panel.region, "0.0 to")]:
        click(button)
        window.settle()
        assert panel.answer.text().startswith(subject)
        assert len(panel.identifying.scores) == 6 and all(
            name in panel.known.text() for name in panel.identifying.scores
        )


def test_all_panels_fit_a_small_screen_have_names_and_are_remembered_with_the_theme(window, windows, song):
    for name in PANELS:
        window.docks.show(name)
    window.menus.actions["light"].trigger()
    window.settle()
    assert window.minimumSizeHint().width() <= 960 and window.minimumSizeHint().height() <= 540
    for kind in (QAbstractButton, QComboBox, QAbstractSlider):
        for widget in (each for name in PANELS for each in window.docks.panel(name).findChildren(kind)):
            built_in = isinstance(widget, QScrollBar) or widget.metaObject().className().endswith(
                ("IconButton", "CornerButton")
            )
            assert built_in or (widget.accessibleName() and widget.toolTip()), widget
    window.close()
    again = windows(song)
    assert again.docks.docks["Library"].isVisible() and again.menus.actions["light"].isChecked()


def test_without_a_sound_device_it_says_why_and_labelling_works(song, windows, monkeypatch):
    monkeypatch.setitem(sys.modules, "sounddevice", None)
    window = windows(song)
    press(window, "play")
    window.settle()
    assert "No sound" in window.status.sound.text() and not window.workbench.listening.player.playing
    press(window, "drum")
    assert len(labels(window)) == 1
