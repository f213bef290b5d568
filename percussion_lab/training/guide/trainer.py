"""Trains the guide. Each step's examples depend only on the seed and the step, so a resumed run ends as a whole one."""

import dataclasses
import functools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch

from percussion_lab.archive import read_archive, write_archive
from percussion_lab.errors import LabError
from percussion_lab.evaluate.sdr import ratio_db
from percussion_lab.learn.guide.examples import Batch
from percussion_lab.learn.guide.layers import STRIDE, GuideShape, guide_layers, wiring_of
from percussion_lab.learn.guide.model import Guide
from percussion_lab.progress import Progress, no_progress, within
from percussion_lab.training.guide.batches import Corpus, GuideSongs, Remixer, excerpt
from percussion_lab.training.guide.loss import filter_remainder, guide_loss, squared_error
from percussion_lab.training.guide.plan import GuidePlan
from percussion_lab.training.learner import Learner
from percussion_lab.training.muon import has_bfloat16
from percussion_lab.training.torch_convnet import TorchNetwork

CHECKPOINT_FILE = "checkpoint.npz"
_KIND, _VERSION = "guide checkpoint", 1
# Making a remix costs nearly as much as learning from it, so each is used again this many steps later.
_ECHOES = (0, 37, 100)
_TYPICAL_STEPS = 12
_EXPORT_TOLERANCE = 0.002


@dataclass(frozen=True)
class Report:
    """The mean loss since the last checkpoint, and each held-out song's drum SDR, estimated from its spectra."""

    step: int
    loss: float
    sdr_db: dict[str, float]


def train_guide(
    songs: GuideSongs,
    output: Path,
    work: Path,
    plan: GuidePlan,
    *,
    start: Guide | None = None,
    report: Callable[[Report], None] = lambda report: None,
    progress: Progress = no_progress,
) -> None:
    """Trains from nothing or from `start`, and writes `output` at every checkpoint.

    The folder `work` takes the decoded songs and the checkpoint; a run goes on from the checkpoint that it finds there.
    """
    remixes = _remixes(songs, work / "songs", plan, within(progress, 0, 0.02))
    trainer = _Trainer(plan, _shape(plan, start, work / CHECKPOINT_FILE), start, remixes)
    if (work / CHECKPOINT_FILE).exists():
        trainer.restore(work / CHECKPOINT_FILE)
        if trainer.step >= plan.steps:
            raise LabError(f"{work}: this run has done its {trainer.step} steps; set more steps, or remove the folder")
    held_out = {song.name: excerpt(song) for song in songs.held_out}
    losses = []
    while trainer.step < plan.steps:
        progress(0.02 + 0.98 * trainer.step / plan.steps, "Training")
        losses.append(trainer.learn(Batch.joined([remixes(trainer.step - lag) for lag in _ECHOES])))
        if trainer.step % plan.save_every == 0 or trainer.step == plan.steps:
            trainer.export(output, remixes(trainer.step - 1))
            trainer.store(work / CHECKPOINT_FILE)
            scores = {name: trainer.sdr_db(batch) for name, batch in held_out.items()}
            report(Report(trainer.step, float(np.mean(losses)), scores))
            losses.clear()


