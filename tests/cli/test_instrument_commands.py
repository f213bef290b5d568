"""Instrument models from end to end, on three synthetic instruments and on the real six."""

import shutil

import numpy as np
import pytest

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.decode import read_audio
from percussion_lab.audio.demo import demo_song
from percussion_lab.audio.encode import write_audio
from percussion_lab.audio.resample import resample
from percussion_lab.cli.main import main
from percussion_lab.datasets.instrument_runs import Library, played_runs
from percussion_lab.errors import Cancelled, LabError
from percussion_lab.learn.instruments.model import InstrumentSettings, load_instrument_model
from percussion_lab.training.instruments import train_instruments

CLASSES = ("buzz", "flûte", "pluck")
QUICK = InstrumentSettings(count=12, most_nodes=0)


def note(kind, seed, rate=22050, length_s=0.5):
    rng = np.random.default_rng(seed)
    time_s, pitch_hz = np.arange(round(rate * length_s)) / rate, rng.uniform(200, 330)
    slope, envelope = {
        "buzz": (0.5, 1 + 0.5 * np.sin(2 * np.pi * 6 * time_s)),
        "flûte": (3, 1),
        "pluck": (1.5, np.exp(-8 * time_s)),
    }[kind]
    partials = sum(np.sin(2 * np.pi * pitch_hz * number * time_s) / number**slope for number in range(1, 12))
    return Audio((0.1 * partials * envelope)[:, None], rate)


def write_classes(folder):
    for kind in CLASSES:
        for seed in range(7):
            write_audio(folder / kind / f"{seed}.wav", note(kind, seed))
    return folder


def best(model, audio):
    return next(iter(model.scores(audio)))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_classes(tmp_path_factory.mktemp("classes"))


@pytest.fixture(scope="module", params=["timbre", "rhythm", "partials"])
def model(request, folder):
    return train_instruments(folder, QUICK.changed({"features": request.param}))


@pytest.fixture
def run(capsys):
    def run(*words):
        status = main(["instruments", *map(str, words)])
        out, err = capsys.readouterr()
        return status, out.splitlines(), err.splitlines()

    return run


@pytest.mark.parametrize("rate", [8000, 11025, 16000, 48000, 192000])
def test_new_notes_are_named_at_any_rate(model, rate):
    assert tuple(best(model, note(kind, 99, rate)) for kind in CLASSES) == CLASSES


@pytest.mark.parametrize("rate", [8000, 192000])
def test_twenty_milliseconds_get_every_class_best_first(model, rate):
    scores = model.scores(note("buzz", 0, rate, 0.02))
    assert set(scores) == set(CLASSES)
    assert (np.diff([1, *scores.values(), -1]) <= 0).all()


def test_a_saved_model_scores_alike(model, tmp_path):
    model.save(tmp_path / "model.npz")
    loaded = load_instrument_model(tmp_path / "model.npz")
    assert loaded.settings == model.settings
    for rate in (8000, 44100):
        assert loaded.scores(note("pluck", 50, rate)) == pytest.approx(model.scores(note("pluck", 50, rate)))


def test_a_sound_unlike_any_that_it_learned_is_marked_unsure(model, tmp_path, run):
    noise = Audio(np.random.default_rng(0).normal(0, 0.1, (11025, 1)), 22050)
    assert model.scores(noise).answer == "unsure"
    assert tuple(model.scores(note(kind, 99)).answer for kind in CLASSES) == CLASSES
    model.save(tmp_path / "model.npz")
    write_audio(tmp_path / "noise.wav", noise)
    words = ["classify", tmp_path / "noise.wav", "--model", tmp_path / "model.npz"]
    status, (line,), _ = run(*words)
    assert (status, line.split("\t")[1::2]) == (0, ["unsure"])
    assert sorted(run(*words, "--all")[1][0].split("\t")[3::2]) == list(CLASSES)


def test_a_version_2_model_knows_when_it_is_unsure_and_one_of_version_1_never_is(fixtures):
    noise = Audio(np.random.default_rng(0).normal(0, 0.1, (11025, 1)), 22050)
    old, new = (load_instrument_model(fixtures / f"instrument-model-v{version}.npz") for version in (1, 2))
    assert (old.scores(noise).unsure, new.scores(noise).unsure) == (False, True)
    assert new.scores(note("pluck", 99)).answer == "pluck"


def test_the_bundled_model_is_unsure_of_drums():
    assert load_instrument_model().scores(demo_song(1).drums).unsure


def test_a_missing_sample_library_names_its_packages(tmp_path):
    with pytest.raises(LabError, match=r"none\.sf2: .* install Debian's some-font"):
        next(played_runs(Library(tmp_path / "none.sf2", "some-font"), 1, 0))


def test_a_version_1_model_still_gives_its_scores(fixtures):
    model = load_instrument_model(fixtures / "instrument-model-v1.npz")
    assert model.scores(note("pluck", 99)) == pytest.approx({"pluck": 1.0, "flûte": 0.855, "buzz": 0.0}, abs=2e-3)


