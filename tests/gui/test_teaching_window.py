"""Pointing, marks, Learn, profiles and other separators' stems, through the real widgets."""

import importlib.util
import threading

import numpy as np
import pytest
from driving import LEFT, click, drag, labels, pick, pixels, press
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QContextMenuEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QInputDialog, QLabel, QMessageBox

from percussion_lab import methods
from percussion_lab.audio.decode import read_audio
from percussion_lab.batch.processes import Workers
from percussion_lab.errors import LabError
from percussion_lab.separate.separation import render_whole
from percussion_lab.store import analysis_spec
from percussion_lab.store.analysis_spec import AnalysisSpec

CTRL = Qt.KeyboardModifier.ControlModifier


@pytest.fixture
def questions(monkeypatch):
    """The texts of the questions asked. They are answered Yes while `questions.agree` is set."""

    class Questions(list):
        agree = False

    def answer(box):
        assert box.textFormat() == Qt.TextFormat.PlainText
        asked.append(box.text())
        return QMessageBox.StandardButton.Yes if asked.agree else QMessageBox.StandardButton.No

    asked = Questions()
    monkeypatch.setattr(QMessageBox, "exec", answer)
    return asked


def at(window, time_s, frequency_hz):
    lane = window.timeline.spectrogram
    return QPointF(lane.x_at(time_s), lane.y_at(frequency_hz))


def offered(window):
    return [name for name, button in window.offer.buttons.items() if button.isVisible()]


def drums(window):
    analysis = window.session.analysis
    return render_whole(analysis.separation, analysis.audio, analysis.drum_parts).samples


def choose(window, name):
    assert window.menus.actions[name].isEnabled()
    window.menus.actions[name].trigger()
    window.settle()


def test_pointing_names_selects_and_plays_a_component_and_its_label_stays_there(window):
    lane, listening = window.timeline.spectrogram, window.workbench.listening
    played = []
    listening.player.play = lambda: played.append(listening.position_s)
    point = QPointF(at(window, 1.5, 900).toPoint())
    key, _ = window.workbench.labelling.owner(lane.time_at(point.x()), lane.frequency_at(point.y()))
    assert window.session.selection != (key,)
    QTest.mouseMove(lane, point.toPoint())
    assert lane.owner.isVisible() and lane.owner.text().startswith(f"Component {key}:")
    click(lane, point)
    assert window.session.selection == (key,) and listening.choice.stem == "component"
    assert played == [pytest.approx(1.25, abs=0.02)]
    press(window, "drum")
    assert labels(window) == {key: True} and window.session.selection == (key,)

    click(lane, at(window, 2, 60), CTRL)
    assert window.session.selection == (key,) and listening.position_s == pytest.approx(2, abs=0.02)
    window.timeline.view.show(1, 1)
    QTest.mousePress(lane, LEFT, CTRL, at(window, 1.6, 900).toPoint())
    QTest.mouseMove(lane, at(window, 1.4, 900).toPoint())
    QTest.mouseRelease(lane, LEFT, CTRL, at(window, 1.6, 900).toPoint())
    assert window.timeline.view.start_s == pytest.approx(1.2, abs=0.02) and not offered(window)

    for task, selects in (("task_listen", False), ("task_inspect", True)):
        window.session.select([])
        press(window, task)
        click(lane, at(window, 1.5, 900))
        assert bool(window.session.selection) == selects and len(played) == 1
        assert listening.position_s == pytest.approx(1.5, abs=0.02)


