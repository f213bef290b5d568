import shutil
from pathlib import Path

from lab import settle, wait_until, workers

from percussion_lab.audio.demo import demo_song
from percussion_lab.audio.encode import write_audio
from percussion_lab.store.recipe import Recipe


def test_a_folder_becomes_the_song_list_and_the_next_song_is_ready(song, benches, lab_home):
    album = song.parent / "album"
    write_audio(album / "b" / "next.FLAC", demo_song(1).mix, "flac")
    song.rename(album / "a.wav")
    (album / "notes.txt").write_text("not a song")
    bench = benches()
    bench.opening.add([album])
    settle(bench)
    assert [path.name for path in bench.desk.library.song_list] == ["a.wav", "next.FLAC"]
    assert len(list((lab_home / "cache" / "analyses").iterdir())) == 2
    bench.labelling.label(True)
    label = next(iter(bench.desk.library.labels.values()))
    bench.desk.jobs.workers.run = None  # analysing now would fail
    bench.opening.step(1)
    settle(bench)
    assert bench.desk.open.song.name == "next.FLAC" and bench.desk.study and not bench.desk.problems
    assert [done for done, _ in bench.desk.library.progress().values()] == [1, 0]
    bench.opening.reveal(label)
    settle(bench)
    assert (bench.desk.open.song.name, bench.desk.selection) == ("a.wav", (label.id.component,))


def test_a_song_that_is_being_analysed_ahead_can_be_opened_meanwhile(song, benches):
    write_audio(song.with_name("next.wav"), demo_song(1).mix)
    bench = benches()
    bench.opening.add([song, song.with_name("next.wav")])
    wait_until(bench, lambda: bench.desk.jobs.active("ahead"))
    bench.opening.step(1)
    settle(bench)
    assert bench.desk.open.song.name == "next.wav" and bench.desk.study.audio is bench.desk.open.audio


def test_cancel_stops_the_worker_and_leaves_what_was_shown(bench):
    before = bench.desk.study
    bench.opening.analyse(Recipe("smooth-sparse"))
    wait_until(bench, workers)
    bench.desk.jobs.cancel()
    wait_until(bench, lambda: not workers())
    settle(bench)
    assert bench.desk.study is before and not bench.desk.problems


def test_a_bad_file_is_named_and_the_open_song_stays(bench, tmp_path):
    (tmp_path / "bad.mp3").write_text("<html>")
    bench.opening.add([tmp_path / "bad.mp3"])
    settle(bench)
    assert "bad.mp3" in bench.desk.problems[0] and bench.desk.study
    assert [path.name for path in bench.desk.library.song_list] == ["groove.wav"]


def test_a_bad_file_does_not_block_the_list(song, benches, tmp_path):
    (tmp_path / "bad.mp3").write_text("<html>")
    bench = benches()
    bench.opening.add([song, tmp_path / "bad.mp3", Path(shutil.copy(song, tmp_path / "copy.wav"))])
    for _ in range(2):
        settle(bench)
        bench.opening.step(1)
    settle(bench)
    assert bench.desk.open.song.name == "copy.wav" and "bad.mp3" in bench.desk.problems[0]


def test_side_b_changes_neither_the_next_songs_method_nor_how_this_one_reopens(bench, benches, song):
    bench.opening.analyse(Recipe("median"), side="B")
    settle(bench)
    assert bench.desk.study.record.recipe.method == "median"
    assert bench.opening.recipe == benches(song).desk.study.record.recipe == Recipe()


def test_a_song_reopens_with_its_labels_after_another_method_was_tried(bench, benches, song):
    bench.labelling.label(True)
    bench.opening.analyse(Recipe("median"))
    settle(bench)
    assert benches(song).desk.study.labelled.any()


def test_a_label_of_a_file_that_has_changed_is_not_shown_on_the_new_sound(bench, song):
    bench.labelling.label(True)
    (label,) = bench.desk.library.labels.values()
    write_audio(song, demo_song(1).mix)
    bench.desk.set_song(None)
    bench.opening.reveal(label)
    settle(bench)
    assert bench.desk.study.record.song == bench.desk.open.song.id != label.id.song
    assert "has changed" in bench.desk.problems[0]
