import shutil
import sys

import numpy as np
import pytest

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.demo import demo_song
from percussion_lab.audio.encode import write_audio
from percussion_lab.cli.main import main
from percussion_lab.datasets.songs import find_songs
from percussion_lab.errors import Cancelled, LabError
from percussion_lab.learn.convnet import Network
from percussion_lab.learn.guide.examples import example
from percussion_lab.learn.guide.input_features import BANDS, CENTRES_HZ, INPUT_FEATURES
from percussion_lab.learn.guide.layers import GuideShape, guide_layers, guide_wiring
from percussion_lab.learn.guide.model import load_guide
from percussion_lab.training.guide.batches import Corpus, Remixer
from percussion_lab.training.guide.plan import GuidePlan

TINY = GuidePlan(steps=6, remixes=1, frames=16, save_every=3, shape=GuideShape(4, 4, 4, 4, 4, 4))


@pytest.fixture(scope="module")
def songs(tmp_path_factory):
    """One stereo song laid out as in MUSDB18-HQ, and a short mono one at another rate."""
    folder = tmp_path_factory.mktemp("songs")
    song = demo_song(bars=1)
    for name, audio in {"drums": song.drums, "other": song.rest, "mixture": song.mix}.items():
        write_audio(folder / "stereo" / f"{name}.wav", audio)
    for name, audio in {"drums": song.drums, "rest": song.rest}.items():
        write_audio(folder / "mono" / f"{name}.wav", Audio(audio.samples[:8000:2, :1], 22050))
    return folder


@pytest.fixture
def training():
    pytest.importorskip("torch")
    from percussion_lab.training.guide import trainer as guide

    return guide


def test_band_sums_give_the_error_of_the_masked_spectra():
    rng = np.random.default_rng(0)
    bins = 907
    drums, rest = rng.standard_normal((2, 2, 9, 2 * bins), dtype=np.float32).view(np.complex64)
    drums[:, :, 870:] = rest[:, :, 870:] = 0
    batch = example(drums, rest)
    mix, shared, energy = batch.mix, batch.shared, batch.drums[0]
    mask = np.linspace(0.1, 0.9, BANDS)
    masked = np.interp(np.arange(bins) * 44100 / 2048, CENTRES_HZ, mask) * (drums + rest)
    expected = np.sum(np.abs(masked - drums)[:, 1:] ** 2) / 2
    assert np.sum(mask**2 * mix - 2 * mask * shared) + energy == pytest.approx(expected, rel=1e-3)


def test_remixes_are_seeded_and_include_clips_without_drums_and_drums_alone(songs, tmp_path):
    remixer = Remixer(Corpus(find_songs(songs), tmp_path), None, None, TINY, 16)
    batch = remixer.batch(np.random.default_rng(1), 120)
    assert batch.features.shape == (120, 16, BANDS, INPUT_FEATURES)
    assert np.abs(batch.features).max() < 15
    assert 4 < np.sum(batch.drums == 0) < 25
    assert 0 < np.sum(np.isclose(batch.shared.sum((1, 2)), batch.mix.sum((1, 2)), rtol=1e-5)) < 15
    np.testing.assert_array_equal(remixer.batch(np.random.default_rng(1), 2).features, batch.features[:2])


def test_numpy_and_a_reloaded_twin_agree_with_pytorch():
    torch = pytest.importorskip("torch")
    from percussion_lab.training.torch_convnet import TorchNetwork

    torch.manual_seed(0)
    layers = guide_layers(GuideShape(4, 6, 5, 8, 7))
    network, features = TorchNetwork(layers, guide_wiring), torch.randn(2, 48, BANDS, INPUT_FEATURES)
    with torch.no_grad():
        for parameter in network.parameters():
            parameter += 0.1 * torch.randn_like(parameter)
        network(3 * features + 1)
        expected = network.eval()(features).numpy()
        twin = TorchNetwork(layers, guide_wiring, network.exported())(features).numpy()
    tolerance = 1e-4 * np.abs(expected).max()
    np.testing.assert_allclose(
        Network(layers, guide_wiring, network.exported())(features.numpy()), expected, atol=tolerance
    )
    np.testing.assert_allclose(twin, expected, atol=tolerance)


def test_training_lowers_the_loss(training, songs, tmp_path):
    reports, stereo = [], find_songs(songs / "stereo")
    plan = TINY.changed({"steps": 40, "save_every": 20, "rate": 0.1, "cooling": 0.1})
    training.train_guide(training.GuideSongs(stereo), tmp_path / "w.npz", tmp_path, plan, report=reports.append)
    assert [report.step for report in reports] == [20, 40]
    assert reports[1].loss < reports[0].loss - 0.2


def test_a_stopped_run_goes_on_to_the_same_weights(training, songs, tmp_path):
    def stop(fraction, stage):
        if fraction > 0.6:
            raise Cancelled

    corpus, reports = training.GuideSongs(find_songs(songs)), []
    training.train_guide(corpus, tmp_path / "whole.npz", tmp_path / "whole", TINY)
    with pytest.raises(Cancelled):
        training.train_guide(corpus, tmp_path / "parts.npz", tmp_path / "parts", TINY, progress=stop)
    training.train_guide(corpus, tmp_path / "parts.npz", tmp_path / "parts", TINY, report=reports.append)
    assert [report.step for report in reports] == [6]
    whole, parts = (load_guide(tmp_path / name).network.weights for name in ("whole.npz", "parts.npz"))
    for name in whole:
        np.testing.assert_array_equal(parts[name], whole[name])
    with pytest.raises(LabError, match="has done its 6 steps"):
        training.train_guide(corpus, tmp_path / "parts.npz", tmp_path / "parts", TINY)


def test_a_version_1_checkpoint_goes_on_but_not_under_another_seed(training, songs, fixtures, tmp_path):
    shutil.copy(fixtures / "guide-checkpoint-v1.npz", tmp_path / training.CHECKPOINT_FILE)
    corpus, reports = training.GuideSongs(find_songs(songs)), []
    with pytest.raises(LabError, match="another seed"):
        training.train_guide(corpus, tmp_path / "w.npz", tmp_path, TINY.changed({"seed": 1}))
    training.train_guide(corpus, tmp_path / "w.npz", tmp_path, TINY, report=reports.append)
    assert [report.step for report in reports] == [6]


def test_the_command_fine_tunes_a_guide(training, songs, fixtures, tmp_path, capsys):
    start, output = fixtures / "guide-v1.npz", tmp_path / "mine.npz"
    options = ["--start", str(start), "--hold-out", "mono", "--set", "steps=2", "--set", "frames=16"]
    assert main(["train", "guide", str(songs), "-o", str(output), *options]) == 0
    assert "held-out drum SDR" in capsys.readouterr().out
    before, after = (load_guide(path).network.weights["fine_in.bias"] for path in (start, output))
    assert 0 < np.abs(after - before).max() < 0.01


def test_holding_out_an_unknown_song_or_every_song_is_refused(training, songs):
    with pytest.raises(LabError, match="nowhere"):
        training.GuideSongs.split(find_songs(songs), ["nowhere"])
    with pytest.raises(LabError, match="every song"):
        training.GuideSongs.split(find_songs(songs), ["mono", "stereo"])


def test_without_pytorch_the_command_says_what_to_install(songs, tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "torch", None)
    assert main(["train", "guide", str(songs), "-o", str(tmp_path / "w.npz")]) != 0
    assert "[train]" in capsys.readouterr().err
