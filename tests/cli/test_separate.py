import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from lab import settle
from sound_files import BAD_FILES, ODD_NAMES, read_only

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.decode import read_audio
from percussion_lab.audio.encode import write_audio
from percussion_lab.cli.main import main
from percussion_lab.separate.separation import render_whole
from percussion_lab.store.results import RECEIPT, plan


def run(*words):
    return main([str(word) for word in words])


def noise(path, seed=0):
    write_audio(path, Audio(0.1 * np.random.default_rng(seed).standard_normal((4000, 1)), 16000))
    return path


def assert_stems_of(folder, source):
    total = read_audio(folder / "drums.wav").samples + read_audio(folder / "rest.wav").samples
    np.testing.assert_allclose(total, read_audio(source).samples, atol=1e-6)


def test_it_writes_float_stems_without_qt_or_scikit_learn(tmp_path, lab_home):
    script = "import sys; from percussion_lab.cli.main import main; main(sys.argv[1:]); print(*sys.modules)"
    command = [sys.executable, "-c", script, "separate", noise(tmp_path / "a.wav"), "-o", tmp_path / "out"]
    modules = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert not {"PySide6", "pyqtgraph", "sounddevice", "sklearn", "scipy.signal", "torch"} & set(modules)
    assert soundfile.info(tmp_path / "out/a/drums.wav").subtype == "FLOAT"
    assert_stems_of(tmp_path / "out/a", tmp_path / "a.wav")
    assert not lab_home.exists()


def test_it_uses_the_labels_edits_and_model_as_the_window_does_unless_told_not_to(workbench, song, tmp_path):
    automatic = workbench.session.analysis
    workbench.labelling.split()
    settle(workbench)
    workbench.labelling.label(False)
    settle(workbench)
    for analysis, flags in [(workbench.session.analysis, []), (automatic, ["--bundled"])]:
        assert run("separate", song, "-o", tmp_path / "out", *flags) == 0
        expected = render_whole(analysis.separation, analysis.audio, analysis.drum_parts).samples
        np.testing.assert_allclose(read_audio(tmp_path / "out/groove/drums.wav").samples, expected, atol=1e-5)
    assert (
        np.abs(
            render_whole(
                workbench.session.analysis.separation, analysis.audio, workbench.session.analysis.drum_parts
            ).samples
            - expected
        ).max()
        > 0.01
    )


@pytest.mark.parametrize("command", ["separate", "transcribe"])
def test_each_bad_file_gets_one_line_and_the_good_one_is_done(tmp_path, capfd, command, analysed):
    bad = [make(tmp_path) for name, (make, _) in BAD_FILES.items() if name != "folder"]
    good = shutil.copy(analysed.folder / "groove.wav", tmp_path / "good.wav")
    assert run(command, *bad, good, "-o", tmp_path / "out") == 1
    lines = capfd.readouterr().err.splitlines()
    assert len(lines) == len(bad) and all(str(path) in line for path, line in zip(bad, lines, strict=True))
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["good"]


def test_any_name_gets_a_folder_inside_the_output(tmp_path):
    sources = [noise(tmp_path / "in" / name, seed) for seed, name in enumerate([*ODD_NAMES, "...wav"])]
    assert run("separate", *sources, "-o", tmp_path / "out", "--method", "median") == 0
    assert len(list((tmp_path / "out").glob("*/drums.wav"))) == len(sources)


def test_songs_of_one_name_never_share_a_folder_even_in_separate_runs(tmp_path):
    names = ["x/song.wav", "y/Song.wav", "y/song-2.wav", "z/song.wav"]
    first, second, third, later = (noise(tmp_path / name, seed) for seed, name in enumerate(names))
    for sources in ([first, second, third], [later], [later, first]):
        assert run("separate", *sources, "-o", tmp_path / "out") == 0
    folders = {plan([source], tmp_path / "out")[0][0].folder: source for source in (first, third, later)}
    for folder, source in (folders | {tmp_path / "out/Song-3": second}).items():
        assert_stems_of(folder, source)
    assert len(list((tmp_path / "out").iterdir())) == 4


def test_no_output_overwrites_an_input(tmp_path):
    sources = [noise(tmp_path / "drums/drums.wav"), noise(tmp_path / "a.wav", 1), noise(tmp_path / "a/rest.wav", 2)]
    before = [path.read_bytes() for path in sources]
    assert run("separate", *sources, "-o", tmp_path) == 0
    assert [path.read_bytes() for path in sources] == before
    assert_stems_of(tmp_path / "drums-2", sources[0])


