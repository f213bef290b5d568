"""The whole kit in its lanes, the bars, and practising, through the window's widgets."""

import numpy as np
import pretty_midi
import pytest
from driving import LEFT, NONE, click, drag, pick, pixels, press
from PySide6.QtCore import QPointF, Qt
from PySide6.QtTest import QTest

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.decode import read_audio
from percussion_lab.audio.encode import write_audio
from percussion_lab.audio.encodings import ENCODINGS
from percussion_lab.gui.dialogs.export import ExportDialog
from percussion_lab.gui.dialogs.heard import HeardDialog
from percussion_lab.gui.dialogs.hits import HitsDialog
from percussion_lab.playback.source import recorded
from percussion_lab.separate.separation import render
from percussion_lab.transcribe.beat_files import read_beats
from percussion_lab.transcribe.hit import DRUMS, KIT, Hit
from percussion_lab.transcribe.hit_files import write_midi

TOM = Hit(4.9, "tom", key=48)


@pytest.fixture
def loaded(window, analysed, answer, tmp_path):
    """The song's kick, snare and hi-hat and one tom, from a MIDI file. Its bars start at 0.1 and 2.6 s."""
    write_midi(answer(tmp_path / "in.mid"), [*(Hit(*hit) for hit in analysed.demo.hits if hit[1] in DRUMS), TOM])
    window.menus.actions["load_hits"].trigger()
    window.settle()
    return window


@pytest.fixture
def tracked(loaded):
    click(loaded.timeline.bars.tempo)
    loaded.settle()
    return loaded


@pytest.fixture
def told(window, monkeypatch):
    """The sources that the player is given."""
    sources = []
    monkeypatch.setattr(window.workbench.listening.player, "set_source", sources.append)
    return sources


def choose(menu, *titles):
    for title in titles:
        (action,) = (each for each in menu.actions() if each.text() == title and each.isVisible())
        if inner := action.menu():
            inner.aboutToShow.emit()
            menu.hide()
            menu = inner
    action.trigger()
    menu.hide()


def test_empty_lanes_are_hidden_and_a_hit_goes_to_another_lane_without_moving_in_time(loaded):
    lanes = loaded.timeline.hits
    assert loaded.task == "transcribe" and lanes.drums == ["hihat", "tom", "snare", "kick"]
    (tom,) = (hit for hit in loaded.session.transcription.kit_hits if hit.drum == "tom")
    click(loaded.task_bar.buttons["whole_kit"])
    loaded.settle()
    assert sorted(lanes.drums) == sorted(KIT)
    drag(lanes, lanes.place_of(tom.time_s, "tom"), lanes.place_of(tom.time_s, "crash") + QPointF(3, 0))
    assert (lanes.selected.time_s, lanes.selected.midi_key, lanes.selected.velocity) == (tom.time_s, 49, tom.velocity)
    click(loaded.task_bar.buttons["whole_kit"])
    assert lanes.drums == ["crash", "hihat", "snare", "kick"]
    lanes.setFocus()
    for _ in range(2):
        QTest.keyClick(lanes, Qt.Key.Key_Down)
    assert lanes.selected.drum == "snare" and lanes.drums[0] == "crash"  # no lane jumps while one is editing
    press(loaded, "undo", "undo", "undo")
    assert tom in loaded.session.transcription.kit_hits and lanes.drums == ["hihat", "tom", "snare", "kick"]