@pytest.mark.parametrize(
    "damage",
    [
        {"wide.basis_1": np.ones((2, 99))},
        {"wide.features": np.arange(100, 112)},
        {"wide.features": np.arange(3)},
        {"narrow.weights_0": np.full((7, 2), np.nan)},
        {"narrow.origin": np.array(["a"])},
        {"wide.basis_2": None},
    ],
)
def test_a_damaged_model_is_refused_by_name(fixtures, tmp_path, damage):
    with np.load(fixtures / "instrument-model-v1.npz") as arrays:
        kept = {name: array for name, array in (dict(arrays) | damage).items() if array is not None}
    np.savez(tmp_path / "bad.npz", **kept)
    with pytest.raises(LabError, match=r"bad\.npz.*damaged"):
        load_instrument_model(tmp_path / "bad.npz")


def test_training_can_be_cancelled_and_its_progress_only_rises(folder):
    seen = []
    train_instruments(folder, InstrumentSettings(most_nodes=200), lambda fraction, stage: seen.append(fraction))
    assert (np.diff([0, *seen, 1]) > -1e-9).all()

    def cancel(fraction, stage):
        if fraction > 0.2:
            raise Cancelled

    with pytest.raises(Cancelled):
        train_instruments(folder, QUICK, cancel)


def test_two_classes_of_two_recordings_are_the_least_that_will_do(tmp_path, run):
    write_audio(tmp_path / ".trash" / "old.wav", note("pluck", 0))
    for kind in CLASSES[:2]:
        write_audio(tmp_path / kind / "takes" / "A.WAV", note(kind, 0))
    with pytest.raises(LabError, match=r"buzz: .* two usable recordings"):
        train_instruments(tmp_path)
    for kind in CLASSES[:2]:
        write_audio(tmp_path / kind / "B.wav", note(kind, 1))
    model = train_instruments(tmp_path)
    assert tuple(best(model, note(kind, 2)) for kind in model.classes) == CLASSES[:2]
    assert "4 folds" in run("evaluate", tmp_path)[1][0]


def test_bad_files_are_named_and_the_others_still_done(folder, tmp_path, run):
    copy = shutil.copytree(folder, tmp_path / "classes")
    bad = [copy / "buzz" / "empty.wav", copy / "buzz" / "silent.wav"]
    bad[0].touch()
    write_audio(bad[1], Audio(np.zeros((4000, 2)), 8000))
    good = copy / "pluck" / "3.wav"
    for words, expected in [
        (["train", copy, "-o", tmp_path / "m.npz", "--set", "most_nodes=0"], "from 21 recordings"),
        (["evaluate", copy, "--set", "count=42"], "21 recordings"),
        (["classify", *bad, good, "--model", tmp_path / "m.npz"], f"{good}\tpluck\t"),
    ]:
        status, out, err = run(*words)
        assert status == 1 and expected in out[0]
        assert [line.count(str(path)) for line, path in zip(err, bad, strict=True)] == [1, 1]


def test_classify_prints_name_class_and_score(folder, fixtures, run):
    files, option = [folder / kind / "0.wav" for kind in CLASSES], f"--model={fixtures / 'instrument-model-v1.npz'}"
    status, out, err = run("classify", *files, option)
    assert (status, err) == (0, [])
    for line, path in zip(out, files, strict=True):
        name, kind, score = line.split("\t")
        assert (name, kind) == (str(path), path.parent.name) and 0.9 < float(score) <= 1
    assert sorted(run("classify", files[0], option, "--all")[1][0].split("\t")[1::2]) == list(CLASSES)


def test_compare_reports_both_sets_by_every_classifier(folder, run):
    status, out, _ = run("evaluate", folder, "--compare", "--set=count=6", "--set=most_nodes=0")
    rows = [[cell.strip() for cell in line.split("|")[1:]] for line in out if "%" in line]
    assert status == 0 and len(rows) == sum("Confusion matrix" in line for line in out) == 16
    assert rows[0][:2] == ["timbre, standard NMF", "100.0%"]
    assert any("approximate" in line for line in out)


def test_train_refuses_a_folder_without_classes_and_to_write_over_a_recording(folder, tmp_path, run):
    assert "sub-folder" in run("train", folder / "buzz", "-o", tmp_path / "m.npz")[2][0]
    assert run("train", folder, "-o", folder / "buzz" / "0.wav")[0] == 1
    assert len(read_audio(folder / "buzz" / "0.wav")) == 11025


def test_the_bundled_model_knows_its_six_instruments_at_any_rate(shared_data):
    model = load_instrument_model()
    assert model.classes == ("bassoon", "cello", "flute", "piano", "saxophone", "violin")
    for name in model.classes:
        audio = read_audio(shared_data / "instruments" / name / "07.ogg")
        assert {best(model, resample(audio, rate)) for rate in (8000, 22050, 44100)} == {name}


def test_the_default_configuration_reaches_97_percent(shared_data, run):
    status, out, _ = run("evaluate", shared_data / "instruments", "--set", "most_nodes=0")
    accuracy = next(line for line in out if "%" in line).split("|")[2]
    assert status == 0 and float(accuracy.strip(" %")) >= 97
