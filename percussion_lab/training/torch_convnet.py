"""The trainable twin of `learn.convnet.Network`, and its optimiser."""

import math
from collections.abc import Mapping

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from percussion_lab.learn.convnet import Layer, Values, Wiring
from percussion_lab.training.muon import Muon

_NORM_MOMENTUM = 0.03
_TRAINED_RMS = 0.1  # of a kernel late in a long run; with the rate, it sets how far a step turns the kernel


class TorchLayer(nn.Module):
    """A `Layer`. Unless it is linear it normalises its batches, which export folds into the kernel and the bias."""

    def __init__(self, layer: Layer, *, normalised: bool) -> None:
        super().__init__()
        self.layer = layer
        fan_in = layer.frames * layer.positions * layer.inputs
        self.kernel = nn.Parameter(
            torch.randn(layer.outputs, fan_in) * (0.1 if layer.linear else 1) / math.sqrt(fan_in)
        )
        self.norm = nn.BatchNorm2d(layer.outputs, momentum=_NORM_MOMENTUM) if normalised else None
        self.bias = (
            nn.Parameter(torch.zeros(layer.places, layer.outputs)) if layer.places > 1 or not normalised else None
        )

    def forward(self, values: torch.Tensor) -> torch.Tensor:
        shape = values.shape[:3]
        values = self._convolved(values)
        if self.norm is not None:
            values = self.norm(values)
        values = values.permute(0, 2, 3, 1).reshape(*shape, self.layer.outputs)
        if self.bias is not None:
            values = values + self.bias.to(values.dtype)
        return values if self.layer.linear else functional.relu(values)

    def _convolved(self, values: torch.Tensor) -> torch.Tensor:
        layer = self.layer
        # (batch, frames, positions, channels) is PyTorch's channels-last layout, so these permutations move no data.
        # Its kernels are vectorised along the last axis, which for a single position had better be time.
        batch, frames, positions = values.shape[:3]
        kernel_shape = (layer.frames, layer.positions)
        turn = 1
        if positions == 1:
            values = values.reshape(batch, 1, frames, layer.inputs)
            turn = -1
        kernel = self.kernel.view(layer.outputs, *kernel_shape[::turn], layer.inputs).permute(0, 3, 1, 2)
        padding = (layer.reach, layer.positions // 2)[::turn]
        dilation = (layer.dilation, 1)[::turn]
        return functional.conv2d(values.permute(0, 3, 1, 2), kernel, padding=padding, dilation=dilation)

    @torch.no_grad()
    def unfold(self, values: torch.Tensor) -> None:
        """Puts normalisation back into a folded layer, so that it gives the same for inputs like `values`."""
        assert self.bias is not None
        sizes = self.kernel.square().mean(dim=1).sqrt().clamp_min(1e-6) / _TRAINED_RMS
        self.kernel /= sizes[:, None]
        variance, mean = torch.var_mean(self._convolved(values), dim=(0, 2, 3))
        common = self.bias.mean(dim=0)
        self.norm = norm = nn.BatchNorm2d(self.layer.outputs, momentum=_NORM_MOMENTUM).train(self.training)
        norm.running_mean, norm.running_var = mean, variance
        norm.weight.copy_(sizes * torch.sqrt(variance + norm.eps))
        norm.bias.copy_(sizes * mean + common)
        self.bias = nn.Parameter(self.bias - common) if self.layer.places > 1 else None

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
    """Starts from exported `weights`, whose normalisation is folded in, and at random in the layers that they lack."""

    def __init__(
        self, layers: Mapping[str, Layer], wiring: Wiring, weights: Mapping[str, np.ndarray] | None = None
    ) -> None:
        super().__init__()
        self._wiring = wiring
        weights = weights or {}
        self._layers = {
            name: TorchLayer(layer, normalised=f"{name}.kernel" not in weights and not layer.linear)
            for name, layer in layers.items()
        }
        self.layers = nn.ModuleDict(self._layers)
        for name, layer in self._layers.items():
            if f"{name}.kernel" in weights:
                layer.kernel.data = torch.tensor(weights[f"{name}.kernel"]).flatten(0, 1).T.contiguous()
                layer.bias = nn.Parameter(torch.tensor(weights[f"{name}.bias"]))

    def forward(self, inputs: Values) -> Values:
        return self._wiring(lambda name, values: self._layers[name](values), inputs)

    @torch.no_grad()
    def unfold(self, inputs: torch.Tensor) -> None:
        """Puts normalisation back, measured on typical `inputs`, so that exported weights bear a high rate again."""

        def apply(name: str, values: torch.Tensor) -> torch.Tensor:
            layer = self._layers[name]
            outputs = layer(values)
            if layer.norm is None and not layer.layer.linear:
                layer.unfold(values)
            return outputs

        self._wiring(apply, inputs)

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
            Muon(hidden, rate, decay),
            torch.optim.AdamW(others, rate, betas=(0.9, 0.98), weight_decay=0.0, fused=True),
        ]
