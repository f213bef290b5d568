"""Fits the hit network's weights, with PyTorch."""

from collections.abc import Sequence

import numpy as np
import torch
from torch.nn import functional

from percussion_lab.learn.hits.network import LAYERS, HitNetwork, wiring
from percussion_lab.progress import Progress, no_progress
from percussion_lab.training.hits.examples import HitExample, batch
from percussion_lab.training.learner import Learner
from percussion_lab.training.muon import has_bfloat16
from percussion_lab.training.synth.effects import Rng
from percussion_lab.training.torch_convnet import TorchNetwork

_BATCH = 16
_WARM_UP_STEPS = 50
_MOST_GRADIENT = 1.0
_COOLING = 0.6
_WEIGHT_DECAY = 0.1
_EDGE_FRAMES = 4  # a stroke at a crop's edge cannot be heard


class HitTrainer:
    """A network in training, from nothing or from `start`."""

    def __init__(self, seed: int, start: HitNetwork | None = None) -> None:
        torch.manual_seed(seed)
        self.network = TorchNetwork(LAYERS, wiring, start.widened().network.weights if start else None)
        # Exported weights have no batch normalisation left to undo the shrinking that weight decay brings.
        self._decay = 0.0 if start else _WEIGHT_DECAY

    def learn(
        self,
        rng: Rng,
        groups: Sequence[tuple[float, Sequence[HitExample]]],
        steps: int,
        rate: float,
        progress: Progress = no_progress,
    ) -> HitNetwork:
        """Train on examples drawn from `groups`, each a weight and its examples, until the rate has fallen to zero."""
        groups = [(weight, examples) for weight, examples in groups if examples]
        chances = np.array([weight for weight, _ in groups]) / sum(weight for weight, _ in groups)
        learner = Learner(
            self.network, steps, rate, _COOLING, self._decay, warm_up_steps=_WARM_UP_STEPS, most_gradient=_MOST_GRADIENT
        )
        bfloat16 = has_bfloat16()
        for step in range(steps):
            drawn = [groups[index][1] for index in rng.choice(len(groups), _BATCH, p=chances)]
            chosen = [examples[rng.integers(len(examples))] for examples in drawn]
            features, targets, weights = (torch.from_numpy(part).float() for part in batch(rng, chosen))
            with torch.autocast("cpu", torch.bfloat16, enabled=bfloat16):
                logits = self.network(features)
            inner = slice(_EDGE_FRAMES, -_EDGE_FRAMES)
            loss = functional.binary_cross_entropy_with_logits(
                logits.float()[:, inner], targets[:, inner], weights[:, inner]
            )
            learner.learn(loss)
            progress((step + 1) / steps, f"Training, loss {loss.item():.3f}")
        return HitNetwork(self.network.exported())
