"""The steps of a network's training: the rate's schedule, the optimisers, and the running average that is exported."""

import copy

import torch

from percussion_lab.errors import LabError
from percussion_lab.training.torch_convnet import TorchNetwork

_AVERAGED_STEPS = 600


class Learner:
    """The rate rises to `rate`, stays there, and falls to zero over the last share `cooling` of the `steps`."""

    def __init__(
        self,
        network: TorchNetwork,
        steps: int,
        rate: float,
        cooling: float,
        weight_decay: float,
        *,
        warm_up_steps: int = 100,
        most_gradient: float = 2.0,
    ) -> None:
        self.network = network
        self.average = copy.deepcopy(network).eval()
        self.optimisers = network.optimisers(rate, weight_decay)
        self.step = 0
        self._steps, self._rate, self._cooling = steps, rate, cooling
        self._warm_up_steps, self._most_gradient = warm_up_steps, most_gradient

    def learn(self, loss: torch.Tensor) -> float:
        """Take one step against a `loss` of the network's outputs, and return that loss."""
        if not torch.isfinite(loss):
            raise LabError(f"training diverged at step {self.step}; try a lower rate")
        share = min((self.step + 1) / self._warm_up_steps, 1, (1 - self.step / self._steps) / self._cooling)
        self.network.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(self.network.parameters(), self._most_gradient)
        for optimiser in self.optimisers:
            optimiser.param_groups[0]["lr"] = self._rate * share
            optimiser.step()
        self.step += 1
        for mean, now in zip(self.average.state_dict().values(), self.network.state_dict().values(), strict=True):
            if mean.is_floating_point():
                mean.lerp_(now, 1 / min(1 + self.step / 10, _AVERAGED_STEPS))
        return loss.item()
