import functools

import numpy as np
import pytest

from percussion_lab.errors import Cancelled
from percussion_lab.learn.convnet import Network
from percussion_lab.learn.convnet_gradients import gradients
from percussion_lab.learn.guide.examples import BINS, MaskBatch, example
from percussion_lab.learn.guide.layers import GuideShape, guide_layers, guide_wiring
from percussion_lab.learn.guide.model import Guide
from percussion_lab.learn.guide.rehearsal import FRAMES, pack, read_rehearsal, unpack
from percussion_lab.learn.guide.tuning import Passages, TuningSettings, mask_loss, tune

SHAPE = GuideShape(4, 6, 5, 8, 7)
LAYERS = guide_layers(SHAPE)


def random_weights(seed):
    rng = np.random.default_rng(seed)
    weights = {}
    for name, layer in LAYERS.items():
        size = (layer.frames * layer.positions * layer.inputs) ** -0.5
        weights[f"{name}.kernel"] = rng.normal(0, 0.7 * size, layer.kernel_shape).astype(np.float32)
        weights[f"{name}.bias"] = rng.normal(0, 0.1, (layer.places, layer.outputs)).astype(np.float32)
    return weights


def noise(rng, frames):
    return rng.standard_normal((2, frames, 2 * BINS), dtype=np.float32).view(np.complex64)


def strokes(rng, frames):
    return noise(rng, frames) * (6 * np.exp(-(np.arange(frames) % 16) / 2, dtype=np.float32))[:, None]


def batch_of(seed, frames=32):
    rng = np.random.default_rng(seed)
    examples = [example(strokes(rng, frames + 1), noise(rng, frames + 1)) for _ in range(2)]
    return MaskBatch.joined(examples)


def numpy_gradients(weights, batch):
    return gradients(LAYERS, guide_wiring, weights, batch.features, functools.partial(mask_loss, batch))


@pytest.mark.parametrize("seed", range(2))
def test_gradients_agree_with_pytorchs(seed):
    torch = pytest.importorskip("torch")
    from torch.nn import functional

    weights, batch = random_weights(seed), batch_of(seed)
    tensors = {name: torch.tensor(values, dtype=torch.float64, requires_grad=True) for name, values in weights.items()}

    def apply(name, values):
        layer = LAYERS[name]
        kernel = tensors[f"{name}.kernel"].reshape(layer.frames, layer.positions, layer.inputs, layer.outputs)
        padding = (layer.reach, layer.positions // 2)
        result = functional.conv2d(
            values.permute(0, 3, 1, 2), kernel.permute(3, 2, 0, 1), padding=padding, dilation=(layer.dilation, 1)
        )
        result = result.permute(0, 2, 3, 1) + tensors[f"{name}.bias"]
        return result if layer.linear else result.relu()

    features, mix, shared, drums = (torch.tensor(values, dtype=torch.float64) for values in vars(batch).values())
    logits = guide_wiring(apply, features)
    mask = logits.sigmoid()
    error = (mask**2 * mix - 2 * mask * shared).sum((1, 2)) + drums
    emphasis = mix.sqrt() / mix.sqrt().sum((1, 2), keepdim=True)
    entropy = functional.binary_cross_entropy_with_logits(logits, (shared / mix).clamp(0, 1), emphasis, reduction="sum")
    expected = torch.log(error / mix.sum((1, 2)) + 5e-4).sum() + 2 * entropy
    expected.backward()

    value, found = numpy_gradients(weights, batch)
    assert value == pytest.approx(expected.item(), abs=1e-3)
    assert found.keys() == weights.keys()
    for name, tensor in tensors.items():
        assert np.linalg.norm(found[name] - tensor.grad.numpy()) <= 2e-3 * tensor.grad.norm().item() + 1e-7, name


def test_gradients_agree_with_finite_differences():
    weights, batch = random_weights(3), batch_of(3)
    _, found = numpy_gradients(weights, batch)
    for name in ("fine_in.kernel", "coarse_2.kernel", "core_2.bias", "low_in.kernel", "fine_out.bias"):
        size = np.linalg.norm(found[name])
        step = 0.01 * found[name] / size
        higher, lower = (
            mask_loss(batch, Network(LAYERS, guide_wiring, weights | {name: weights[name] + each})(batch.features))[0]
            for each in (step, -step)
        )
        assert (higher - lower) / 0.02 == pytest.approx(size, rel=0.05, abs=2e-4), name


def tuned(steps, seed=0, progress=lambda fraction, stage: None):
    rng = np.random.default_rng(0)
    stems = Passages([strokes(rng, 2 * FRAMES)], []), Passages([noise(rng, 2 * FRAMES)], [])
    settings = TuningSettings(steps=steps, rate=0.01, remixes=2, rehearsed=1, seed=seed)
    return tune(Guide(SHAPE, random_weights(0)), None, *stems, settings, progress)


def test_tuning_lowers_the_loss_on_remixes_that_it_has_not_seen():
    unseen = batch_of(9, FRAMES)
    before, after = (
        mask_loss(unseen, guide.network(unseen.features))[0]
        for guide in (Guide(SHAPE, random_weights(0)), tuned(12).guide)
    )
    assert after < before - 0.5


def test_tuning_depends_on_the_seed_and_not_on_the_threads(monkeypatch):
    results = []
    for threads, seed in (("1", 0), ("2", 0), ("2", 1)):
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        results.append(tuned(2, seed).guide.network.weights["low_in.kernel"])
    assert np.array_equal(results[0], results[1])
    assert not np.array_equal(results[0], results[2])


def test_tuning_can_be_cancelled():
    def cancel(fraction, stage):
        raise Cancelled

    with pytest.raises(Cancelled):
        tuned(1000, progress=cancel)


def test_examples_of_version_1_open_whole(fixtures):
    examples = read_rehearsal(fixtures / "guide-rehearsal-v1.npz")
    assert len(examples) == 1
    np.testing.assert_allclose(examples.features, 0.5)
    np.testing.assert_allclose(examples.mix[0, 0, :2], [1, 0.01], rtol=1e-5)
    np.testing.assert_allclose(examples.shared, examples.mix / 4)


def test_packed_examples_give_nearly_the_same_loss():
    batch = batch_of(4, FRAMES)
    logits = np.log(np.clip(batch.shared / batch.mix, 0.1, 0.9))
    assert mask_loss(unpack(pack(batch)), logits)[0] == pytest.approx(mask_loss(batch, logits)[0], abs=0.1)
