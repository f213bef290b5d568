import os
import shutil
import subprocess
import sys

import pytest

from percussion_lab.gui import system_check
from percussion_lab.gui.system_check import missing_packages, window_problem

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="elsewhere Qt's wheels bring their libraries")


@pytest.fixture
def absent(monkeypatch):
    """A bare environment, and a set to which a test adds the libraries that are to be missing."""
    for name in ("QT_QPA_PLATFORM", "DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    names = set()
    monkeypatch.setattr(system_check, "_load", lambda name: None if name in names else object())
    monkeypatch.setattr(system_check, "_x_server_answers", lambda display: display == "alive")
    return names


def test_no_display_and_a_dead_one_are_told_apart(absent, monkeypatch):
    assert "there is no display" in window_problem()
    monkeypatch.setenv("DISPLAY", "dead")
    assert "'dead' does not answer" in window_problem()
    monkeypatch.setenv("DISPLAY", "alive")
    assert window_problem() is None


def test_missing_libraries_are_named_with_the_command_that_installs_them(absent, monkeypatch):
    monkeypatch.setenv("DISPLAY", "alive")
    absent |= {"libEGL.so.1", "libxcb-cursor.so.0", "libportaudio.so.2"}
    assert "(libEGL.so.1, libxcb-cursor.so.0)" in window_problem()
    assert window_problem().endswith("sudo apt-get install libegl1 libxcb-cursor0")
    assert missing_packages() == ["libegl1", "libxcb-cursor0", "libportaudio2"]


@pytest.mark.parametrize(
    ("name", "value"), [("QT_QPA_PLATFORM", "offscreen"), ("QT_QPA_PLATFORM", "xcb;minimal"), ("WAYLAND_DISPLAY", "w")]
)
def test_other_platforms_need_no_x11(absent, name, value, monkeypatch):
    monkeypatch.setenv(name, value)
    absent.add("libxcb-cursor.so.0")
    assert window_problem() is None
    absent.add("libEGL.so.1")
    assert "libegl1" in window_problem()


@pytest.mark.skipif(not shutil.which("xvfb-run"), reason="needs xvfb")
def test_a_real_server_passes_and_a_malformed_name_fails_without_loading_qt():
    script = (
        "import os, sys; from percussion_lab.gui.system_check import display_problem\n"
        "print(display_problem()); os.environ['DISPLAY'] = 'nonsense'\n"
        "print('does not answer' in display_problem(), 'PySide6' in sys.modules)"
    )
    command = ["xvfb-run", "--auto-servernum", sys.executable, "-c", script]
    output = subprocess.check_output(command, env=os.environ | {"QT_QPA_PLATFORM": "xcb"}, text=True)
    assert output.split() == ["None", "True", "False"]
