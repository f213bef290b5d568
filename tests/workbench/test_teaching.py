import time

import numpy as np
import pytest
from lab import settle, wait_until

from percussion_lab import api, methods
from percussion_lab.audio.decode import read_audio
from percussion_lab.cli.main import main
from percussion_lab.errors import LabError
from percussion_lab.progress import no_progress
from percussion_lab.separate.marks import Mark
from percussion_lab.separate.separation import render_whole
from percussion_lab.workbench import pictures
from percussion_lab.workbench.teaching import LEARN


def drums_of(workbench):
    analysis = workbench.session.analysis
    return render_whole(analysis.separation, analysis.audio, analysis.drum_parts).samples


def classes(workbench):
    return sorted(label.percussive for label in workbench.session.analysis.annotations.labels.values())


def teach(workbench):
    workbench.labelling.label(True, ["1", "19"])
    workbench.labelling.label(False, ["20"])
    workbench.session.select(["1"])
    workbench.labelling.name("kick")
    workbench.marking.add(False, (0, 1))
    settle(workbench)
    workbench.teaching.learn()
    settle(workbench)
    assert not workbench.session.problems


def test_a_mark_is_heard_seen_saved_exported_and_undone(workbench, workbenches, song):
    before = drums_of(workbench)
    workbench.marking.add(False, (1, -0.2))
    session = workbench.session
    assert np.abs(drums_of(workbench)[:40000]).max() < 1e-4 < np.abs(before[:40000]).max()
    picture = pictures.draw(
        pictures.Request(session.open.audio, "tinted", (0, 2), (30, 8000), 100, 50, session.analysis)
    )
    assert picture.share[: picture.cell(0.9, 100)[0]].max() < 1e-3 < picture.share.max()
    assert workbenches(song).session.analysis.annotations.marks == (Mark(0, 1, False),)
    np.testing.assert_allclose(api.separate(song).drums.samples, drums_of(workbench), atol=1e-6)
    with pytest.raises(LabError, match="contradict"):
        workbench.marking.add(True, (0.5, 2), (100, 200))
    workbench.marking.remove(workbench.marking.at(0.5, 440))
    assert workbench.marking.marks == ()
    session.undo()
    session.undo()
    np.testing.assert_array_equal(drums_of(workbench), before)


def test_marks_travel_in_the_labels_file(workbench, tmp_path, capsys):
    workbench.marking.add(False, (0, 1.001))
    workbench.marking.add(True, (2, 3), (250.5, 4000))
    workbench.labelling.label(True, ["1"])
    marks = workbench.marking.marks
    assert main(["labels", "export", str(tmp_path / "labels.csv")]) == 0
    assert "1 label and 2 marks" in capsys.readouterr().out
    workbench.profiles.create("Other")
    workbench.marking.add(False, (2.5, 2.6))
    workbench.exporting.import_labels(tmp_path / "labels.csv")
    settle(workbench)
    assert "1 marks added, 1 left out" in workbench.session.message
    workbench.profiles.create("Third")
    workbench.exporting.import_labels(tmp_path / "labels.csv")
    settle(workbench)
    assert workbench.marking.marks == marks and classes(workbench) == [True]


def test_a_box_makes_a_component_that_is_kept(workbench, workbenches, song):
    workbench.labelling.make_component((0.45, 0.7), (100, 6000))
    settle(workbench)
    assert workbench.session.selection == ("n1",)
    workbench.labelling.label(False)
    settle(workbench)
    np.testing.assert_allclose(drums_of(workbenches(song)), drums_of(workbench), atol=1e-6)


def test_opposite_labels_are_not_merged_away_and_a_lone_one_passes_on(workbench):
    session = workbench.session
    workbench.labelling.label(True, ["1"])
    workbench.labelling.label(False, ["2"])
    session.select(["1", "2"])
    with pytest.raises(LabError, match="1 is labelled drum and 2 not drum"):
        workbench.labelling.merge()
    session.select(["1", "3"])
    workbench.labelling.merge()
    settle(workbench)
    assert sorted(key.component for key in session.library.labels) == ["1+3", "2"]


def test_learn_passes_the_work_on_is_kept_and_one_undo_goes_back(workbench, workbenches, song, brief_learning):
    session = workbench.session
    first = session.analysis.record
    with pytest.raises(LabError, match="nothing to learn"):
        workbench.teaching.learn()
    teach(workbench)
    taught, drums = session.analysis, drums_of(workbench)
    assert taught.record.id != first.id and taught.record.spec.is_tuned
    assert classes(workbench) == [False, True, True] and len(session.library.labels) == 3
    assert list(taught.annotations.names.values()) == ["kick"] and len(taught.annotations.marks) == 1
    assert workbenches(song).session.analysis.record.id == taught.record.id
    np.testing.assert_allclose(api.separate(song).drums.samples, drums, atol=1e-5)

    session.undo()
    settle(workbench)
    assert sorted(session.analysis.annotations.labels) == ["1", "19", "20"] and not session.library.guide()
    assert session.analysis.record.id == workbenches(song).session.analysis.record.id == first.id
    session.redo()
    settle(workbench)
    np.testing.assert_allclose(drums_of(workbench), drums, atol=1e-6)