def test_a_box_offers_a_component_and_marks_beside_it(window):
    lane, marking = window.timeline.spectrogram, window.workbench.marking
    drag(lane, at(window, 0.7, 100), at(window, 0.45, 6000))
    assert offered(window) == ["new_component", "no_drums", "only_drums"]
    corner = lane.mapFrom(window.timeline, window.offer.pos())
    assert 0 < corner.x() - lane.x_at(0.7) < 12 and lane.rect().contains(corner)
    window.timeline.view.show(0, 1)
    window.workbench.listening.seek(2.5)
    window.timeline.tick()
    assert window.timeline.view.start_s == 0 and offered(window)
    press(window, "fit", "cancel")
    assert not offered(window) and not window.menus.actions["no_drums"].isEnabled()

    drag(lane, at(window, 0.45, 6000), at(window, 0.7, 100))
    press(window, "new_component")
    window.settle()
    assert window.session.selection == ("n1",) and window.workbench.listening.choice.stem == "component"

    drag(lane, at(window, 0.2, 4000), at(window, 2.8, 1))
    assert offered(window) == ["no_drums", "only_drums"]
    click(window.offer.buttons["only_drums"])
    (mark,) = marking.marks
    assert mark.drums and not offered(window)
    assert (mark.start_s, mark.stop_s, mark.low_hz, mark.high_hz) == pytest.approx((0.2, 2.8, 0, 4000), rel=0.04)
    inside = at(window, 1, 500).toPoint()
    QApplication.sendEvent(lane, QContextMenuEvent(QContextMenuEvent.Reason.Mouse, inside, lane.mapToGlobal(inside)))
    assert offered(window) == ["remove_marks"]
    click(window.offer.dismiss)
    assert not offered(window)
    click(lane, lane.tags()[mark].center())
    assert offered(window) == ["remove_marks"]
    click(window.offer.buttons["remove_marks"])
    assert not marking.marks and not lane.tags()


def test_a_stretch_and_a_loop_are_marked_also_without_components(window):
    timeline, marking = window.timeline, window.workbench.marking
    window.workbench.opening.analyse(AnalysisSpec("median"))
    window.settle()
    overview = pixels(timeline.overview)
    drag(timeline.spectrogram, at(window, 0.2, 900), at(window, 1, 900))
    assert offered(window) == ["no_drums", "only_drums"]
    press(window, "no_drums")
    assert np.abs(drums(window)[15000:38000]).max() < 1e-4 and pixels(timeline.overview) != overview

    drag(timeline.ruler, QPointF(timeline.ruler.x_at(1.5), 9), QPointF(timeline.ruler.x_at(2), 9))
    press(window, "loop_clear")
    assert not offered(window)
    drag(timeline.ruler, QPointF(timeline.ruler.x_at(2), 9), QPointF(timeline.ruler.x_at(2.5), 9))
    assert offered(window) == ["no_drums", "only_drums"]
    press(window, "cancel", "only_drums")
    assert [(mark.drums, mark.is_box) for mark in marking.marks] == [(False, False), (True, False)]
    assert marking.marks[1].start_s == pytest.approx(2, abs=0.02)
    press(window, "remove_marks")
    assert [mark.drums for mark in marking.marks] == [False]


def test_learn_says_what_it_did_is_compared_with_the_song_as_it_came_and_is_undone(window, brief_learning):
    session, buttons, lane = window.session, window.task_bar.buttons, window.timeline.spectrogram
    unaided, first = drums(window), session.analysis.record.id
    drag(lane, at(window, 0.2, 900), at(window, 1, 900))
    press(window, "no_drums", "not_drum", "learn")
    window.status.tick()
    assert window.status.cancel.isVisible()
    click(window.status.cancel)
    window.settle()
    assert session.analysis.record.id == first and "nothing learned yet" in window.profile.text()

    click(buttons["learn"])
    window.settle()
    assert "1 label and 1 mark" in window.advice.text.text() and "moved" in window.advice.text.text()
    assert "guide on" in window.profile.text()
    taught = drums(window)
    window.workbench.listening.seek(1.5)
    press(window, "as_it_came")
    window.settle()
    assert window.workbench.listening.choice.stem == "drums" and "moved" in window.status.message.text()
    press(window, "hear_rest", "drum")
    assert buttons["as_it_came"].isChecked() and window.transport.buttons["hear_rest"].isChecked()
    assert lane.request().analysis is session.analysis and lane.mode == "tinted" and not lane.tags()
    assert "guide off" in window.profile.text() and list(labels(window).values()) == [False]
    assert window.timeline.bar.offer.isHidden() and not window.workbench.labelling.offers
    np.testing.assert_array_equal(drums(window), unaided)
    click(buttons["as_it_came"])
    np.testing.assert_array_equal(drums(window), taught)
    assert window.workbench.listening.position_s == 1.5

    click(window.advice.undo)
    assert session.analysis.record.id == first and window.advice.undo.isHidden()


