"""The Muon optimiser (Jordan et al., 2024): momentum whose matrix is made nearly orthogonal before each step.

PyTorch's own always computes in bfloat16, which most processors must emulate at many times the cost.
"""

from collections.abc import Iterable

import torch

_MOMENTUM = 0.9
_ITERATIONS = 4
_POLYNOMIAL = (3.4445, -4.775, 2.0315)
_ADAM_RMS = 0.2  # the usual size of Adam's update, so that one rate serves both


def has_bfloat16() -> bool:
    """Whether the processor has instructions for it; without them it is slower than float32."""
    return bool(torch.cpu._is_avx512_bf16_supported())


class Muon(torch.optim.Optimizer):
    """For matrices, with Nesterov momentum and decoupled weight decay."""

    def __init__(self, kernels: Iterable[torch.Tensor], rate: float, decay: float) -> None:
        super().__init__(kernels, {"lr": rate, "weight_decay": decay})
        self._precision = torch.bfloat16 if has_bfloat16() else torch.float32

    @torch.no_grad()
    def step(self, closure: None = None) -> None:
        group = self.param_groups[0]
        for kernel in group["params"]:
            if kernel.grad is None:
                continue
            momentum = self.state[kernel].setdefault("momentum_buffer", torch.zeros_like(kernel))
            momentum.lerp_(kernel.grad, 1 - _MOMENTUM)
            direction = _orthogonalised(kernel.grad.lerp(momentum, _MOMENTUM).to(self._precision))
            kernel.mul_(1 - group["lr"] * group["weight_decay"])
            kernel.add_(direction, alpha=-group["lr"] * _ADAM_RMS * max(kernel.shape) ** 0.5)


def _orthogonalised(matrix: torch.Tensor) -> torch.Tensor:
    """Newton-Schulz iterations, which bring every singular value near one."""
    if matrix.shape[0] > matrix.shape[1]:
        return _orthogonalised(matrix.T).T
    linear, cubic, quintic = _POLYNOMIAL
    matrix = matrix / matrix.norm().clamp(min=1e-7)
    for _ in range(_ITERATIONS):
        gram = matrix @ matrix.T
        matrix = torch.addmm(matrix, torch.addmm(gram, gram, gram, beta=cubic, alpha=quintic), matrix, beta=linear)
    return matrix
