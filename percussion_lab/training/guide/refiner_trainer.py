"""Trains the refiner on a guide's estimates."""

from collections import deque
from collections.abc import Sequence

import numpy as np
import torch

from percussion_lab.learn.guide.model import Guide
from percussion_lab.learn.guide.refiner import LAYERS, Refiner, refiner_wiring
from percussion_lab.progress import Progress, no_progress
from percussion_lab.training.guide.batches import Remixer
from percussion_lab.training.guide.loss import guide_loss
from percussion_lab.training.guide.refiner_batches import RefinerBatch, refiner_examples
from percussion_lab.training.learner import Learner
from percussion_lab.training.torch_convnet import TorchNetwork

_RATE, _COOLING, _WEIGHT_DECAY = 0.006, 0.5, 0.05
_EXAMPLES_PER_STEP = 16
_NEW_PER_STEP = 4  # making an example costs three times as much as learning from it, so each is used about four times
_KEPT_EXAMPLES = 2000


def train_refiner(
    guide: Guide, remixers: Sequence[Remixer], steps: int, *, seed: int = 0, progress: Progress = no_progress
) -> Refiner:
    """Trains from nothing, on a remix of each of `remixers` in turn. `guide` must have a low filter."""
    rng = np.random.default_rng(seed)
    torch.manual_seed(seed)
    learner = Learner(TorchNetwork(LAYERS, refiner_wiring), steps, _RATE, _COOLING, _WEIGHT_DECAY)
    examples: deque[RefinerBatch] = deque(maxlen=_KEPT_EXAMPLES)
    made = 0
    head_start = min(steps, _KEPT_EXAMPLES // _NEW_PER_STEP) // 3
    for step in range(steps):
        progress(step / steps, "Training the refiner")
        while made < _NEW_PER_STEP * min(head_start + step + 1, steps):
            for remixer in remixers:
                new = refiner_examples(guide, *remixer.stems(rng), rng)
                examples.extend(new)
                made += max(len(new), 1)
        batch = RefinerBatch.joined([examples[index] for index in rng.integers(len(examples), size=_EXAMPLES_PER_STEP)])
        learner.learn(guide_loss(*refiner_outputs(learner.network, batch), batch))
    return Refiner(learner.average.exported())


def refiner_outputs(network: TorchNetwork, batch: RefinerBatch) -> tuple[torch.Tensor, torch.Tensor]:
    """The logits, and the complex remainder: what `Refiner.refined` gives, for each example."""
    logits, gains = network(
        tuple(torch.from_numpy(each).float() for each in (batch.logits, batch.features, batch.bins))
    )
    corrections = torch.view_as_real(torch.from_numpy(batch.corrections))
    remainder = (corrections * gains.permute(0, 3, 1, 2)[:, :, None, :, :, None]).sum(1)
    return logits, torch.view_as_complex(remainder.contiguous())