def test_profiles_are_made_renamed_switched_exchanged_and_deleted(window, answer, questions, monkeypatch, tmp_path):
    library = window.session.library
    for action, name in (("new_profile", "Congas"), ("rename_profile", "<b>R&B")):
        monkeypatch.setattr(QInputDialog, "getText", lambda *_, name=name, **__: (name, True))
        choose(window, action)
    assert "Profile: <b>R&&B" in window.profile.text()
    press(window, "drum", "drum")
    window.workbench.marking.add(False, (0, 1))
    assert window.docks.show("Library").count.text() == "2 of 2 labels in the profile <b>R&B"

    click(window.profile)
    menu = window.menus.profile_menu
    assert menu.isVisible() and "worse" in menu.findChild(QLabel).text()
    assert not window.menus.actions["other_songs"].isChecked()
    switch = menu.actions()[0].menu()
    switch.aboutToShow.emit()
    menu.close()
    assert [(each.text(), each.isChecked()) for each in switch.actions()] == [("Default", False), ("<b>R&&B", True)]
    choose(window, "other_songs")
    assert library.profile.for_other_songs and window.menus.actions["other_songs"].isChecked()
    switch.actions()[0].trigger()
    assert "Default" in window.profile.text() and not labels(window)
    switch.actions()[1].trigger()

    answer(tmp_path / "profile.npz")
    choose(window, "export_profile")
    choose(window, "delete_profile")
    assert "2 labels and 1 mark" in questions[0] and len(library.profiles) == 2
    questions.agree = True
    choose(window, "delete_profile")
    assert not labels(window) and not window.menus.actions["delete_profile"].isEnabled()
    choose(window, "import_profile")
    assert library.profile.name == "<b>R&B" and len(labels(window)) == 2


def test_a_suspect_label_is_listed_heard_and_corrected(window):
    press(window, "accept")
    window.workbench.labelling.label(True, ["24"])
    window.session.select(["1"])
    window.settle()
    assert "suspect" in window.profile.text()
    choose(window, "suspects")
    panel = window.docks.panel("Library")
    keys = [label.id.component for label in panel.model.labels]
    assert len(keys) == len(window.workbench.profiles.suspects) < 10
    click(panel.table.viewport(), QPointF(panel.table.visualRect(panel.model.index(keys.index("24"), 1)).center()))
    press(window, "audition")
    window.settle()
    assert window.session.selection == ("24",) and window.workbench.listening.choice.stem == "component"
    press(window, "not_drum")
    window.settle()
    assert labels(window)["24"] is False and "24" not in [label.id.component for label in panel.model.labels]


def test_a_song_starts_from_another_separators_stem_and_from_the_guide_again(window, analysed, answer, monkeypatch):
    monkeypatch.setattr(Workers, "run", lambda workers, work, progress: work(progress))
    first, stem_id, threads = window.session.analysis.record.id, analysis_spec.stem_id, []
    monkeypatch.setattr(
        analysis_spec, "stem_id", lambda stem: threads.append(threading.current_thread()) or stem_id(stem)
    )
    stem = read_audio(answer(analysed.folder / "true-drums.wav")).samples
    assert not window.menus.actions["from_guide"].isEnabled()
    choose(window, "from_stem")
    assert threads and threading.main_thread() not in threads
    assert np.square(drums(window) - stem).sum() < 1e-4 * np.square(stem).sum()
    assert "from a stem" in window.timeline.header.facts.text()
    panel = window.docks.show("Settings")
    panel.form.fields["rest_components"].setValue(3)
    click(panel.analyse)
    window.settle()
    assert window.session.analysis.record.spec.title == "guided rest_components=3 from a stem"
    choose(window, "from_guide")
    assert window.session.analysis.record.id == first


def test_demucs_asks_before_a_download_and_explains_a_missing_extra(window, questions, monkeypatch, qtbot):
    started = []
    monkeypatch.setattr(window.session.jobs, "start", lambda queue, *_, **options: started.append(options.get("title")))
    find_spec = importlib.util.find_spec
    monkeypatch.setattr(importlib.util, "find_spec", lambda name, *more: name != "demucs" and find_spec(name, *more))
    with qtbot.captureExceptions() as raised:
        pick(window.transport.method, "demucs")
    assert raised[0][0] is LabError and "./run setup demucs" in str(raised[0][1])
    assert window.transport.method.currentData() == "guided"

    monkeypatch.setattr(methods, "check_ready", lambda *_: "The model will be downloaded once")
    pick(window.transport.method, "demucs")
    assert "downloaded once" in questions[0] and "Analysing with demucs" not in started
    assert window.transport.method.currentData() == window.workbench.opening.spec.method == "guided"
    questions.agree = True
    pick(window.transport.method, "demucs")
    assert len(questions) == 2 and "Analysing with demucs" in started