def test_the_bars_are_shown_corrected_undone_and_saved(tracked, windows, song):
    ruler = tracked.timeline.bars
    menu = tracked.menus.bar_menu
    assert ruler.tempo.text().startswith("96 bpm, 4/4")
    before = [pixels(lane) for lane in (ruler, tracked.timeline.hits)]
    click(ruler.tempo)
    assert menu.isVisible()
    choose(menu, "Double the tempo")
    click(ruler.tempo)
    choose(menu, "Beats in a bar", "3")
    ruler.customContextMenuRequested.emit(QPointF(ruler.x_at(0.72), 9).toPoint())
    choose(menu, "Start a bar here")
    assert ruler.tempo.text().startswith("192 bpm, 3/4")
    assert tracked.workbench.transcribing.beats.grid.downbeats_s[:2] == pytest.approx((0.725, 1.6625), abs=0.02)
    assert all(pixels(lane) != old for lane, old in zip((ruler, tracked.timeline.hits), before, strict=True))
    for _ in range(2):
        tracked.menus.actions["undo"].trigger()
    tracked.close()
    again = windows(song)
    assert again.timeline.bars.tempo.text().startswith("192 bpm, 4/4")
    again.menus.actions["reset_beats"].trigger()
    again.menus.actions["halve"].trigger()
    assert again.timeline.bars.tempo.text().startswith("48 bpm")


def test_midi_has_the_tempo_and_the_toms_pitch_and_is_quantised_on_request(tracked, answer, tmp_path):
    for steps in ("0", "2"):
        answer(tmp_path / f"{steps}.mid")
        click(tracked.task_bar.buttons["export_hits"])
        dialog = tracked.findChild(HitsDialog)
        pick(dialog.quantise, steps)
        click(dialog.export)
        tracked.settle()
        midi = pretty_midi.PrettyMIDI(str(tmp_path / f"{steps}.mid"))
        assert midi.get_tempo_changes()[1][-1] == pytest.approx(96, abs=1)
        (tom,) = (note for note in midi.instruments[0].notes if note.pitch == TOM.key)
        assert tom.start == (pytest.approx(4.9, abs=0.002) if steps == "0" else pytest.approx(4.7875, abs=0.02))
    path = answer(tmp_path / "beats.txt")
    tracked.menus.actions["export_beats"].trigger()
    tracked.settle()
    assert read_beats(path) == tracked.workbench.transcribing.beats.grid


def test_each_drum_is_heard_as_it_is_exported_and_the_kit_sums_to_the_drums(loaded, told, tmp_path):
    analysis = loaded.session.analysis
    loudest = analysis.components[(analysis.energy_shares * analysis.drum_parts).argmax()].key
    assert not loaded.menus.actions["hear_cymbals"].isEnabled()
    loaded.session.select([loudest])
    loaded.workbench.labelling.name("hihat")
    press(loaded, "hear_hihat")
    loaded.settle()
    click(loaded.transport.buttons["export"])
    dialog = loaded.findChild(ExportDialog)
    dialog.parts["kit"].click()
    dialog.folder.setText(str(tmp_path / "kit"))
    click(dialog.export)
    loaded.settle()
    stems = {path.stem.removeprefix("groove - "): read_audio(path).samples for path in (tmp_path / "kit").iterdir()}
    drums = stems.pop("drums")
    del stems["rest"]
    assert set(stems) == {"kick", "snare", "hihat", "toms", "other-percussion"}
    np.testing.assert_allclose(sum(stems.values()), drums, atol=1e-4)
    np.testing.assert_allclose(told[-1].sound(0, 0, len(drums)), stems["hihat"], atol=1e-4)
    named = render(analysis.separation, analysis.audio, analysis.only([loudest]), 0, len(drums))
    assert np.sum(stems["hihat"] * named) > 0.9 * np.sum(named**2)
    for _ in range(2):
        loaded.menus.actions["undo"].trigger()
    assert loaded.workbench.listening.choice.stem == "drums"


def test_an_annotation_counts_the_whole_kit_and_nothing_past_the_songs_end(loaded, answer, tmp_path):
    write_midi(answer(tmp_path / "true.mid"), [TOM, Hit(1, "ride"), Hit(9, "tom")])
    panel = loaded.docks.show("Hits")
    click(panel.overlay)
    loaded.settle()
    assert "Toms: F 1.00, 0 missed" in panel.scores.text() and "Cymbals: F 0.00, 1 missed" in panel.scores.text()
    assert "ride" in loaded.timeline.hits.drums and "past the song's end" in loaded.problems.text.text()


