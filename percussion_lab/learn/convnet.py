"""Small convolutional networks, written once and run by NumPy here or by PyTorch in training.

A network is a table of `Layer`s by name and a *wiring*: a function ``(apply, inputs) -> outputs`` that calls
``apply(name, values)`` and otherwise only adds, slices and reshapes, which both libraries spell alike. Values have the
shape (batch, frames, positions, channels); a layer over time alone has one position.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided

Values = Any
"""A NumPy array or a PyTorch tensor."""
Apply = Callable[[str, Values], Values]
Wiring = Callable[[Apply, Values], Values]

_TILE_ROWS = 512  # the unrolled windows of this many outputs stay in the processor's cache


@dataclass(frozen=True)
class Layer:
    """A convolution, zero-padded to keep its input's size, then a bias and, unless it is `linear`, a rectifier.

    The kernel spans an odd number of `frames`, `dilation` apart, and of `positions`. With `places` above one, each of
    that many positions has a bias of its own, which tells a shared kernel where in the spectrum it is.
    """

    inputs: int
    outputs: int
    frames: int = 1
    positions: int = 1
    dilation: int = 1
    places: int = 1
    linear: bool = False

    @property
    def kernel_shape(self) -> tuple[int, int, int]:
        """(frames, positions * inputs, outputs)."""
        return self.frames, self.positions * self.inputs, self.outputs

    @property
    def reach(self) -> int:
        """How many frames it looks to each side."""
        return self.frames // 2 * self.dilation


class Network:
    """Layers with their weights: ``NAME.kernel`` of `Layer.kernel_shape` and ``NAME.bias`` of (places, outputs).

    Missing weights raise KeyError, and ill-shaped or non-finite ones ValueError, which `read_archive` calls damage.
    """

    def __init__(self, layers: Mapping[str, Layer], wiring: Wiring, weights: Mapping[str, np.ndarray]) -> None:
        self.layers, self._wiring = layers, wiring
        self.weights: dict[str, np.ndarray] = {}
        for name, layer in layers.items():
            for key, shape in ((f"{name}.kernel", layer.kernel_shape), (f"{name}.bias", (layer.places, layer.outputs))):
                self.weights[key] = np.ascontiguousarray(weights[key], np.float32)
                if self.weights[key].shape != shape or not np.isfinite(self.weights[key]).all():
                    raise ValueError(f"{key} must be finite and of shape {shape}")

    def __call__(self, inputs: Values) -> Values:
        return self._wiring(self._apply, inputs)

    def _apply(self, name: str, values: np.ndarray) -> np.ndarray:
        return convolve(self.layers[name], self.weights[f"{name}.kernel"], self.weights[f"{name}.bias"], values)


def convolve(layer: Layer, kernel: np.ndarray, bias: np.ndarray | None, values: np.ndarray) -> np.ndarray:
    """Applies `layer` to (batch, frames, positions, inputs), as one matrix product per tile and kernel frame."""
    batch, frames, positions, inputs = values.shape
    side = layer.positions // 2
    reach = layer.reach
    if side or reach:
        padded = np.zeros((batch, frames + 2 * reach, positions + 2 * side, inputs), np.float32)
        padded[:, reach : reach + frames, side : side + positions] = values
    else:
        padded = np.ascontiguousarray(values, np.float32)
    # Neighbouring positions are adjacent in memory, so a window across them is a plain run of floats.
    windows = as_strided(
        padded, (*padded.shape[:2], positions, kernel.shape[1]), (*padded.strides[:3], padded.itemsize)
    )
    if bias is not None:
        bias = np.tile(bias, (positions // layer.places, 1))
    result = np.empty((batch, frames, positions, layer.outputs), np.float32)
    step = max(1, _TILE_ROWS // positions)
    for item in range(batch):
        for start in range(0, frames, step):
            tile = result[item, start : start + step]
            sums = tile.reshape(-1, layer.outputs)
            rows = np.ascontiguousarray(windows[item, start : start + step + 2 * reach]).reshape(-1, kernel.shape[1])
            np.matmul(rows[: len(sums)], kernel[0], out=sums)
            for tap in range(1, layer.frames):
                sums += rows[tap * layer.dilation * positions :][: len(sums)] @ kernel[tap]
            if bias is not None:
                tile += bias
            if not layer.linear:
                np.maximum(sums, 0, out=sums)
    return result


def fold(values: Values, frames: int, positions: int) -> Values:
    """Lowers the resolution without loss: each patch of `frames` by `positions` becomes one position's channels."""
    batch, length, width, channels = values.shape
    patches = values.reshape(batch, length // frames, frames, width // positions, positions * channels)
    return patches.swapaxes(2, 3).reshape(batch, length // frames, width // positions, -1)


def unfold(values: Values, frames: int, positions: int) -> Values:
    """The inverse of `fold`."""
    batch, length, width, _ = values.shape
    patches = values.reshape(batch, length, width, frames, -1)
    return patches.swapaxes(2, 3).reshape(batch, length * frames, width * positions, -1)


def sigmoid(logits: np.ndarray) -> np.ndarray:
    """The logistic function, in a form that cannot overflow."""
    return 0.5 + 0.5 * np.tanh(0.5 * logits)
