"""The settings of the guide's training, and the recipe of the bundled one. Importing this needs no PyTorch."""

import importlib.util
import tempfile
from dataclasses import dataclass
from pathlib import Path

from percussion_lab.errors import LabError
from percussion_lab.evaluate.songs import find_songs
from percussion_lab.learn.guide import GUIDE_FILE
from percussion_lab.learn.guide_layers import GuideShape
from percussion_lab.progress import Progress, within
from percussion_lab.settings import Settings, setting

_BUNDLED_RENDERED_SONGS = 1000
_BUNDLED_HELD_OUT = ("cambridge-alright", "cambridge-contra", "cambridge-gin", "cambridge-wave", "mdb-80srock")


@dataclass(frozen=True)
class GuidePlan(Settings):
    """How to train. The defaults made the bundled guide."""

    steps: int = setting(10000, "Updates of the weights", low=1, high=10**8)
    seed: int = setting(0, "Seed of the first weights and of the remixes", low=0, high=2**32)
    remixes: int = setting(3, "New remixes for each step; each is used in three steps", low=1, high=256)
    frames: int = setting(256, "Length of a remix, in frames of 11.6 ms; rounded down to fours", low=16, high=4096)
    rate: float = setting(0.006, "Highest learning rate", low=1e-7, high=0.1)
    weight_decay: float = setting(0.05, "Weight decay of the hidden layers", low=0.0, high=10.0)
    cooling: float = setting(0.5, "Last share of the steps, over which the rate falls to zero", low=0.01, high=1.0)
    fold_in: float = setting(0.0, "Last share of the steps, which also train on the held-out songs", low=0.0, high=1.0)
    rendered_share: float = setting(0.55, "Share of the stems that come from rendered songs, if any", low=0.0, high=1.0)
    save_every: int = setting(250, "Steps between checkpoints", low=1, high=10**8)
    shape: GuideShape = GuideShape()  # noqa: RUF009


FINE_TUNING = GuidePlan(steps=2000, rate=0.0002, weight_decay=0.0)
"""Exported weights have no batch normalisation left to steady them, so they take smaller steps."""


def require_torch() -> None:
    """Refuse early, and clearly, where the optional PyTorch is missing."""
    if importlib.util.find_spec("torch") is None:
        raise LabError("training a network needs PyTorch: ./run setup train, or in a checkout pip install '.[train]'")


def rebuild_guide(data: Path, output: Path, progress: Progress) -> None:
    """The recipe of the bundled guide. It needs about 6 GB of temporary files."""
    require_torch()
    from percussion_lab.training.guide import GuideSongs, train_guide
    from percussion_lab.training.rendered import Studio, render_songs

    recorded = find_songs(data / "songs" / "train")
    with tempfile.TemporaryDirectory() as temporary:
        rendered = Path(temporary) / "rendered"
        render_songs(Studio(data), rendered, range(_BUNDLED_RENDERED_SONGS), progress=within(progress, 0, 0.15))
        songs = GuideSongs.split(recorded, _BUNDLED_HELD_OUT, find_songs(rendered))
        plan = GuidePlan(fold_in=0.4)
        train_guide(songs, output / GUIDE_FILE, Path(temporary) / "work", plan, progress=within(progress, 0.15, 1))
