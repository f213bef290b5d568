"""The table of what rebuilds each bundled file.

A recipe is a function ``(data: Path, output: Path, progress: Progress) -> None``: `data` is the folder that
docs/data.md describes, and it writes its files into the folder `output`. Recipes run in this order, and later ones read
the bundled files that earlier ones wrote.
"""

import pkgutil
from pathlib import Path

from percussion_lab.errors import LabError
from percussion_lab.progress import Progress

RECIPES: dict[str, str] = {
    # name: "module:function"
    "drum-spectra": "drum_spectra:build",
    "guide": "guide.recipe:rebuild",
    "guide-rehearsal": "guide.recipe:rebuild_rehearsal",
    "refiner": "guide.recipe:rebuild_refiner",
    "starter-nmf-svm": "starter:rebuild_nmf_svm",
    "starter-guided": "starter:rebuild_guided",
    "instruments": "instruments:rebuild",
    "starter-isa": "starter_isa:rebuild",
    "subband-ica": "subband_ica:rebuild",
    "tfs-envelopes": "tfs_envelopes:rebuild",
    "wiener-templates": "wiener_templates:rebuild",
    "nmpcf-drums": "nmpcf_drums:rebuild",
    "psa-priors": "hits.psa_priors:rebuild",
    "svm-fusion": "hits.svm_fusion:rebuild",
    "hit-network": "hits.network:rebuild",
}
_NETWORKS = ("guide", "refiner", "hit-network")
"""These recipes also take `steps`."""


def rebuild(name: str, data: Path, output: Path, progress: Progress, steps: int | None = None) -> None:
    """Run one recipe. With `steps`, a network gets so many, and fewer made-up songs in proportion."""
    if not data.is_dir():
        raise LabError(f"{data}: there is no such folder")
    options = {"steps": steps} if steps and name in _NETWORKS else {}
    pkgutil.resolve_name(f"percussion_lab.training.{RECIPES[name]}")(data, output, progress, **options)
