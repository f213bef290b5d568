import numpy as np
import pytest

from percussion_lab.audio.demo import demo_song
from percussion_lab.dsp.peers import WAVEFORM_BANDS
from percussion_lab.learn.guide.examples import BINS, STFT
from percussion_lab.learn.guide.model import load_guide
from percussion_lab.learn.guide.peer_features import PeerFeatures
from percussion_lab.learn.guide.refiner import LAYERS, load_refiner, refiner_wiring
from percussion_lab.training.guide.refiner_batches import FRAMES, RefinerBatch, refiner_examples

torch = pytest.importorskip("torch")


@pytest.fixture(scope="module")
def stems():
    song = demo_song(bars=3)
    return [STFT.spectra(stem, -1, 4 * FRAMES)[..., :BINS].copy() for stem in (song.drums, song.rest)]


@pytest.fixture(scope="module")
def batch(stems):
    return RefinerBatch.joined(refiner_examples(load_guide(), *stems, np.random.default_rng(0)))


def outputs(refiner, batch):
    from percussion_lab.training.guide.refiner_trainer import refiner_outputs
    from percussion_lab.training.torch_convnet import TorchNetwork

    with torch.no_grad():
        return refiner_outputs(TorchNetwork(LAYERS, refiner_wiring, refiner.network.weights), batch)


def test_numpy_gives_what_training_sees(batch):
    logits, remainders = outputs(load_refiner(), batch)
    inputs = (each[1].astype(np.float32) for each in (batch.logits, batch.features, batch.bins))
    mask, remainder = load_refiner().refined(PeerFeatures(*inputs, batch.corrections[1]))
    np.testing.assert_allclose(mask, torch.sigmoid(logits[1]), atol=1e-4)
    np.testing.assert_allclose(remainder, remainders[1], atol=1e-4 * np.abs(remainder).max())


def test_the_examples_share_out_the_drums_and_leave_out_silence(stems, batch):
    assert batch.drums.sum() == pytest.approx(np.square(np.abs(stems[0][:, 1:])).sum() / 2, rel=1e-4)
    np.testing.assert_array_equal(np.hstack(batch.low_drums), stems[0][:, 1:, :WAVEFORM_BANDS])
    cut = [stem * (np.arange(stem.shape[1]) < 3.5 * FRAMES)[:, None] for stem in stems]
    assert len(refiner_examples(load_guide(), *cut, np.random.default_rng(0))) == 3


def test_training_lowers_the_error(stems, batch):
    from percussion_lab.training.guide.loss import squared_error
    from percussion_lab.training.guide.refiner_trainer import train_refiner

    class OneRemix:
        def stems(self, rng):
            return stems

    errors = [
        squared_error(*outputs(train_refiner(load_guide(), [OneRemix()], n), batch), batch).sum() for n in (1, 25)
    ]
    assert errors[1] < 0.95 * errors[0]
