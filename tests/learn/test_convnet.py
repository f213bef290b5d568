import numpy as np
import pytest
from scipy import signal, special

from percussion_lab.learn.convnet import Layer, Network, convolve, fold, sigmoid, unfold


@pytest.mark.parametrize(
    "layer",
    [
        Layer(3, 4),
        Layer(3, 4, 3, 3),
        Layer(3, 2, 5, 1, dilation=3, linear=True),
        Layer(3, 4, 3, 5, dilation=2, places=7),
        Layer(3, 4, 3, dilation=400),
    ],
)
def test_a_layer_is_scipys_correlation_plus_its_bias(layer):
    rng = np.random.default_rng(0)
    values = rng.standard_normal((2, 170, 7, layer.inputs), dtype=np.float32)
    kernel = rng.standard_normal(layer.kernel_shape, dtype=np.float32)
    bias = rng.standard_normal((layer.places, layer.outputs), dtype=np.float32)
    spread = np.zeros((2 * layer.reach + 1, layer.positions, layer.inputs, layer.outputs))
    spread[:: layer.dilation] = kernel.reshape(layer.frames, layer.positions, layer.inputs, layer.outputs)
    expected = np.zeros((2, 170, 7, layer.outputs)) + bias
    for item, source, target in np.ndindex(2, layer.inputs, layer.outputs):
        expected[item, :, :, target] += signal.correlate(
            values[item, :, :, source], spread[:, :, source, target], "same"
        )
    expected = expected if layer.linear else np.maximum(expected, 0)
    np.testing.assert_allclose(convolve(layer, kernel, bias, values), expected, atol=1e-4)


def test_folding_gathers_patches_and_unfolding_undoes_it():
    values = np.arange(2 * 8 * 6 * 3).reshape(2, 8, 6, 3)
    folded = fold(values, 4, 2)
    np.testing.assert_array_equal(folded[1, 1, 2], values[1, 4:8, 4:6].ravel())
    np.testing.assert_array_equal(unfold(folded, 4, 2), values)


@pytest.mark.parametrize("kernel", [np.zeros((1, 3, 2)), np.full((1, 2, 3), np.nan)])
def test_ill_shaped_or_non_finite_weights_are_refused(kernel):
    with pytest.raises(ValueError, match=r"only\.kernel"):
        Network({"only": Layer(2, 3)}, lambda apply, x: x, {"only.kernel": kernel, "only.bias": np.zeros((1, 3))})


def test_the_sigmoid_does_not_overflow():
    logits = np.array([-1e6, -3, 0, 2, 1e6], np.float32)
    np.testing.assert_allclose(sigmoid(logits), special.expit(logits), atol=1e-6)
