"""./run, on a pretend machine whose python3, pip, apt-get and sudo only write down how they were called."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the pretend machine is a Linux one")

PYTHON = """
bin=$(dirname "$0")
case "$*" in
    *"import ensurepip"*) [ ! -e "$HOME/no-ensurepip" ] ;;
    *-venv*) echo python3.11-venv ;;
    "-m venv"*) new=${*: -1}/bin; mkdir -p "$new"; cp "$0" "$new/python"; : >"$new/pip" ;;
    *system_check.py) cat "$HOME/missing" ;;
    "-m pip"*) echo "pip ${*: -1}" >>"$HOME/calls"
        [ ! -e "$HOME/pip-fails" ] && cp "$HOME/app" "$bin/percussion-lab" ;;
    "-m pytest"*) echo "${*:2}" >>"$HOME/calls"; [[ "$*" != *"-m sound"* ]] ;;
esac
"""


class Machine:
    def __init__(self, home):
        self.home, self.checkout = home, home / "my checkout"
        self.checkout.mkdir()
        (home / "bin").mkdir()
        for name in ("run", "pyproject.toml"):
            shutil.copy(Path(__file__).parents[1] / name, self.checkout)
        for tool in ("bash", "cat", "cmp", "cp", "dirname", "env", "grep", "mkdir", "readlink"):
            (home / "bin" / tool).symlink_to(shutil.which(tool))
        self.program("bin/python3", PYTHON)
        self.program("bin/id", "echo 1000")
        self.program("bin/sudo", 'echo sudo >>"$HOME/calls"; "$@"')
        self.program("bin/apt-get", 'echo "apt-get $1 ${*:5}" >>"$HOME/calls"; : >"$HOME/missing"')
        self.program("app", 'echo "app in $PWD: $# $*" >>"$HOME/calls"')
        (home / "missing").write_text("libegl1 libportaudio2")

    def program(self, name, text):
        (self.home / name).write_text(f"#!{shutil.which('bash')}\n{text}\n")
        (self.home / name).chmod(0o755)

    def run(self, *words):
        (self.home / "calls").write_text("")
        environment = {"HOME": str(self.home), "PATH": str(self.home / "bin")}
        self.result = subprocess.run(
            [self.checkout / "run", *words], env=environment, cwd=self.home, capture_output=True, text=True
        )
        return [line.strip() for line in (self.home / "calls").read_text().splitlines()]


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path)


def test_a_fresh_machine_is_set_up_once_and_again_when_the_project_changes(machine):
    install = ["sudo", "apt-get update", "sudo", "apt-get install libegl1 libportaudio2", "pip ."]
    app = f"app in {machine.home}: 2 separate a b.wav"
    assert machine.run("separate", "a b.wav") == [*install, app]
    assert "installing system packages with sudo apt-get: libegl1" in machine.result.stderr
    assert machine.run("separate", "a b.wav") == [app]
    assert machine.result.stdout == machine.result.stderr == ""
    with (machine.checkout / "pyproject.toml").open("a") as file:
        file.write("# changed\n")
    assert machine.run("separate", "a b.wav") == ["pip .", app]


def test_root_needs_no_sudo_and_gets_the_venv_module(machine):
    machine.program("bin/id", "echo 0")
    (machine.home / "no-ensurepip").touch()
    calls = machine.run()
    assert "apt-get install python3.11-venv" in calls and "sudo" not in calls


def test_another_system_is_told_what_is_missing_and_the_app_still_starts(machine):
    (machine.home / "bin" / "apt-get").unlink()
    assert machine.run()[-1].startswith("app")
    assert "equivalents of these Debian packages: libegl1 libportaudio2" in machine.result.stderr


def test_a_failed_install_is_tried_again(machine):
    (machine.home / "pip-fails").touch()
    assert machine.run()[-1] == "pip ." and machine.result.returncode == 1
    (machine.home / "pip-fails").unlink()
    assert machine.run()[0] == "pip ." and machine.result.returncode == 0


def test_an_old_python_is_named(machine):
    machine.program("bin/python3", "exit 1")
    assert machine.run() == [] and "Python 3.11 or newer" in machine.result.stderr


def test_a_failure_among_the_sound_tests_fails_the_run_and_the_others_still_run(machine):
    machine.program("bin/dpkg-query", '[ "$4" != xvfb ] && echo installed')
    *setup, sound, others = machine.run("test")
    assert setup[-2:] == ["apt-get install libegl1 libportaudio2 xvfb", "pip .[test]"]
    assert "-m sound" in sound and "-m not sound" in others and machine.result.returncode == 1
    machine.program("bin/dpkg-query", "echo installed")
    assert machine.run("test", "-k", "one") == ["pytest -k one"]