def test_learn_runs_in_a_worker_and_can_be_cancelled(workbench):
    session = workbench.session
    workbench.labelling.label(True, ["19"])
    workbench.teaching.learn()
    wait_until(workbench, lambda: session.jobs.active("learn")[0].stage == "Learning")
    session.jobs.cancel()
    settle(workbench)
    assert not session.library.guide() and not session.problems and classes(workbench) == [True]


def test_opening_a_song_says_that_it_stopped_learn(workbench, song):
    session = workbench.session

    def until_cancelled(progress):
        while True:
            progress(0, "")
            time.sleep(0.01)

    session.jobs.start(LEARN, until_cancelled)
    workbench.opening.open(song)
    settle(workbench)
    assert session.problems[0].startswith("Learn was stopped")


def test_a_label_given_while_it_learns_is_not_lost(workbench, brief_learning):
    workbench.labelling.label(True, ["19"])
    workbench.teaching.learn()
    workbench.labelling.label(False, ["1"])
    settle(workbench)
    assert workbench.session.analysis.record.spec.is_tuned and classes(workbench) == [False, True]


def test_as_it_came_is_the_unaided_sound_and_cannot_be_labelled(workbench, brief_learning):
    session = workbench.session
    unaided = drums_of(workbench)
    teach(workbench)
    own = drums_of(workbench)
    workbench.listening.seek(1.5)
    workbench.teaching.switch()
    settle(workbench)
    np.testing.assert_array_equal(drums_of(workbench), unaided)
    moved = np.square(own - unaided).sum() / np.square(session.open.audio.samples).sum()
    assert float(session.message.split("moved ")[1].split("%")[0]) == pytest.approx(100 * moved, rel=0.3)
    with pytest.raises(LabError, match="as it came"):
        workbench.labelling.label(True, ["2"])
    workbench.teaching.switch()
    settle(workbench)
    np.testing.assert_array_equal(drums_of(workbench), own)
    assert session.message.startswith("With your work") and workbench.listening.position_s == 1.5


def test_profiles_keep_their_work_apart_and_travel_in_a_file(workbench, tmp_path, brief_learning):
    session, profiles = workbench.session, workbench.profiles
    unaided, default = drums_of(workbench), session.library.profile.id
    profiles.create("Congas")
    teach(workbench)
    congas, taught = session.library.profile.id, drums_of(workbench)
    profiles.export(tmp_path / "congas.npz")
    profiles.switch(default)
    settle(workbench)
    np.testing.assert_array_equal(drums_of(workbench), unaided)
    assert not session.library.labels and not session.can_undo
    with pytest.raises(LabError, match="already a profile"):
        profiles.rename("congas")
    profiles.switch(congas)
    settle(workbench)
    np.testing.assert_allclose(drums_of(workbench), taught, atol=1e-6)

    profiles.delete()
    settle(workbench)
    assert [each.name for each in session.library.profiles] == ["Default"]
    profiles.import_file(tmp_path / "congas.npz")
    settle(workbench)
    assert session.library.profile.name == "Congas" and not session.library.profile.for_other_songs
    np.testing.assert_allclose(drums_of(workbench), taught, atol=1e-6)


def test_a_tuned_guide_reaches_another_song_only_when_it_is_turned_on(workbench, analysed, brief_learning):
    session = workbench.session
    teach(workbench)
    workbench.opening.open(analysed.folder / "true-drums.wav")
    settle(workbench)
    origins = [session.analysis.record.spec.origin_kind]
    for reaches in (True, False):
        workbench.profiles.set_for_other_songs(reaches)
        settle(workbench)
        origins.append(session.analysis.record.spec.origin_kind)
    assert origins == ["", "profile", ""]


def test_a_label_that_its_like_contradict_is_suspect_until_it_is_corrected(workbench):
    workbench.labelling.accept_predictions()
    settle(workbench)
    before = workbench.profiles.suspects
    workbench.labelling.label(True, ["24"])
    settle(workbench)
    (new,) = (label for label in workbench.profiles.suspects if label not in before)
    assert new.id.component == "24"
    workbench.labelling.correct([new.id], False)
    settle(workbench)
    assert workbench.profiles.suspects == before


def test_the_window_the_command_and_the_api_give_a_named_component_to_the_same_stem(workbench, song, tmp_path):
    command = ["separate", str(song), "-o", str(tmp_path / "stems"), "--stems", "kit", "--resume"]
    workbench.labelling.label(True, ["1"])
    assert main(command) == 0
    (path,) = (tmp_path / "stems").rglob("hihat.wav")
    by_hits = read_audio(path).samples
    workbench.session.select(["1"])
    workbench.labelling.name("hihat")
    workbench.transcribing.transcribe(methods.DEFAULT_TRANSCRIBER, {})
    settle(workbench)
    kit = workbench.listening.kit_parts.learner(workbench.session.analysis)(no_progress)
    heard = kit.render("hihat", 0, len(by_hits))
    assert np.abs(heard - by_hits).max() > 0.01
    assert main(command) == 0
    np.testing.assert_allclose(read_audio(path).samples, heard, atol=1e-4)
    np.testing.assert_allclose(api.separate(song).kit["hihat"].samples, heard, atol=1e-4)
