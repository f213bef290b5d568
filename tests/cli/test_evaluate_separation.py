import csv
import sys

import numpy as np
import pytest

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.demo import demo_song
from percussion_lab.audio.encode import write_audio
from percussion_lab.cli.main import main
from percussion_lab.datasets.songs import SongFolder
from percussion_lab.methods import DEFAULT_SEPARATOR


@pytest.fixture(scope="module")
def demo():
    return demo_song(bars=1)


@pytest.fixture
def songs(tmp_path, demo):
    for name, start in (("one", 0), ("=two", 30000)):
        drums, rest = (stem.block(start, start + 30000)[:, :1] for stem in (demo.drums, demo.rest))
        write_audio(tmp_path / "songs" / name / "drums.wav", Audio(drums, 44100))
        write_audio(tmp_path / "songs" / name / "rest.wav", Audio(rest, 44100))
        write_audio(tmp_path / "tool" / name / "drums.wav", Audio(np.tile(0.9 * drums, 2), 44100))
    (tmp_path / "songs" / "one" / "hits.txt").write_text("0.0\tKD\n")
    return tmp_path / "songs"


def evaluate(songs, *options):
    return main(["evaluate", "separation", str(songs), *map(str, options)])


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_methods_levels_baselines_and_outside_stems_all_get_rows(songs, tmp_path, capsys):
    methods = ["median", "median:margin=3,hop=256", "variable-gain+score", "isa"]
    options = [word for method in methods for word in ("--method", method)]
    out = tmp_path / "out"
    assert evaluate(songs, *options, "--stems", tmp_path / "tool", "--drums-db", -6, 0, "-o", out) == 0
    rows = {(row["method"], row["song"], row["drums_db"]): row for row in rows_of(out / "scores.csv")}
    assert {method for method, _, _ in rows} == {*methods, "tool", "no separation", "ideal mask"}
    assert float(rows["tool", "'=two", "0"]["sdr_db"]) == pytest.approx(20, abs=1e-3)
    assert ("tool", "one", "-6") not in rows
    assert ("variable-gain+score", "'=two", "0") not in rows
    assert rows[methods[0], "one", "0"]["sdr_db"] != rows[methods[1], "one", "0"]["sdr_db"]
    quiet, loud = (float(rows["no separation", "one", level]["sir_db"]) for level in ("-6", "0"))
    assert loud - quiet == pytest.approx(6, abs=1)
    assert float(rows["median", "one", "0"]["cpu_s_per_s"]) >= 0
    assert any(0 < float(row["p_two_sided"] or 0) < 1 for row in rows_of(out / "t-tests.csv"))
    assert {path.name for path in out.glob("*.svg")} == {"sdr.svg", "projected-sdr.svg", "sir.svg", "sar.svg"}
    assert capsys.readouterr().out == (out / "tables.md").read_text()


def test_without_matplotlib_the_tables_are_written_and_the_lack_is_named(songs, tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert evaluate(songs, "--method", "median", "-o", tmp_path / "out") == 0
    assert {path.name for path in (tmp_path / "out").iterdir()} == {"tables.md", "scores.csv", "t-tests.csv"}
    (line,) = capsys.readouterr().err.splitlines()
    assert "matplotlib" in line and "[figures]" in line


def test_the_default_row_scores_the_drums_that_separate_writes(songs, tmp_path):
    write_audio(tmp_path / "one.wav", SongFolder(songs / "one").load().mix)
    assert main(["separate", str(tmp_path / "one.wav"), "-o", str(tmp_path / "ours")]) == 0
    options = ["--method", DEFAULT_SEPARATOR, "--stems", tmp_path / "ours", "--no-baselines", "-o", tmp_path]
    assert evaluate(songs / "one", *options) == 0
    measured, written = (float(row["sdr_db"]) for row in rows_of(tmp_path / "scores.csv"))
    assert measured == pytest.approx(written, abs=1e-3)


def test_a_bad_song_gets_one_line_and_the_others_are_scored(songs, capsys):
    (songs / "one" / "rest.wav").write_text("not sound")
    assert evaluate(songs, "--method", "median") == 1
    printed = capsys.readouterr()
    assert len(printed.err.splitlines()) == 1
    assert "rest.wav" in printed.err
    assert "=two" in printed.out


def test_songs_of_one_name_are_kept_apart(songs, capsys):
    (songs / "more").mkdir()
    (songs / "=two").rename(songs / "more" / "one")
    assert evaluate(songs, "--method", "median") == 0
    assert capsys.readouterr().out.count("one ") == 2


def test_a_missing_outside_stem_is_named(songs, tmp_path, capsys):
    (tmp_path / "tool" / "one" / "drums.wav").unlink()
    assert evaluate(songs, "--stems", f"theirs={tmp_path / 'tool'}") == 1
    assert "one, theirs" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--method", "nope"], "there is no method 'nope'"),
        (["--method", "median+score"], "cannot use a score"),
        (["--method", "median:margin"], "NAME:SETTING=VALUE"),
        (["--method", "median:colour=1"], "there is no setting 'colour'"),
        (["--method", "median", "--drums-db", "nan"], "--drums-db must be"),
        (["--stems", "nowhere"], "no such folder"),
    ],
)
def test_mistakes_are_refused_before_any_work(songs, capsys, options, message):
    assert evaluate(songs, *options) == 1
    assert message in capsys.readouterr().err
