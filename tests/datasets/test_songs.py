import math

import numpy as np
import pytest
from sound_files import KINDS

from percussion_lab.datasets.songs import SongFolder, find_songs
from percussion_lab.errors import LabError

DRUMS, BASS, OTHER, VOCALS = np.random.default_rng(0).uniform(-0.2, 0.2, (4, 400, 2)).astype(np.float32)


def song(folder, files, rate=44100):
    folder.mkdir(parents=True, exist_ok=True)
    for name, samples in files.items():
        KINDS["wav-float"].write(folder / name, samples, rate)
    return SongFolder(folder)


def test_the_musdb_layout_works_unchanged(tmp_path):
    mixture = 0.9 * (DRUMS + BASS + OTHER + VOCALS)  # a mixture need not be the exact sum
    stems = {"drums.wav": DRUMS, "bass.wav": BASS, "other.wav": OTHER, "vocals.wav": VOCALS, "mixture.wav": mixture}
    for name in ("train/B - Two [live]", "test/A - One"):
        song(tmp_path / name, stems)
    found = find_songs(tmp_path)
    assert [each.name for each in found] == ["A - One", "B - Two [live]"]
    loaded = found[1].load()
    np.testing.assert_array_equal(loaded.drums.samples, DRUMS)
    np.testing.assert_allclose(loaded.mix.samples, mixture, atol=1e-6)


def test_without_a_mixture_the_rest_is_the_sum_of_stems_of_any_length_or_mono(tmp_path):
    folder = song(tmp_path, {"Drums.WAV": DRUMS[:300], "bass.flac": BASS[:, :1], "vocals.wav": VOCALS})
    for clutter in ("credit.txt", "._bass.wav"):
        (tmp_path / clutter).write_text("not sound")
    loaded = folder.load()
    np.testing.assert_array_equal(loaded.drums.samples, np.pad(DRUMS[:300], ((0, 100), (0, 0))))
    np.testing.assert_allclose(loaded.rest.samples, BASS[:, :1] + VOCALS, atol=1e-6)


def test_drums_alone_have_a_silent_rest(tmp_path):
    np.testing.assert_array_equal(song(tmp_path, {"drums.wav": DRUMS}).load().rest.samples, np.zeros_like(DRUMS))


def test_a_remix_changes_levels_in_decibels(tmp_path):
    stems = song(tmp_path, {"drums.wav": DRUMS, "rest.wav": BASS}).load()
    np.testing.assert_allclose(stems.remixed(drums_db=-20, rest_db=-math.inf).mix.samples, DRUMS / 10, atol=1e-7)


def test_a_stem_at_another_rate_is_named(tmp_path):
    song(tmp_path, {"bass.wav": BASS}, 48000)
    with pytest.raises(LabError, match=r"bass\.wav: its sample rate"):
        song(tmp_path, {"drums.wav": DRUMS}).load()


def test_a_second_copy_of_the_drums_is_not_taken_for_the_rest(tmp_path):
    with pytest.raises(LabError, match=r"drums\.flac: drums\.wav is the same stem again"):
        song(tmp_path, {"drums.wav": DRUMS, "drums.flac": DRUMS, "bass.wav": BASS}).load()


def test_a_song_itself_and_linked_songs_are_found_with_their_hits(tmp_path):
    folder = song(tmp_path / "one", {"drums.wav": DRUMS})
    assert find_songs(folder.path) == [folder] and folder.hits_path is None
    (folder.path / "hits.txt").touch()
    (tmp_path / "chosen").mkdir()
    (tmp_path / "chosen" / "link").symlink_to(folder.path)
    assert [each.hits_path for each in find_songs(tmp_path / "chosen")] == [tmp_path / "chosen" / "link" / "hits.txt"]


def test_folders_without_songs_are_refused(tmp_path):
    folder = song(tmp_path, {"bass.wav": BASS})
    with pytest.raises(LabError, match="no songs here"):
        find_songs(tmp_path)
    with pytest.raises(LabError, match="no such folder"):
        find_songs(tmp_path / "absent")
    with pytest.raises(LabError, match="no drums"):
        folder.load()


@pytest.mark.parametrize(
    ("name", "credit", "artist"),
    [
        ("Al James - Schoolboy Facination", None, "al james"),
        ("Jay-Z - Song", None, "jay-z"),
        ("mdb-rock", None, "mdb"),
        ("set-one", "Title: A\r\n ARTIST :  Bobby  Nobody \r\n".encode("utf-16"), "bobby nobody"),
        ("set-two", b"Artist:\nTitle: B\n", "set"),
    ],
)
def test_the_artist_is_the_credits_or_the_start_of_the_name(tmp_path, name, credit, artist):
    (tmp_path / name).mkdir()
    if credit:
        (tmp_path / name / "credit.txt").write_bytes(credit)
    assert SongFolder(tmp_path / name).artist == artist
