"""The trainable twin of `learn.network.Network`, and its optimiser."""

import math
from collections.abc import Mapping

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from percussion_lab.learn.convnet import Layer, Wiring


class TorchLayer(nn.Module):
    """A `Layer`. Unless it is linear it normalises its batches, which export folds into the kernel and the bias."""

    def __init__(self, layer: Layer, *, normalised: bool) -> None:
        super().__init__()
        self.layer = layer
        fan_in = layer.frames * layer.positions * layer.inputs
        self.kernel = nn.Parameter(
            torch.randn(layer.outputs, fan_in) * (0.1 if layer.linear else 1) / math.sqrt(fan_in)
        )
        self.norm = nn.BatchNorm2d(layer.outputs, momentum=0.03) if normalised else None
        self.bias = (
            nn.Parameter(torch.zeros(layer.places, layer.outputs)) if layer.places > 1 or not normalised else None
        )

    def forward(self, values: torch.Tensor) -> torch.Tensor:
        layer = self.layer
        # (batch, frames, positions, channels) is PyTorch's channels-last layout, so these permutations move no data.
        # Its kernels are vectorised along the last axis, which for a single position had better be time.
        shape = values.shape[:3]
        kernel_shape = (layer.frames, layer.positions)
        turn = 1
        if shape[2] == 1:
            values = values.reshape(shape[0], 1, shape[1], layer.inputs)
            turn = -1
        kernel = self.kernel.view(layer.outputs, *kernel_shape[::turn], layer.inputs).permute(0, 3, 1, 2)
        padding = (layer.reach, layer.positions // 2)[::turn]
        dilation = (layer.dilation, 1)[::turn]
        values = functional.conv2d(values.permute(0, 3, 1, 2), kernel, padding=padding, dilation=dilation)
        if self.norm is not None:
            values = self.norm(values)
        values = values.permute(0, 2, 3, 1).reshape(*shape, layer.outputs)
        if self.bias is not None:
            values = values + self.bias.to(values.dtype)
        return values if layer.linear else functional.relu(values)

    @torch.no_grad()
    def folded(self) -> tuple[np.ndarray, np.ndarray]:
        """The kernel and the bias that do alone what the whole layer does once trained."""
        kernel = self.kernel
        bias = torch.zeros(self.layer.places, self.layer.outputs) if self.bias is None else self.bias
        if (norm := self.norm) is not None:
            assert norm.running_var is not None and norm.running_mean is not None
            scale = norm.weight / torch.sqrt(norm.running_var + norm.eps)
            kernel, bias = kernel * scale[:, None], bias + norm.bias - norm.running_mean * scale
        return kernel.T.reshape(self.layer.kernel_shape).detach().numpy().copy(), bias.detach().numpy().copy()


class TorchNetwork(nn.Module):
    """Starts at random, or from exported `weights`; their normalisation is already folded in, so it then has none."""

    def __init__(
        self, layers: Mapping[str, Layer], wiring: Wiring, weights: Mapping[str, np.ndarray] | None = None
    ) -> None:
        super().__init__()
        self._wiring = wiring
        self._layers = {
            name: TorchLayer(layer, normalised=weights is None and not layer.linear) for name, layer in layers.items()
        }
        self.layers = nn.ModuleDict(self._layers)
        if weights is not None:
            for name, layer in self._layers.items():
                layer.kernel.data = torch.tensor(weights[f"{name}.kernel"]).flatten(0, 1).T.contiguous()
                layer.bias = nn.Parameter(torch.tensor(weights[f"{name}.bias"]))

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        return self._wiring(lambda name, values: self._layers[name](values), inputs)

    def exported(self) -> dict[str, np.ndarray]:
        """The weights as `Network` takes them."""
        weights = {}
        for name, layer in self._layers.items():
            weights[f"{name}.kernel"], weights[f"{name}.bias"] = layer.folded()
        return weights

    def optimisers(self, rate: float, decay: float) -> list[torch.optim.Optimizer]:
        """Muon for the hidden kernels, which learns in far fewer steps than Adam, and Adam for everything else."""
        hidden = [layer.kernel for layer in self._layers.values() if not layer.layer.linear]
        others = [parameter for parameter in self.parameters() if all(parameter is not kernel for kernel in hidden)]
        return [
            torch.optim.Muon(
                hidden, rate, weight_decay=decay, momentum=0.9, ns_steps=4, adjust_lr_fn="match_rms_adamw"
            ),
            torch.optim.AdamW(others, rate, betas=(0.9, 0.98), weight_decay=0.0, fused=True),
        ]
