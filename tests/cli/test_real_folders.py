"""Folders, names and paths as people have them, on all three systems."""

import ctypes
import os
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from sound_files import KINDS, cut, sweeps

from percussion_lab import api
from percussion_lab.bundled import resource_path
from percussion_lab.cli import main as command_line
from percussion_lab.errors import LabError
from percussion_lab.paths import portable_name
from percussion_lab.store import results
from percussion_lab.store.folders import data_folder

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs links, pipes or names that Windows lacks")


def run(*words):
    return command_line.main([str(word) for word in words])


def separate(*words):
    return run("separate", "--method", "median", *words)


def song_at(path, seconds=0.3, kind="wav-16", **more):
    path.parent.mkdir(parents=True, exist_ok=True)
    return KINDS[kind].write(path, sweeps(seconds, 16000), 16000, **more)


def written(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*drums.*"))


@posix_only
def test_dotted_names_and_linked_folders_are_songs_and_all_that_is_skipped_is_counted(tmp_path, capsys):
    album = tmp_path / "album"
    for name in ("...And Then.wav", ".38 Special/a.wav", "._a.wav", ".git/b.wav", "../elsewhere/linked.wav"):
        song_at(album / name)
    (album / "disc2").symlink_to("../elsewhere")
    (album / "up").symlink_to("..")
    (album / "gone.wav").symlink_to("nowhere")
    (album / "twin.wav").symlink_to("...And Then.wav")
    (album / "cover.jpg").touch()
    os.mkfifo(album / "pipe.wav")
    assert separate(album, "-o", tmp_path / "out") == 0
    assert written(tmp_path / "out") == ["...And Then/drums.wav", ".38 Special/a/drums.wav", "disc2/linked/drums.wav"]
    (line,) = capsys.readouterr().err.splitlines()
    for words in ("2 hidden", "(cover.jpg)", "2 that cannot be read", "1 leading back", "1 already in this batch"):
        assert words in line


@posix_only
def test_a_named_pipe_does_not_hang_a_batch_even_with_a_library(workbench, tmp_path, capsys):
    os.mkfifo(tmp_path / "pipe.wav")
    assert separate(tmp_path / "pipe.wav", song_at(tmp_path / "a.wav"), "-o", tmp_path / "out") == 1
    assert "pipe or a device" in capsys.readouterr().err and written(tmp_path / "out") == ["a/drums.wav"]


def test_files_can_be_named_after_the_song_and_keep_its_tags(tmp_path, capsys):
    song_at(tmp_path / "My Song.flac", kind="flac-cover", tags={"title": "Café", "artist": "A Band"})
    flags = (tmp_path, "-o", tmp_path, "--name-after-song", "--resume")
    assert separate(*flags, "--encoding", "mp3") == separate(*flags, "--encoding", "mp3") == 0
    assert capsys.readouterr().out.count("already done") == 1
    assert run("transcribe", *flags) == 0
    names = {path.name for path in (tmp_path / "My Song").glob("My*")}
    assert names == {f"My Song - {name}" for name in ("drums.mp3", "rest.mp3", "hits.txt", "beats.txt", "drums.mid")}
    metadata = api.read_audio(tmp_path / "My Song/My Song - rest.mp3").metadata
    assert (metadata.tags, metadata.cover_type) == ({"title": "Café (rest)", "artist": "A Band"}, "jpeg")


def test_the_api_names_files_after_the_song_too(tmp_path):
    stems = api.separate(song_at(tmp_path / "a.wav"), method="median")
    paths = stems.save(tmp_path, encoding="opus", name_after_song=True)
    assert [path.name for path in paths] == ["a - drums.opus", "a - rest.opus"] and "48000 Hz" in stems.notice
    with pytest.raises(LabError, match="no name"):
        api.separate(stems.drums, method="median").save(tmp_path, name_after_song=True)


def test_too_many_channels_for_mp3_are_refused_and_nothing_is_written(tmp_path, capsys):
    KINDS["wav-16"].write(tmp_path / "a.wav", sweeps(0.1, channels=6), 48000)
    assert separate(tmp_path / "a.wav", "-o", tmp_path / "out", "--encoding", "mp3") == 1
    assert "MP3 holds at most 2 channels" in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_the_notice_of_an_irregular_file_reaches_every_command_once_and_the_api(tmp_path, capsys):
    path = cut(song_at(tmp_path / "a.wav", 1))
    for words in (("separate", "-o", tmp_path), ("transcribe", "-o", tmp_path), ("instruments", "classify")):
        assert run(*words, path) == 0
        assert capsys.readouterr().err.count(f"percussion-lab: {path}: the file is cut short: it holds 0.60 s") == 1
    assert "cut short" in api.separate(path, method="median").notice
    for function in (api.transcribe, api.identify_instrument, api.read_audio):
        with pytest.warns(UserWarning, match=r"a\.wav: the file is cut short"):
            function(path)


def test_silent_drums_get_a_notice():
    tone = np.sin(2 * np.pi * 440 * np.arange(48000) / 16000) * np.hanning(48000)
    stems = api.separate(api.Audio(0.3 * tone[:, None], 16000), method="isa", bundled=True)
    assert not stems.drums.samples.any() and "the drums are silent" in stems.notice


@pytest.mark.parametrize(
    ("command", "setting", "bundled"),
    [("separate", "weights", "guide.npz"), ("transcribe", "model", "hit-network.npz")],
)
def test_resuming_notices_that_a_model_file_has_changed(command, setting, bundled, tmp_path, capsys):
    model = Path(shutil.copy(resource_path(bundled), tmp_path))
    words = (command, song_at(tmp_path / "a.wav"), "-o", tmp_path / "out", "--resume", "--set", f"{setting}={model}")

    def skipped():
        assert run(*words) == 0
        return "already done" in capsys.readouterr().out

    assert [skipped(), skipped()] == [False, True]
    with np.load(model) as stored:
        arrays = {name: array if array.dtype.kind != "f" else array * 0.99 for name, array in stored.items()}
    np.savez(model, **arrays)
    assert [skipped(), skipped()] == [False, True]


@pytest.fixture
def home(tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    song_at(tmp_path / "home/a.wav")
    yield tmp_path / "home"
    assert not (tmp_path / "~").exists()


def test_a_tilde_is_expanded_in_every_option_that_takes_a_path(home):
    checked = 0
    for name in command_line.COMMANDS:
        parser = command_line._parser(name.split())
        for word in name.split():
            parser = next(action for action in parser._actions if isinstance(action.choices, dict)).choices[word]
        for action in parser._actions:
            if action.type is Path or (action.type and str(action.metavar).startswith(("FILE", "DIR", "MODEL"))):
                assert action.type("~/x") == home / "x", (name, action.dest)
                checked += 1
    assert checked > 20


def test_a_tilde_is_expanded_in_settings_the_environment_and_the_api(home, monkeypatch):
    for name in ("guide.npz", "hit-network.npz", "psa-priors.npz", "svm-fusion.npz", "instruments.npz"):
        shutil.copy(resource_path(name), home)
    assert run("separate", "~/a.wav", "-o", "~/out", "--set", "weights=~/guide.npz") == 0
    assert run("instruments", "classify", "~/a.wav") == 0
    for method, model in [(None, "hit-network"), ("psa", "psa-priors"), ("svm-fusion", "svm-fusion")]:
        api.transcribe("~/a.wav", method=method, settings={"model": f"~/{model}.npz"})
    assert api.identify_instrument("~/a.wav", model="~/instruments.npz") and len(api.read_audio("~/a.wav"))
    api.separate("~/a.wav", method="median").save("~/saved")
    assert written(home) == ["out/a/drums.wav", "saved/drums.wav"]
    monkeypatch.setenv("PERCUSSION_LAB_HOME", "~/lab")
    assert data_folder() == home / "lab"


@pytest.mark.parametrize(
    ("name", "portable"),
    [("Wait...", "Wait"), ("a ", "a"), ("con", "con_"), ("AUX .live", "AUX_ .live"), ("COM1", "COM1_"), ("Conga",) * 2],
)
def test_names_that_windows_cannot_store_are_changed(name, portable):
    assert portable_name(name) == portable


@posix_only
def test_on_windows_alone_result_folders_get_such_names_and_stay_apart(tmp_path, monkeypatch):
    songs = [song_at(tmp_path / name) for name in ("Wait....wav", "Wait.wav", "nul.wav")]
    for windows, names in [(False, ["Wait...", "Wait", "nul"]), (True, ["Wait", "Wait-2", "nul_"])]:
        monkeypatch.setattr(results, "on_windows", lambda windows=windows: windows)
        assert [target.folder.name for target in results.plan(songs, tmp_path / "out").targets] == names


def test_on_windows_wildcards_are_expanded(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(command_line, "on_windows", lambda: True)
    for name in ("a.wav", "b.wav", "._b.wav", "c.flac"):
        song_at(tmp_path / "[1999] Live" / name)
    assert separate(tmp_path / "[1999] Live/*.wav", tmp_path / "*.mp3", "-o", tmp_path / "out") == 1
    assert written(tmp_path / "out") == ["a/drums.wav", "b/drums.wav"] and "*.mp3" in capsys.readouterr().err
    assert run("instruments", "classify", tmp_path / "[1999] Live/?.flac") == 0


def test_without_a_console_a_failure_to_start_is_shown_in_a_box(monkeypatch):
    boxes = []
    user32 = SimpleNamespace(MessageBoxW=lambda owner, text, *_: boxes.append(text))
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(user32=user32), raising=False)
    monkeypatch.setattr(command_line, "on_windows", lambda: True)
    monkeypatch.setattr("percussion_lab.gui.app.window_problem", lambda: "Qt does not load")
    with monkeypatch.context() as patch:
        for name, value in {"stdout": None, "stderr": None, "argv": ["percussion-lab-window"]}.items():
            patch.setattr(sys, name, value)
        assert command_line.window() == 1
    assert len(boxes) == 1 and "Qt does not load" in boxes[0]
