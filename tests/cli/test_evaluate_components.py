"""`evaluate onsets`, `classifier` and `labelling`, and the starter spec behind the last two."""

import shutil
from xml.etree import ElementTree

import mir_eval
import numpy as np
import pytest

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.demo import demo_song
from percussion_lab.audio.encode import write_audio
from percussion_lab.cli.main import main
from percussion_lab.datasets.songs import find_songs
from percussion_lab.evaluate.classifier import StemLabelled
from percussion_lab.evaluate.labeller import Labeller, Work
from percussion_lab.evaluate.onsets import OnsetScore
from percussion_lab.learn.components.classifier import ModelSettings
from percussion_lab.learn.components.starter import StarterSet
from percussion_lab.training.starter import recorded_mixes, solved, unsolved_set


@pytest.fixture(scope="module")
def songs(tmp_path_factory):
    folder, song = tmp_path_factory.mktemp("songs"), demo_song(bars=2, rate=16000)
    for name, start in (("first", 0), ("second", 40000)):
        for stem in ("drums", "rest"):
            write_audio(folder / name / f"{stem}.wav", Audio(getattr(song, stem).block(start, start + 40000), 16000))
    return folder


def cells(output, title):
    (line,) = (line for line in output.splitlines() if line.startswith(f"| {title}  "))
    return [float(cell) for cell in line.split("|")[2:-1]]


def test_the_f_measure_is_mir_evals():
    reference, estimate = np.sort(np.random.default_rng(0).uniform(0, 10, (2, 60)))
    assert OnsetScore.of(reference, estimate).f_measure == pytest.approx(
        mir_eval.onset.f_measure(reference, estimate)[0]
    )


def test_onsets_are_scored_against_the_text_beside_each_clip(tmp_path, capsys):
    clicks = np.zeros((16000, 1))
    clicks[[4000, 8000]] = 1
    write_audio(tmp_path / "a.wav", Audio(clicks, 8000))
    (tmp_path / "a.txt").write_text("0.5\n1.0 loud\n\n1.5\n1.8\n")
    assert main(["evaluate", "onsets", str(tmp_path)]) == 0
    assert cells(capsys.readouterr().out, "a.wav")[:4] == [4, 1, 0.5, 0.67]
    (tmp_path / "a.txt").write_text("0.5\nsoon\n")
    assert main(["evaluate", "onsets", str(tmp_path)]) == 1
    assert "a.txt: line 2" in capsys.readouterr().err


def test_both_classifiers_are_scored_on_every_component(songs, capsys):
    assert main(["evaluate", "classifier", str(songs), "--set", "nmf.components=12", "--search"]) == 0
    output = capsys.readouterr().out
    assert cells(output, "artist-wise, NMF classifier")[0] == 24
    assert cells(output, "artist-wise, SVM")[-1] < 35
    assert "Heuristic product" in output
    assert "18 features" in output


def test_an_artists_songs_are_held_out_together(songs, tmp_path, capsys):
    for name, source in (("a-1", "first"), ("a-2", "first"), ("b-1", "second"), ("b-2", "second")):
        shutil.copytree(songs / source, tmp_path / "songs" / name)
    for unit in ("artist", "song"):
        assert (
            main(["evaluate", "classifier", str(tmp_path / "songs"), "--set=nmf.components=12", "--folds", unit]) == 0
        )
    output = capsys.readouterr().out
    assert cells(output, "artist-wise, NMF classifier")[2] > cells(output, "song-wise, NMF classifier")[2] == 0


def test_a_method_without_components_is_refused(songs, capsys):
    assert main(["evaluate", "classifier", str(songs), "--method", "median"]) == 1
    assert "no components" in capsys.readouterr().err


def test_the_labeller_settles_one_more_component_each_time(songs):
    work = Work.begun(find_songs(songs)[0].load(), "guided")
    labeller = Labeller(work.stems, work.decomposition)
    for count, kind in enumerate(["order", "useful", "order"], 1):
        work = labeller.label(work, kind, 1)
        chosen = [labeller.keys.index(key) for key in work.labels]
        assert len(chosen) == count
        assert work.weights[chosen].tolist() == labeller.truth[chosen].tolist()


def test_learning_is_tabled_with_the_next_song(songs, tmp_path, capsys, brief_learning):
    for name, song in zip(("conga-a", "conga-b"), find_songs(songs), strict=False):
        shutil.copytree(song.path, tmp_path / "pair" / name)
    assert main(["evaluate", "labelling", str(tmp_path / "pair"), "--learn", "order", "--wrong", "1"]) == 0
    output = capsys.readouterr().out
    unaided, labelled, learned, gain = map(float, cells(output, "conga-a")[-4:])
    assert labelled < unaided
    assert gain == pytest.approx(learned - unaided, abs=0.02)
    assert "the next song" in output and "conga-b" in output


def test_labelling_is_tabled_and_plotted(songs, tmp_path, capsys):
    few = [f"--set={side}_components=1" for side in ("drum", "doubtful", "rest")]
    assert main(["evaluate", "labelling", str(songs), *few, "-o", str(tmp_path)]) == 0
    _, _, _, three, five, ten, every = cells(capsys.readouterr().out, "mean")
    assert three == five == ten == every
    for name in ("sdr", "error"):
        assert ElementTree.parse(tmp_path / f"labelling-{name}.svg").getroot().tag.endswith("svg")


def test_remixed_songs_share_a_group_so_that_no_stem_is_on_both_sides_of_a_fold(songs):
    mixes = list(recorded_mixes(find_songs(songs), 1))
    assert [group for group, _ in mixes] == ["first + second"] * 5
    assert {(stems.mix.rate, stems.mix.channels) for _, stems in mixes} == {(44100, 2)}


def test_a_built_starter_set_knows_its_own_examples(songs, tmp_path):
    labelled = [StemLabelled.of(song.name, song.load(), "guided") for song in find_songs(songs)]
    solved(unsolved_set(labelled, 1.0), ModelSettings(c=100)).save(tmp_path / "set.npz")
    starter = StarterSet.load(tmp_path / "set.npz")
    annotations = starter.svm.decision(starter.scale(starter.names)(starter.features))
    assert ((annotations > 0) == np.concatenate([song.shares > 0.5 for song in labelled])).mean() > 0.9
