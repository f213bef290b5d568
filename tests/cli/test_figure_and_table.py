import csv
import importlib.util
import subprocess
import sys

import numpy as np
import pytest

from percussion_lab.cli.main import main
from percussion_lab.workbench.figures import FIGURES

SMALL_NMF = ["--method", "nmf-svm", "--set", "hop=1024", "--set", "nmf.components=3", "--set", "section_s=2"]


def status(*arguments):
    try:
        return main([str(each) for each in arguments]) or 0
    except SystemExit as stop:
        return stop.code


@pytest.mark.parametrize(("kind", "suffix"), list(zip(FIGURES, ["pdf", "svg", "png", "pdf", "svg"], strict=True)))
def test_each_figure_is_written_in_the_format_of_its_name(song, workbench, tmp_path, kind, suffix):
    path = tmp_path / f"figure.{suffix}"
    assert status("figure", song, "-o", path, "--kind", kind, "--width", 8.5) == 0
    data = path.read_bytes()
    assert data.startswith({"pdf": b"%PDF", "svg": b"<?xml", "png": b"\x89PNG"}[suffix]) and b"/Type3" not in data
    if suffix == "png":
        assert int.from_bytes(data[16:20]) == int(8.5 / 2.54 * 300)


def test_a_section_has_its_own_table_and_figure_of_stability(song, tmp_path):
    options = [*SMALL_NMF, "--kind", "stability", "--seeds", 1, "--section", 2]
    assert status("table", song, "-o", tmp_path / "t.csv", *options) == 0
    assert status("figure", song, "-o", tmp_path / "f.svg", *options) == 0
    rows = list(csv.DictReader((tmp_path / "t.csv").read_text("utf-8-sig").splitlines()))
    assert [row["component"] for row in rows] == ["2.1", "2.2", "2.3"] and ">2.3<" in (tmp_path / "f.svg").read_text()
    assert np.mean([float(row["mean"]) for row in rows]) > 0.5


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["-o", "f.jpg"], "must end in"),
        (["--span", 90, 99], "--span"),
        (["--span", "nan", 2], "--span"),
        (["--width", 0], "--width"),
        (["--components", "1,99"], "no component '99'"),
        (["--section", 2], "no section 2"),
        (["--view", "error"], "reference"),
        (["--method", "median"], "without components"),
    ],
)
def test_a_figure_that_cannot_be_made_gets_one_message(song, workbench, tmp_path, capsys, monkeypatch, options, cause):
    monkeypatch.chdir(tmp_path)
    assert status("figure", song, "-o", "f.pdf", *options) != 0
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line and not list(tmp_path.glob("f.*"))


def test_matplotlib_is_optional_and_loaded_late(song, tmp_path, capsys, monkeypatch):
    script = "import sys, percussion_lab.gui.window, percussion_lab.cli.figure; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    assert status("figure", song, "-o", tmp_path / "f.pdf") != 0
    assert "percussion-lab[figures]" in capsys.readouterr().err
