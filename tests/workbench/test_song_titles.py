from pathlib import Path

from percussion_lab.workbench.song_titles import export_name, song_titles


def test_songs_are_told_apart_by_as_few_folders_as_it_takes():
    titles = {
        "/music/Alone.mp3": "Alone.mp3",
        "/music/a/Intro.mp3": "a / Intro.mp3",
        "/music/b/intro.mp3": "b / intro.mp3",
        "/data/train/x/mixture.wav": "train / x / mixture.wav",
        "/data/test/x/mixture.wav": "test / x / mixture.wav",
        "/data/test/y/mixture.wav": "y / mixture.wav",
    }
    assert list(song_titles(map(Path, titles)).values()) == list(titles.values())
    assert [export_name(Path(name)) for name in ("/a/Mixture.wav", "/a/b.wav", "/mix.wav")] == ["a", "b", "mix"]
