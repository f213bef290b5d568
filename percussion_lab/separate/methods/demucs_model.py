"""Loads a Demucs model and runs it over a song of any length, rate and number of channels."""

import fractions
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import safetensors
import torch
from demucs.apply import BagOfModels, apply_model
from demucs.demucs import Demucs
from demucs.hdemucs import HDemucs
from demucs.hf import load_safetensors_model
from demucs.htdemucs import HTDemucs
from demucs.pretrained import demucs_unittest
from demucs.states import load_model

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.spool import gather
from percussion_lab.dsp.blockwise import keep_at_rate
from percussion_lab.errors import LabError
from percussion_lab.parallel import spans
from percussion_lab.progress import Progress
from percussion_lab.separate.methods.demucs_files import ModelFiles

_NETWORKS = (Demucs, HDemucs, HTDemucs)
_OVERLAP = 0.25  # of a segment, as in Demucs's own command
_SHORTEST_S = 1.0
# Beside its weights, a .th file has its class, its settings and its training's scores.
_NUMPY_SCALAR = np.float64(0).__reduce__()[0]
_ALLOWED_IN_TH = [
    *_NETWORKS,
    fractions.Fraction,
    np.dtype,
    np.dtypes.Float32DType,
    np.dtypes.Float64DType,
    _NUMPY_SCALAR,
    (_NUMPY_SCALAR, "numpy.core.multiarray.scalar"),
]


def load(files: ModelFiles) -> BagOfModels:
    """The model. Unlike the package's own loaders, this lets no file run code."""
    if not files.networks:
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(0)
            return BagOfModels([demucs_unittest()])
    networks = [_network(path) for path in files.networks]
    try:
        model = BagOfModels(networks, files.weights, files.segment_s)
    except (AssertionError, TypeError) as error:
        raise LabError(f"{files.networks[0].parent}: this model's networks and its list do not agree") from error
    if "drums" not in model.sources:
        raise LabError(f"{files.networks[0]}: this model gives no drums, only {', '.join(model.sources)}")
    return model


def drums_of(audio: Audio, model: BagOfModels, device: str, progress: Progress) -> Audio:
    """The model's drums, with the song's shape. What lies above the model's band is left to the rest."""
    if device != "cpu" and not getattr(torch, device).is_available():
        raise LabError(f"PyTorch finds no {device} device here; set the device to cpu")

    def separated(song: Audio) -> Audio:
        return gather(_blocks(song, model, device, progress), song.rate, song.channels)

    return keep_at_rate(audio, model.samplerate, separated, keep_above=False)


def _network(path: Path) -> torch.nn.Module:
    try:
        if path.suffix == ".th":
            with torch.serialization.safe_globals(_ALLOWED_IN_TH):
                package = torch.load(path, "cpu", weights_only=True)
            if package["klass"] in _NETWORKS and not package["state"].get("__quantized"):
                return load_model(package)
        else:
            with safetensors.safe_open(path, "pt") as file:
                about = file.metadata()
            known = [f"{network.__module__}.{network.__name__}" for network in _NETWORKS]
            if about["klass"] in known and "structure" not in about:
                return load_safetensors_model(path)
    except Exception as error:  # a damaged file may raise anything in these readers
        raise LabError(f"{path}: this file is damaged, or holds other things than a Demucs network") from error
    raise LabError(f"{path}: this network is quantised, or is not one of Demucs's")


def _blocks(song: Audio, model: BagOfModels, device: str, progress: Progress) -> Iterator[np.ndarray]:
    """Segment after segment, cross-faded, so that memory does not grow with the song."""
    size = int(song.rate * min(network.segment for network in model.models))
    overlap = int(_OVERLAP * size)
    rise = ((np.arange(overlap, dtype=np.float32) + 0.5) / overlap)[:, None]
    energy = sum(np.square(song.block(*span), dtype=float).sum() for span in spans(len(song), 1 << 18))
    level = np.float32(np.sqrt(energy / song.samples.size))
    starts = range(0, max(1, len(song) - overlap), size - overlap)
    tail = None
    for start in starts:
        progress(start / len(song), "Separating with Demucs")
        mix = song.block(start, min(start + size, len(song)))
        drums = level * _segment(mix / level, model, device) if mix.any() and level else np.zeros_like(mix)
        if tail is not None:
            drums[:overlap] = tail + rise * (drums[:overlap] - tail)
        tail = drums[-overlap:]
        yield drums if start == starts[-1] else drums[:-overlap]


def _segment(mix: np.ndarray, model: BagOfModels, device: str) -> np.ndarray:
    """The channels go through the model as many at a time as it takes; a single one is repeated."""
    drums = np.empty_like(mix)
    padded = np.pad(mix, ((0, max(0, round(_SHORTEST_S * model.samplerate) - len(mix))), (0, 0)))
    for first, stop in spans(mix.shape[1], model.audio_channels):
        given = torch.from_numpy(padded.T[first + np.arange(model.audio_channels) % (stop - first)])
        sources = apply_model(model, given[None], shifts=0, split=False, device=device)
        found = sources[0, model.sources.index("drums"), :, : len(mix)].cpu().numpy().T
        drums[:, first:stop] = found.mean(axis=1, keepdims=True) if stop - first == 1 else found[:, : stop - first]
    return drums
