import re
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

from percussion_lab.cli import doctor
from percussion_lab.cli.main import main
from percussion_lab.errors import LabError
from percussion_lab.gui import system_check
from percussion_lab.playback import devices
from percussion_lab.store import folders


@pytest.fixture
def bundle(tmp_path, monkeypatch):
    """A healthy machine, and the folder of its bundled files."""
    (tmp_path / "README.md").write_text("`model.npz` is computed from nothing.")
    np.savez(tmp_path / "model.npz", weights=np.arange(1000))
    monkeypatch.setattr(doctor, "resource_path", lambda name="": tmp_path / name)
    monkeypatch.setattr(devices, "output_devices", lambda: ["Studio monitors"])
    monkeypatch.setattr(system_check, "display_problem", lambda: None)
    return tmp_path


@pytest.fixture
def report(bundle, capsys):
    return lambda: (main(["doctor"]), capsys.readouterr().out)


def test_a_healthy_machine_passes_and_nothing_is_made(report, lab_home):
    status, text = report()
    assert status == 0 and "FAULT" not in text
    assert all(part in text for part in (f"numpy {np.__version__}", "Studio monitors", str(lab_home), "model.npz"))
    assert not lab_home.exists()


def test_a_server_without_sound_display_or_extras_can_still_run(report, monkeypatch):
    def no_devices():
        raise LabError("no sound: no card")

    monkeypatch.setattr(devices, "output_devices", no_devices)
    monkeypatch.setattr(system_check, "display_problem", lambda: "no display")
    monkeypatch.setattr(system_check, "library_problem", lambda: "no libEGL")
    monkeypatch.setitem(doctor._EXTRAS, "not-installed", ("more", "nothing"))
    status, text = report()
    assert status == 0
    assert all(part in text for part in ("no card", "no display", "no libEGL", "./run setup more"))


def test_a_desktop_without_qts_libraries_cannot(report, monkeypatch):
    monkeypatch.setattr(system_check, "library_problem", lambda: "no libEGL")
    status, text = report()
    assert status == 1 and "FAULT no libEGL" in text


def test_a_missing_and_a_broken_package_are_faults(report, monkeypatch):
    monkeypatch.setitem(doctor._PACKAGES, "not-installed", None)
    monkeypatch.setitem(doctor._PACKAGES, "soxr", "soxr.broken")
    status, text = report()
    assert status == 1 and "not-installed is not installed" in text and "soxr does not load" in text


def test_a_damaged_and_a_missing_bundled_file_are_faults(report, bundle):
    data = (bundle / "model.npz").read_bytes()
    (bundle / "other.npz").write_bytes(data[:4000] + b"\xff" + data[4001:])
    (bundle / "model.npz").unlink()
    status, text = report()
    assert status == 1 and "model.npz is missing" in text and "other.npz is damaged" in text


def test_a_data_folder_that_cannot_be_written_is_a_fault(report, lab_home):
    lab_home.touch()
    status, text = report()
    assert status == 1 and f"FAULT labels: cannot write in {lab_home}" in text


def test_every_dependency_is_checked():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    assert {re.match(r"[\w-]+", line)[0] for line in project["dependencies"]} == set(doctor._PACKAGES)


@pytest.mark.parametrize("folder", ["3.11_3.11.2544.0_x64__qbz5n2kfra8p0", "3.11_qbz5n2kfra8p0"])
def test_under_the_stores_python_the_real_folder_is_named(report, tmp_path, monkeypatch, folder):
    monkeypatch.setattr(folders, "on_windows", lambda: True)
    monkeypatch.setattr(sys, "base_prefix", rf"C:\Program Files\WindowsApps\PythonSoftwareFoundation.Python.{folder}")
    monkeypatch.setenv("LOCALAPPDATA", str(tmp_path))
    real = tmp_path / "Packages/PythonSoftwareFoundation.Python.3.11_qbz5n2kfra8p0/LocalCache/Local/lab-home"
    text = report()[1]
    assert f"labels: {real}," in text and "uninstalling" in text