def test_a_folder_is_mirrored_and_a_resumed_run_does_only_what_is_missing(tmp_path, capsys):
    for seed, name in enumerate(["one/mixture.wav", "two/mixture.WAV", "three.wav"]):
        noise(tmp_path / "in" / name, seed)
    command = ("separate", tmp_path / "in", "-o", tmp_path / "in/stems", "--resume")

    def skipped(*more):
        assert run(*command, *more) == 0
        lines = capsys.readouterr().out.splitlines()
        assert len(lines) == 3, "its own results are not taken for songs"
        return sum("already done" in line for line in lines)

    assert [skipped(), skipped()] == [0, 3]
    (tmp_path / "in/stems/one/mixture/rest.wav").unlink()
    noise(tmp_path / "in/three.wav", 9)
    assert [skipped(), skipped("--method", "median")] == [1, 0]
    assert_stems_of(tmp_path / "in/stems/three", tmp_path / "in/three.wav")


def test_a_receipt_of_version_1_still_claims_its_folder(tmp_path, fixtures):
    (tmp_path / "out/song").mkdir(parents=True)
    shutil.copy(fixtures / "receipt-1.json", tmp_path / "out/song" / RECEIPT)
    assert plan([noise(tmp_path / "song.wav")], tmp_path / "out")[0][0].folder.name == "song-2"


def test_results_with_a_newer_receipt_are_left_alone(tmp_path):
    source = noise(tmp_path / "song.wav")
    noise(tmp_path / "out/song/drums.wav")
    (tmp_path / "out/song" / RECEIPT).write_text(
        json.dumps({"version": 99, "source": str(source), "song": "", "done": {}})
    )
    assert plan([source], tmp_path / "out")[0][0].folder.name == "song-2"


def test_a_read_only_output_is_a_failure(tmp_path, capsys):
    source = noise(tmp_path / "a.wav")
    assert run("separate", source, "-o", tmp_path / "warm") == 0
    (tmp_path / "out").mkdir()
    with read_only(tmp_path / "out"):
        assert run("separate", source, "-o", tmp_path / "out", "--bundled") == 1
    assert "permission denied" in capsys.readouterr().err


def test_a_wrong_setting_is_refused_before_any_work(tmp_path, capsys):
    assert run("separate", noise(tmp_path / "a.wav"), "-o", tmp_path / "out", "--set", "drum_components=100000") == 1
    assert "at most" in capsys.readouterr().err and not (tmp_path / "out").exists()


@pytest.mark.parametrize("cluster", [False, True], ids=["joblib", "dask"])
def test_parallel_runs_give_the_same_stems(tmp_path, monkeypatch, request, cluster):
    flags = ["--jobs", 2]
    if cluster:
        distributed = pytest.importorskip("distributed")
        local = distributed.LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
        request.addfinalizer(local.close)
        flags = ["--scheduler", local.scheduler_address]
    monkeypatch.chdir(tmp_path)
    sources = [noise(Path(f"{seed}.wav"), seed) for seed in range(3)]
    assert run("separate", *sources, "-o", "serial") == 0
    assert run("separate", *sources, "absent.wav", "-o", "parallel", *flags) == 1
    for source in sources:
        serial, parallel = (read_audio(Path(folder, source.stem, "drums.wav")) for folder in ("serial", "parallel"))
        np.testing.assert_allclose(parallel.samples, serial.samples, atol=1e-5)


def test_methods_lists_names_and_settings(capsys):
    assert run("methods") == run("methods", "guided") == 0
    output = capsys.readouterr().out
    assert "svm-fusion" in output and "drum_components=" in output


def test_stems_that_it_did_not_write_are_left_alone(tmp_path):
    before = noise(tmp_path / "out/a/drums.wav", 5).read_bytes()
    assert run("separate", noise(tmp_path / "a.wav"), "-o", tmp_path / "out") == 0
    assert (tmp_path / "out/a/drums.wav").read_bytes() == before
    assert_stems_of(tmp_path / "out/a-2", tmp_path / "a.wav")


def test_a_colleagues_imported_labels_land_on_their_components(workbench, song, tmp_path, monkeypatch):
    workbench.labelling.label(False, list(workbench.session.analysis.index))
    assert run("labels", "export", tmp_path / "labels.csv") == 0
    monkeypatch.setenv("PERCUSSION_LAB_HOME", str(tmp_path / "another home"))
    assert run("labels", "import", tmp_path / "labels.csv") == run("separate", song, "-o", tmp_path / "out") == 0
    assert not read_audio(tmp_path / "out/groove/drums.wav").samples.any()


def test_resume_notices_that_the_file_of_a_setting_has_changed(song, fixtures, tmp_path, capsys):
    weights = tmp_path / "guide.npz"
    command = ["separate", str(song), "-o", str(tmp_path / "out"), "--resume", "--set", f"weights={weights}"]
    skipped = []
    for fixture in ("guide-v1.npz", "guide-v1.npz", "guide-v2.npz"):
        weights.write_bytes((fixtures / fixture).read_bytes())
        assert main(command) == 0
        skipped.append("already done" in capsys.readouterr().out)
    assert skipped == [False, True, False]
