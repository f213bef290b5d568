"""Finds a Demucs model's files: in a person's folder, or in the authors' repositories on the Hugging Face hub.

A model is a ``NAME.yaml`` that lists signatures, and a file of weights for each. Nothing here imports PyTorch.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from percussion_lab.errors import LabError
from percussion_lab.paths import user_path
from percussion_lab.progress import Progress, no_progress
from percussion_lab.text import read_text

DEFAULT_MODEL = "htdemucs"
HUB_MODELS = {
    "htdemucs": "adefossez/HTDemucs",
    "htdemucs_ft": "adefossez/HTDemucs-ft",
    "htdemucs_6s": "adefossez/HTDemucs-6s",
    "hdemucs_mmi": "adefossez/Demucs-hdemucs_mmi",
    "mdx": "adefossez/Demucs-mdx",
    "mdx_extra": "adefossez/Demucs-mdx_extra",
}
"""The repository of each, as the package names it."""
UNTRAINED = "demucs_unittest"
"""The package's own small model for tests. It has no files."""

_WEIGHT_SUFFIXES = (".safetensors", ".th")
_MOST_LIST_BYTES = 100_000


@dataclass(frozen=True)
class ModelFiles:
    """The networks whose results are averaged; none for `UNTRAINED`."""

    networks: tuple[Path, ...] = ()
    weights: list[list[float]] | None = None
    """Of each network, for each source."""
    segment_s: float | None = None


def download_notice(model: str, folder: str) -> str:
    """What to say first if `model_files` would download; otherwise nothing. It uses no network."""
    if folder or model not in HUB_MODELS:
        model_files(model, folder)
        return ""
    if _downloaded(model):
        return ""
    from huggingface_hub.constants import HF_HUB_CACHE

    return f"Demucs's model {model} will be downloaded once, from huggingface.co/{HUB_MODELS[model]} to {HF_HUB_CACHE}"


def model_files(model: str, folder: str, progress: Progress = no_progress) -> ModelFiles:
    """The files in `folder`, or without one those from the hub, which are downloaded if they have not been."""
    if folder:
        return _in_folder(model, user_path(folder))
    if model == UNTRAINED:
        return ModelFiles()
    if model not in HUB_MODELS:
        raise LabError(f"there is no Demucs model {model!r}; without a folder, the models are: {', '.join(HUB_MODELS)}")
    return _downloaded(model) or _download(model, progress)


def _in_folder(model: str, folder: Path) -> ModelFiles:
    if not folder.is_dir():
        raise LabError(f"{folder}: there is no such folder of Demucs models")

    def network(signature: str) -> Path:
        for path in sorted(folder.iterdir()):
            if path.suffix in _WEIGHT_SUFFIXES and signature in (path.stem, path.stem.rpartition("-")[0]):
                return path
        wanted = f"{model}.yaml, " if signature == model else ""
        raise LabError(f"{folder}: there is no {wanted}{signature}.safetensors or {signature}.th in this folder")

    listing = folder / f"{model}.yaml"
    return _listed(listing, network) if listing.is_file() else ModelFiles((network(model),))


def _downloaded(model: str) -> ModelFiles | None:
    from huggingface_hub import try_to_load_from_cache

    def cached(name: str) -> Path:
        path = try_to_load_from_cache(HUB_MODELS[model], name)
        if not isinstance(path, str):
            raise FileNotFoundError(name)
        return Path(path)

    try:
        return _listed(cached(f"{model}.yaml"), lambda signature: cached(f"{signature}.safetensors"))
    except FileNotFoundError:
        return None


def _download(model: str, progress: Progress) -> ModelFiles:
    from huggingface_hub import hf_hub_download

    def fetched(name: str) -> Path:
        progress(0, f"Downloading {name} from huggingface.co")
        try:
            return Path(hf_hub_download(HUB_MODELS[model], name))
        except Exception as error:  # the hub's client passes on those of whichever HTTP library it uses
            first = error.__cause__ or error  # the client's own message is the same for every cause
            cause = (str(first).strip().splitlines() or [type(first).__name__])[0]
            raise LabError(
                f"Demucs's model {model} could not be downloaded from huggingface.co/{HUB_MODELS[model]} ({cause}); "
                "try again, or put its files in a folder and name that in the setting folder"
            ) from error

    return _listed(fetched(f"{model}.yaml"), lambda signature: fetched(f"{signature}.safetensors"))


def _listed(path: Path, network: Callable[[str], Path]) -> ModelFiles:
    import yaml

    try:
        listing = yaml.safe_load(read_text(path, most_bytes=_MOST_LIST_BYTES))
        signatures = [str(signature) for signature in listing["models"]]
        if not signatures:
            raise ValueError
    except (yaml.YAMLError, KeyError, TypeError, ValueError) as error:
        raise LabError(f"{path}: this is not a Demucs model's list of networks") from error
    return ModelFiles(tuple(map(network, signatures)), listing.get("weights"), listing.get("segment"))
