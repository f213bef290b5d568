"""Demucs (Rouard, Massa and Défossez 2023) as the first estimate: its drums are taken to components like any stem.

The package and PyTorch come with the extra ``[demucs]``. They are imported only to separate, by `demucs_model`.
"""

import importlib.util
from dataclasses import dataclass

from percussion_lab.audio.clip import Audio
from percussion_lab.errors import LabError
from percussion_lab.progress import Progress, no_progress, within
from percussion_lab.separate.analysis import Analysis
from percussion_lab.separate.methods.demucs_files import DEFAULT_MODEL, HUB_MODELS, download_notice, model_files
from percussion_lab.separate.methods.guided import ComponentSettings, separate_from_stem
from percussion_lab.settings import setting

_INSTALL = "install Percussion Lab with the extra [demucs]: ./run setup demucs, or pip install '.[demucs]'"


@dataclass(frozen=True)
class DemucsSettings(ComponentSettings):
    """Which model separates, and how its result is taken to components."""

    model: str = setting(DEFAULT_MODEL, f"{', '.join(HUB_MODELS)}, or the name of one in the folder", title="Model")
    folder: str = setting("", "A folder that holds the model; empty to download it once", title="Model folder")
    device: str = setting("cpu", "Where PyTorch runs the model", choices=("cpu", "cuda", "mps"), title="Device")


def check_ready(settings: DemucsSettings) -> str:
    """Refuse early if the extra or a local model is missing. Returns a notice if a download will come first."""
    if not all(importlib.util.find_spec(package) for package in ("demucs", "torch")):
        raise LabError(f"the method demucs needs the package of that name; {_INSTALL}")
    try:
        return download_notice(settings.model, settings.folder)
    except ImportError as error:
        raise _broken(error) from error


def separate(audio: Audio, settings: DemucsSettings, progress: Progress = no_progress) -> Analysis:
    """Run the model, and decompose the song by its drums."""
    progress(0, check_ready(settings) or "Loading Demucs")
    try:
        from percussion_lab.separate.methods import demucs_model
    except (ImportError, OSError) as error:
        raise _broken(error) from error
    files = model_files(settings.model, settings.folder, within(progress, 0, 0.05))
    drums = demucs_model.drums_of(audio, demucs_model.load(files), settings.device, within(progress, 0.05, 0.9))
    return separate_from_stem(drums, audio, settings, within(progress, 0.9, 1))


def _broken(error: Exception) -> LabError:
    return LabError(f"the package demucs cannot be loaded ({error}); {_INSTALL}")