class _Trainer:
    """The network in training, its export and its checkpoint."""

    def __init__(
        self, plan: GuidePlan, shape: GuideShape, start: Guide | None, remixes: Callable[[int], Batch]
    ) -> None:
        torch.manual_seed(plan.seed)
        self.shape = shape
        network = TorchNetwork(guide_layers(shape), wiring_of(shape), start.network.weights if start else None)
        if start and plan.go_on:
            typical = Batch.joined([remixes(step) for step in range(_TYPICAL_STEPS)])
            network.unfold(torch.from_numpy(typical.features))
        self.learner = Learner(network, plan.steps, plan.rate, plan.cooling, plan.weight_decay)
        self._identity = {"shape": shape.to_dict(), "seed": plan.seed, "fine_tuning": start is not None}
        if start and plan.go_on:
            self._identity["go_on"] = True

    @property
    def step(self) -> int:
        return self.learner.step

    def learn(self, batch: Batch) -> float:
        return self.learner.learn(guide_loss(*_outputs(self.learner.network, batch, bfloat16=has_bfloat16()), batch))

    @torch.no_grad()
    def sdr_db(self, batch: Batch) -> float:
        return ratio_db(float(batch.drums.sum()), squared_error(*_outputs(self.learner.average, batch), batch).item())

    def export(self, path: Path, batch: Batch) -> None:
        """Writes the guide, once NumPy with the stored precision is seen to give PyTorch's mask on `batch`."""
        weights = {name: values.astype(np.float16) for name, values in self.learner.average.exported().items()}
        guide = Guide(self.shape, weights)
        with torch.no_grad():
            expected = torch.sigmoid(_outputs(self.learner.average, batch)[0])
        difference = (torch.sigmoid(torch.from_numpy(guide.network(batch.features))) - expected).abs().mean().item()
        if not difference < _EXPORT_TOLERANCE:
            raise LabError(f"{path}: not written, as NumPy's mask differs from PyTorch's by {difference:.3g}")
        guide.save(path)

    def store(self, path: Path) -> None:
        tensors = {
            f"{prefix}/{name}": tensor
            for prefix, network in (("network", self.learner.network), ("average", self.learner.average))
            for name, tensor in network.state_dict().items()
        }
        for number, optimiser in enumerate(self.learner.optimisers):
            for index, state in optimiser.state_dict()["state"].items():
                tensors |= {f"optimiser{number}/{index}/{name}": tensor for name, tensor in state.items()}
        arrays = {name: tensor.numpy() for name, tensor in tensors.items()}
        write_archive(path, _KIND, _VERSION, {"step": self.step, "run": self._identity}, arrays, compress=False)

    def restore(self, path: Path) -> None:
        with read_archive(path, _KIND, _VERSION) as (header, arrays):
            if header["run"] | {"shape": GuideShape().changed(header["run"]["shape"]).to_dict()} != self._identity:
                raise LabError(f"{path}: this checkpoint is of a run with another seed, shape or start; remove it")
            self.learner.step = int(header["step"])
            for prefix, network in (("network", self.learner.network), ("average", self.learner.average)):
                network.load_state_dict(
                    {name: torch.tensor(arrays[f"{prefix}/{name}"]) for name in network.state_dict()}
                )
            for number, optimiser in enumerate(self.learner.optimisers):
                state: dict[int, dict[str, torch.Tensor]] = {}
                for key in (key for key in arrays if key.startswith(f"optimiser{number}/")):
                    _, index, name = key.split("/")
                    state.setdefault(int(index), {})[name] = torch.tensor(arrays[key])
                optimiser.load_state_dict(optimiser.state_dict() | {"state": state})


def _shape(plan: GuidePlan, start: Guide | None, checkpoint: Path) -> GuideShape:
    if start:
        grows = plan.go_on and not start.shape.filter
        return dataclasses.replace(start.shape, filter=plan.shape.filter) if grows else start.shape
    if checkpoint.exists():
        with read_archive(checkpoint, _KIND, _VERSION) as (header, _):
            if "filter" not in header["run"]["shape"]:  # a run of a version 1 guide goes on as one
                return dataclasses.replace(plan.shape, filter=0)
    return plan.shape


def _remixes(songs: GuideSongs, cache: Path, plan: GuidePlan, progress: Progress) -> Callable[[int], Batch]:
    """The function that gives a step's new remixes, and remembers them until their last echo."""
    rendered = Corpus(songs.rendered, cache, within(progress, 0, 0.5)) if songs.rendered else None
    sampled = Corpus(songs.sampled, cache) if songs.sampled else None
    early = Corpus(songs.recorded, cache, within(progress, 0.5, 1))
    late = Corpus([*songs.recorded, *songs.held_out], cache) if plan.fold_in else early

    @functools.lru_cache(maxsize=2 * _ECHOES[-1])
    def remixes(step: int) -> Batch:
        recorded = late if step >= (1 - plan.fold_in) * plan.steps else early
        remixer = Remixer(recorded, rendered, sampled, plan, plan.frames // STRIDE * STRIDE)
        return remixer.batch(np.random.default_rng([plan.seed, step + _ECHOES[-1]]), plan.remixes)

    return remixes


def _outputs(
    network: TorchNetwork, batch: Batch, *, bfloat16: bool = False
) -> tuple[torch.Tensor, torch.Tensor | None]:
    """The logits, and the low filter's remainder if the network has one."""
    with torch.autocast("cpu", torch.bfloat16, enabled=bfloat16):
        outputs = network(torch.from_numpy(batch.features))
    if isinstance(outputs, tuple):
        return outputs[0].float(), filter_remainder(outputs[1].float(), batch)
    return outputs.float(), None
