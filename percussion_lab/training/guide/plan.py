"""The settings of the guide's training. Importing this needs no PyTorch."""

from dataclasses import dataclass

from percussion_lab.learn.guide.layers import GuideShape
from percussion_lab.settings import Settings, setting


@dataclass(frozen=True)
class GuidePlan(Settings):
    """How to train."""

    steps: int = setting(10000, "Updates of the weights", low=1, high=10**8)
    seed: int = setting(0, "Seed of the first weights and of the remixes", low=0, high=2**32)
    remixes: int = setting(3, "New remixes for each step; each is used in three steps", low=1, high=256)
    frames: int = setting(256, "Length of a remix, in frames of 11.6 ms; rounded down to fours", low=16, high=4096)
    rate: float = setting(0.006, "Highest learning rate", low=1e-7, high=0.1)
    weight_decay: float = setting(0.05, "Weight decay of the hidden layers", low=0.0, high=10.0)
    cooling: float = setting(0.5, "Last share of the steps, over which the rate falls to zero", low=0.01, high=1.0)
    fold_in: float = setting(0.0, "Last share of the steps, which also train on the held-out songs", low=0.0, high=1.0)
    rendered_share: float = setting(0.55, "Share of the stems that come from rendered songs, if any", low=0.0, high=1.0)
    sampled_share: float = setting(0.15, "Share of the stems that come from sampled songs, if any", low=0.0, high=1.0)
    mastered_share: float = setting(
        0.3, "Share of the remixes that are compressed, limited or clipped", low=0.0, high=1.0
    )
    save_every: int = setting(250, "Steps between checkpoints", low=1, high=10**8)
    go_on: bool = setting(
        False, "Train starting weights as in a run from nothing: normalised, and with a low filter if they lack one"
    )
    shape: GuideShape = GuideShape(filter=32)  # noqa: RUF009


FINE_TUNING = GuidePlan(steps=2000, rate=0.0002, weight_decay=0.0)
"""Exported weights have no batch normalisation left to steady them, so they take smaller steps."""
