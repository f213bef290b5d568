import csv

import pytest

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.demo import demo_song
from percussion_lab.audio.encode import write_audio
from percussion_lab.cli.main import main
from percussion_lab.learn.hits import stroke_detector
from percussion_lab.transcribe.hit import Hit
from percussion_lab.transcribe.hit_files import write_hits

SONG = demo_song(1)
SWAPPED = {"kick": "snare", "snare": "kick", "hihat": "hihat"}


def write_song(folder, *, stems=True, names=None):
    for name, sound in ({"drums": SONG.drums, "rest": SONG.rest} if stems else {"song": SONG.mix}).items():
        write_audio(folder / f"{name}.wav", Audio(sound.samples[:, :1], sound.rate))
    write_hits(folder / "hits.txt", [Hit(time_s, names[drum] if names else drum) for time_s, drum in SONG.hits])


def evaluate(folder, *options, status=0):
    table = folder / "table.csv"
    assert main(["evaluate", "transcription", str(folder), "-o", str(table), *options]) == status
    return list(csv.DictReader(table.read_text("utf-8-sig").splitlines()))


def test_evaluation_has_a_line_for_each_level_and_loud_backing_scores_worse(tmp_path, capsys):
    write_song(tmp_path / "a")
    lines = evaluate(tmp_path, "--method", "psa", "--backing-db", "30", "absent", "-6")
    assert [line["backing"].lstrip("'") for line in lines] == ["absent", "-6 dB", "30 dB"]
    assert float(lines[0]["mean F"]) > 0.8 > float(lines[2]["mean F"])
    assert "kick F" in capsys.readouterr().out


def test_the_whole_kit_is_scored_over_several_folders(tmp_path):
    for name in "ab":
        write_song(tmp_path / name)
    write_hits(tmp_path / "b" / "hits.txt", [Hit(*hit) for hit in SONG.hits] + [Hit(1.0, "tom")])
    (three,) = evaluate(tmp_path, "--method", "psa")
    folders = [str(tmp_path / name) for name in "aba"]
    options = ["--method", "psa", "--kit", "full", "-o", str(tmp_path / "five.csv")]
    assert main(["evaluate", "transcription", *folders, *options]) == 0
    (five,) = csv.DictReader((tmp_path / "five.csv").read_text("utf-8-sig").splitlines())
    assert "tom F" not in three and float(five["tom F"]) == 0
    assert five["mean F of 3"] == three["mean F"]
    assert float(five["mean F"]) < 0.76 * float(three["mean F"])


def test_the_variants_row_equals_the_method_run_alone(tmp_path):
    write_song(tmp_path / "a", stems=False)
    lines = {line["method"]: line for line in evaluate(tmp_path, "--method", "svm-fusion", "--variants")}
    assert len(lines) == 9
    (alone,) = evaluate(tmp_path, "--method", "svm-fusion", "--set", "operator=minimum")
    assert lines["svm-fusion late minimum"]["mean F"] == alone["mean F"]


def test_a_bad_song_is_named_and_the_others_are_still_scored(tmp_path, capsys):
    write_song(tmp_path / "good")
    write_song(tmp_path / "mix only", stems=False)
    lines = evaluate(tmp_path, "--method", "psa", "--backing-db", "6", "--by-song", status=1)
    assert [line["song"] for line in lines] == ["good"]
    assert "mix only: its backing cannot be changed" in capsys.readouterr().err


def test_fusion_learns_a_persons_own_names_and_cross_validates(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(stroke_detector, "rfe_svm", stroke_detector.irmfsp)  # tested on its own, and slow to repeat
    monkeypatch.setattr(stroke_detector.SearchGrid.__init__, "__defaults__", ((4,), (1.0,), (16.0,), 700))
    for name in "abc":
        write_song(tmp_path / name, names=SWAPPED)
    model = tmp_path / "model.npz"
    options = ["--method", "svm-fusion", "--enhancement", "guide", "--cross-validate", "-o", str(model)]
    assert main(["train", "transcriber", str(tmp_path), *options]) == 0
    assert "| late " in capsys.readouterr().out
    (line,) = evaluate(tmp_path / "a", "--method", "svm-fusion", "--set", f"model={model}")
    assert float(line["mean F"]) > 0.85


def test_priors_are_learned_from_a_persons_strokes(tmp_path):
    write_song(tmp_path / "a")
    assert main(["train", "transcriber", str(tmp_path), "--method", "psa", "-o", str(tmp_path / "m.npz")]) == 0
    (line,) = evaluate(tmp_path, "--method", "psa", "--set", f"model={tmp_path / 'm.npz'}")
    assert float(line["mean F"]) > 0.75


def test_fine_tuning_moves_the_network_towards_a_persons_annotation(tmp_path):
    pytest.importorskip("torch")
    from percussion_lab import methods

    write_song(tmp_path / "a", stems=False)
    write_hits(tmp_path / "a" / "hits.txt", [Hit(time_s, drum) for time_s, drum in SONG.hits if drum != "hihat"])
    assert main(["train", "transcriber", str(tmp_path), "--steps", "6", "-o", str(tmp_path / "m.npz")]) == 0
    before, after = (
        sum(hit.confidence for hit in methods.transcribe(SONG.mix, settings={"model": model}) if hit.drum == "hihat")
        for model in ("", str(tmp_path / "m.npz"))
    )
    assert after < before


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--method", "svm-fusion", "-o", "m.npz"], "it needs two"),
        (["--method", "psa", "--steps", "3", "-o", "m.npz"], "--steps is for --method network"),
        (["--steps", "0", "-o", "m.npz"], "at least one step"),
        (["--start", "a/hits.txt", "-o", "m.npz"], "not a Percussion Lab hit network"),
        (["-o", "a/hits.txt"], "ends in .npz"),
    ],
)
def test_training_refuses_at_once_what_cannot_work(tmp_path, capsys, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    write_song(tmp_path / "a")
    assert main(["train", "transcriber", ".", *options]) == 1
    assert message in capsys.readouterr().err
