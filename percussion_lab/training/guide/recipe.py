"""The recipe of the bundled guide."""

import tempfile
from pathlib import Path

from percussion_lab.datasets.songs import find_songs
from percussion_lab.learn.guide.model import GUIDE_FILE
from percussion_lab.progress import Progress, within
from percussion_lab.training.guide.plan import GuidePlan
from percussion_lab.training.torch_check import require_torch

_RENDERED_SONGS = 1000
_HELD_OUT = ("cambridge-alright", "cambridge-contra", "cambridge-gin", "cambridge-wave", "mdb-80srock")


def rebuild(data: Path, output: Path, progress: Progress) -> None:
    """The spec of the bundled guide. It needs about 6 GB of temporary files."""
    require_torch()
    from percussion_lab.training.guide.trainer import GuideSongs, train_guide
    from percussion_lab.training.synth.songs import Studio, render_songs

    recorded = find_songs(data / "songs" / "train")
    with tempfile.TemporaryDirectory() as temporary:
        rendered = Path(temporary) / "rendered"
        render_songs(Studio(data), rendered, range(_RENDERED_SONGS), progress=within(progress, 0, 0.15))
        songs = GuideSongs.split(recorded, _HELD_OUT, find_songs(rendered))
        plan = GuidePlan(fold_in=0.4)
        train_guide(songs, output / GUIDE_FILE, Path(temporary) / "work", plan, progress=within(progress, 0.15, 1))
