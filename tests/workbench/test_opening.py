import shutil
from pathlib import Path

from lab import settle, wait_until, workers

from percussion_lab.audio.demo import demo_song
from percussion_lab.audio.encode import write_audio
from percussion_lab.store.analysis_spec import AnalysisSpec


def test_a_folder_becomes_the_song_list_and_the_next_song_is_ready(song, workbenches, lab_home):
    album = song.parent / "album"
    write_audio(album / "b" / "next.FLAC", demo_song(1).mix, "flac")
    song.rename(album / "a.wav")
    (album / "notes.txt").write_text("not a song")
    workbench = workbenches()
    workbench.opening.add([album])
    settle(workbench)
    assert [path.name for path in workbench.session.library.song_list] == ["a.wav", "next.FLAC"]
    assert len(list((lab_home / "cache" / "analyses").iterdir())) == 2
    workbench.labelling.label(True)
    label = next(iter(workbench.session.library.labels.values()))
    workbench.session.jobs.workers.run = None  # analysing now would fail
    workbench.opening.step(1)
    settle(workbench)
    assert (
        workbench.session.open.song.name == "next.FLAC"
        and workbench.session.analysis
        and not workbench.session.problems
    )
    assert [done for done, _ in workbench.session.library.progress().values()] == [1, 0]
    workbench.opening.reveal(label)
    settle(workbench)
    assert (workbench.session.open.song.name, workbench.session.selection) == ("a.wav", (label.id.component,))


def test_what_a_folder_leaves_out_and_what_is_irregular_in_a_song_are_said(song, workbenches):
    album = song.parent / "album"
    album.mkdir()
    (album / "notes.txt").write_text("not a song")
    skipped = "skipped 1 without the suffix of a sound file (notes.txt)"
    workbench = workbenches()
    workbench.opening.add([album])
    settle(workbench)
    assert workbench.session.problems == [f"{album}: there are no sound files in this folder; {skipped}"]
    (album / "cut.wav").write_bytes(song.read_bytes()[:-80_000])
    workbench.opening.add([album])
    wait_until(workbench, lambda: workbench.session.open)
    added, irregular = workbench.session.problems
    assert added == f"Added 1 to the song list; {skipped}"
    assert irregular.startswith(f"{album / 'cut.wav'}: the file is cut short")


def test_a_song_that_is_being_analysed_ahead_can_be_opened_meanwhile(song, workbenches):
    write_audio(song.with_name("next.wav"), demo_song(1).mix)
    workbench = workbenches()
    workbench.opening.add([song, song.with_name("next.wav")])
    wait_until(workbench, lambda: workbench.session.jobs.active("ahead"))
    workbench.opening.step(1)
    settle(workbench)
    assert (
        workbench.session.open.song.name == "next.wav"
        and workbench.session.analysis.audio is workbench.session.open.audio
    )


def test_cancel_stops_the_worker_and_leaves_what_was_shown(workbench):
    before = workbench.session.analysis
    workbench.opening.analyse(AnalysisSpec("smooth-sparse"))
    wait_until(workbench, workers)
    workbench.session.jobs.cancel()
    wait_until(workbench, lambda: not workers())
    settle(workbench)
    assert workbench.session.analysis is before and not workbench.session.problems


def test_a_bad_file_is_named_and_the_open_song_stays(workbench, tmp_path):
    (tmp_path / "bad.mp3").write_text("<html>")
    workbench.opening.add([tmp_path / "bad.mp3"])
    settle(workbench)
    assert "bad.mp3" in workbench.session.problems[0] and workbench.session.analysis
    assert [path.name for path in workbench.session.library.song_list] == ["groove.wav"]


def test_a_bad_file_does_not_block_the_list(song, workbenches, tmp_path):
    (tmp_path / "bad.mp3").write_text("<html>")
    workbench = workbenches()
    workbench.opening.add([song, tmp_path / "bad.mp3", Path(shutil.copy(song, tmp_path / "copy.wav"))])
    settle(workbench)
    workbench.opening.step(1)
    settle(workbench)
    assert "bad.mp3" in workbench.session.problems[0]
    workbench.opening.step(1)
    settle(workbench)
    assert workbench.session.open.song.name == "copy.wav" and not workbench.session.problems


def test_side_b_changes_neither_the_next_songs_method_nor_how_this_one_reopens(workbench, workbenches, song):
    workbench.opening.analyse(AnalysisSpec("median"), side="B")
    settle(workbench)
    assert workbench.session.analysis.record.spec.method == "median"
    assert workbench.opening.spec == workbenches(song).session.analysis.record.spec == AnalysisSpec()


def test_a_song_reopens_with_its_labels_after_another_method_was_tried(workbench, workbenches, song):
    workbench.labelling.label(True)
    workbench.opening.analyse(AnalysisSpec("median"))
    settle(workbench)
    assert workbenches(song).session.analysis.labelled.any()


def test_a_label_of_a_file_that_has_changed_is_not_shown_on_the_new_sound(workbench, song):
    workbench.labelling.label(True)
    (label,) = workbench.session.library.labels.values()
    write_audio(song, demo_song(1).mix)
    workbench.session.set_song(None)
    workbench.opening.reveal(label)
    settle(workbench)
    assert workbench.session.analysis.record.song == workbench.session.open.song.id != label.id.song
    assert "has changed" in workbench.session.problems[0]