def test_a_song_without_drums_or_pulse_says_so(windows, tmp_path):
    write_audio(tmp_path / "quiet.wav", Audio(np.zeros((44100, 1)), 44100))
    window = windows(tmp_path / "quiet.wav")
    press(window, "task_listen", "click", "loop_bar")
    window.settle()
    assert "no drums were heard" in window.problems.text.text() and "no steady pulse" in window.status.message.text()
    assert not window.workbench.listening.choice.looping and not window.menus.actions["halve"].isEnabled()


def test_loops_snap_to_bars_which_are_found_when_first_needed(loaded):
    listening = loaded.workbench.listening
    ruler = loaded.timeline.bars
    press(loaded, "task_listen")
    loaded.settle()
    QTest.mouseDClick(ruler, LEFT, NONE, QPointF(ruler.x_at(1.9), 9).toPoint())
    loaded.settle()
    assert listening.choice.looping and listening.choice.region_s == pytest.approx((0.1, 2.6), abs=0.02)
    drag(ruler, QPointF(ruler.x_at(2.9), 9), QPointF(ruler.x_at(4.4), 9))
    second = listening.choice.region_s
    assert second[0] == pytest.approx(2.6, abs=0.02) and second[1] > 5
    press(loaded, "loop_clear", "loop_bar")
    assert listening.choice.region_s == second
    loaded.menus.actions["snap"].trigger()
    drag(ruler, QPointF(ruler.x_at(2.9), 9), QPointF(ruler.x_at(4.4), 9))
    assert listening.choice.region_s == pytest.approx((2.9, 4.4), abs=0.02)


def test_a_slow_bar_with_click_and_count_in_is_exported_as_it_is_heard(loaded, told, answer, tmp_path):
    bar = loaded.task_bar
    press(loaded, "task_listen", "hear_rest")
    for name in ("click", "count_in", "loop_bar"):  # all three wait for the bars
        click(bar.buttons[name])
    loaded.settle()
    bar.speed.slider.setValue(55)
    press(loaded, "slower", "slower")
    assert bar.speed.text.text() == "50%" and told[-1].speed == 0.5 and told[-1].metronome.count_in
    path = answer(tmp_path / "slow.wav")
    click(bar.buttons["export_heard"])
    dialog = loaded.findChild(HeardDialog)
    assert dialog.sound.text() == "Rest (no drums), 50% speed, click, count-in"
    dialog.passes.setValue(2)
    click(dialog.export)
    loaded.settle()
    assert read_audio(path).duration_s == pytest.approx(3 * 5, abs=0.1)
    np.testing.assert_allclose(read_audio(path).samples, recorded(told[-1], 2).samples, atol=1e-6)
    bar.buttons["task_label"].click()
    click(loaded.status.practice)
    assert (told[-1].speed, told[-1].metronome) == (1, None) and loaded.status.practice.isHidden()


def test_a_drumless_mp3_is_named_after_the_song_unless_one_says_no(window, tmp_path):
    for named, name in ((True, "groove - rest.mp3"), (False, "rest.mp3")):
        click(window.transport.buttons["export"])
        dialog = window.findChild(ExportDialog)
        assert dialog.named.isChecked() and all(dialog.encoding.findData(each) >= 0 for each in ENCODINGS)
        assert not dialog.parts["kit"].isEnabled()
        dialog.parts["drums"].click()
        dialog.named.setChecked(named)
        pick(dialog.encoding, "mp3")
        dialog.folder.setText(str(tmp_path / str(named)))
        click(dialog.export)
        window.settle()
        assert [path.name for path in (tmp_path / str(named)).iterdir()] == [name]
    assert len(read_audio(tmp_path / "False" / name)) == len(window.session.open.audio)
