"""``evaluate papers`` on a tiny collection."""

import shutil

import pytest

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.demo import demo_song
from percussion_lab.audio.encode import write_audio
from percussion_lab.cli.main import main
from percussion_lab.datasets.songs import SongFolder
from percussion_lab.evaluate.papers import intervals
from percussion_lab.evaluate.papers.page import NOT_MEASURED, SECTIONS, read_sections

RATE = 16000


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder, song = tmp_path_factory.mktemp("data"), demo_song(bars=2, rate=RATE)
    starts_s = {"enst/a": 0, "enst/b": 1.5, "songs/test/c": 0.5, "songs/train/d": 1, "songs/more/e": 2, "whole/f": 2.5}
    for name, start_s in starts_s.items():
        for stem in ("drums", "rest"):
            samples = getattr(song, stem).block(round(start_s * RATE), round((start_s + 1.3) * RATE))[:, :1]
            write_audio(folder / name / f"{stem}.wav", Audio(samples, RATE))
        lines = [f"{time_s - start_s:.3f}\t{drum}\n" for time_s, drum in song.hits if 0 <= time_s - start_s < 1.3]
        (folder / name / "hits.txt").write_text("".join(lines))
    (folder / "onsets").mkdir()
    shutil.copy(folder / "enst/a/drums.wav", folder / "onsets/a.wav")
    shutil.copy(folder / "enst/a/hits.txt", folder / "onsets/a.txt")
    return folder


@pytest.fixture(autouse=True)
def few_resamplings(monkeypatch):
    monkeypatch.setattr(intervals, "_RESAMPLINGS", 20)


def evaluate(data, page, *papers):
    return main(["evaluate", "papers", str(data), "-o", str(page), *(f"--paper={paper}" for paper in papers)])


@pytest.mark.parametrize(
    ("paper", "words"),
    [
        ("overview", ["`nmpcf`", "ideal mask", "no separation"]),
        ("battenberg", ["3, on all bins", "18 features", "`stereo=true`", "`local-minimum`", "no separation"]),
        ("gillet", ["spectral modulation", "Kendall", "late beats early", "table III", "`maximum`", "no separation"]),
        ("canadas", ["harmonic", "beats HPSS", "beats unconstrained NMF", "no separation"]),
        ("fitzgerald", ["`subband-isa`", "82.8", "PSA beats sub-band ISA"]),
        ("defaults", ["`guided`", "`network`", "`enhancement=guide`", "no separation"]),
    ],
)
def test_a_section_is_written_and_then_comes_from_the_cache(data, tmp_path, monkeypatch, paper, words):
    page = tmp_path / "page.md"
    assert evaluate(data, page, paper) == 0
    sections = read_sections(page)
    own = sections.pop(SECTIONS[paper])
    assert [word for word in words if word not in own] == []
    assert set(sections.values()) == {NOT_MEASURED}
    monkeypatch.setattr(SongFolder, "load", lambda song: pytest.fail(f"{song.name} was read again"))
    assert evaluate(data, tmp_path / "again.md", paper) == 0
    assert (tmp_path / "again.md").read_text(encoding="utf-8") == page.read_text(encoding="utf-8")


def test_a_paper_whose_data_is_missing_is_named_and_keeps_its_section(data, tmp_path, capsys):
    page = tmp_path / "page.md"
    page.write_text(f"# The papers' comparisons\r\n\r\n## {SECTIONS['benetos']}\r\n\r\nEarlier.\r\n")
    assert evaluate(data, page, "benetos", "fitzgerald") == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "benetos" in line and "instruments" in line
    assert read_sections(page)[SECTIONS["benetos"]] == "Earlier."
    assert "`psa`" in read_sections(page)[SECTIONS["fitzgerald"]]


def test_a_changed_annotation_is_measured_again(data, tmp_path):
    copy, page = shutil.copytree(data, tmp_path / "data"), tmp_path / "page.md"
    evaluate(copy, page, "fitzgerald")
    before = read_sections(page)
    (copy / "enst/a/hits.txt").write_text("0.33\tkick\n")
    evaluate(copy, page, "fitzgerald")
    assert read_sections(page) != before


def test_another_file_is_never_written_over(data, tmp_path, capsys):
    (tmp_path / "notes.md").write_text("# Mine\n")
    assert evaluate(data, tmp_path / "notes.md") == 1
    assert "notes.md" in capsys.readouterr().err
    assert (tmp_path / "notes.md").read_text() == "# Mine\n"
