"""Gradients of a `Network` in NumPy, so that the app can learn without PyTorch.

A wiring only applies layers, adds, slices and reshapes. So it is run on `Traced` values, which note each of those steps
and can then take a gradient back through them.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided

from percussion_lab.learn.convnet import Layer, Wiring, convolve

Gradients = dict[str, np.ndarray]


class Traced:
    """An array, and how it came from others. One that depends on no layer has no `steps`."""

    def __init__(self, values: np.ndarray, steps: list["Traced"] | None = None) -> None:
        self.values = values
        self.steps = steps
        self.gradient: np.ndarray | None = None
        self.take_back: Callable[[np.ndarray], None] = lambda gradient: None

    @property
    def shape(self) -> tuple[int, ...]:
        """As an array's."""
        return self.values.shape

    def receive(self, gradient: np.ndarray) -> None:
        """Add to the gradient. Not in place, since a sum hands one array to both of its terms."""
        if self.steps is not None:
            self.gradient = gradient if self.gradient is None else self.gradient + gradient

    def reshape(self, *shape: Any) -> "Traced":
        """As an array's."""
        return _step(self.values.reshape(*shape), self.steps, lambda back: self.receive(back.reshape(self.shape)))

    def swapaxes(self, one: int, other: int) -> "Traced":
        """As an array's."""
        return _step(self.values.swapaxes(one, other), self.steps, lambda back: self.receive(back.swapaxes(one, other)))

    def __add__(self, other: "Traced") -> "Traced":
        def take_back(gradient: np.ndarray) -> None:
            self.receive(gradient)
            other.receive(gradient)

        return _step(self.values + other.values, other.steps if self.steps is None else self.steps, take_back)

    def __getitem__(self, where: Any) -> "Traced":
        def take_back(gradient: np.ndarray) -> None:
            whole = np.zeros(self.shape, np.float32)
            whole[where] = gradient
            self.receive(whole)

        return _step(self.values[where], self.steps, take_back)


def gradients(
    layers: Mapping[str, Layer],
    wiring: Wiring,
    weights: Mapping[str, np.ndarray],
    inputs: np.ndarray,
    loss: Callable[[np.ndarray], tuple[float, np.ndarray]],
) -> tuple[float, Gradients]:
    """The loss of the network's outputs, and its gradient for the kernel and the bias of each layer that it uses.

    `loss` returns its value and its gradient for the outputs.
    """
    steps: list[Traced] = []
    found: Gradients = {}

    def apply(name: str, source: Traced) -> Traced:
        layer, kernel = layers[name], weights[f"{name}.kernel"]
        result = convolve(layer, kernel, weights[f"{name}.bias"], source.values)

        def take_back(gradient: np.ndarray) -> None:
            if not layer.linear:
                gradient = gradient * (result > 0)
            found[f"{name}.kernel"] = _kernel_gradient(layer, source.values, gradient)
            found[f"{name}.bias"] = _bias_gradient(layer, gradient)
            if source.steps is not None:
                source.receive(_input_gradient(layer, kernel, gradient))

        return _step(result, steps, take_back)

    outputs = wiring(apply, Traced(inputs))
    value, gradient = loss(outputs.values)
    outputs.receive(gradient)
    while steps:
        step = steps.pop()
        if step.gradient is not None:
            step.take_back(step.gradient)
            step.gradient = None
    return value, found


def _step(values: np.ndarray, steps: list[Traced] | None, take_back: Callable[[np.ndarray], None]) -> Traced:
    made = Traced(values, steps)
    if steps is not None:
        made.take_back = take_back
        steps.append(made)
    return made


def _input_gradient(layer: Layer, kernel: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    """A convolution's transpose is the convolution with its kernel mirrored."""
    mirrored = kernel.reshape(layer.frames, layer.positions, layer.inputs, layer.outputs)[::-1, ::-1].swapaxes(2, 3)
    back = Layer(layer.outputs, layer.inputs, layer.frames, layer.positions, layer.dilation, linear=True)
    return convolve(back, mirrored.reshape(back.kernel_shape), None, gradient)


def _kernel_gradient(layer: Layer, values: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    batch, frames, positions, _ = values.shape
    side, reach = layer.positions // 2, layer.reach
    # With the clips end to end and silence between them, each of the kernel's frames takes one matrix product.
    padded = np.zeros((batch, frames + 2 * reach, positions + 2 * side, layer.inputs), np.float32)
    padded[:, reach : reach + frames, side : side + positions] = values
    width = layer.positions * layer.inputs
    rows = as_strided(padded, (*padded.shape[:2], positions, width), padded.strides).reshape(-1, width)
    spread = np.zeros((batch, frames + 2 * reach, positions, layer.outputs), np.float32)
    spread[:, :frames] = gradient
    used = len(rows) - 2 * reach * positions
    outputs = spread.reshape(-1, layer.outputs)[:used]
    return np.stack([rows[tap * layer.dilation * positions :][:used].T @ outputs for tap in range(layer.frames)])


def _bias_gradient(layer: Layer, gradient: np.ndarray) -> np.ndarray:
    rows = gradient.reshape(-1, layer.places * layer.outputs)
    return (np.ones(len(rows), np.float32) @ rows).reshape(layer.places, layer.outputs)
