"""Tunes the guide, in NumPy, on remixes of one song's stems as a person has labelled and marked them.

Those stems are impure. But their faults fall in other places in every remix, while the sounds stay the same, so the
tuned guide gives purer stems than it was shown.
"""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from percussion_lab.errors import LabError
from percussion_lab.learn.convnet import sigmoid
from percussion_lab.learn.convnet_gradients import Gradients, gradients
from percussion_lab.learn.guide.examples import (
    ENTROPY_WEIGHT,
    GOOD_ENOUGH,
    LONE_STEM_WEIGHT,
    MaskBatch,
    example,
    random_equaliser_db,
)
from percussion_lab.learn.guide.layers import guide_wiring
from percussion_lab.learn.guide.model import Guide
from percussion_lab.learn.guide.rehearsal import FRAMES, bundled_rehearsal, pack, unpack
from percussion_lab.parallel import thread_map
from percussion_lab.progress import Progress, no_progress
from percussion_lab.settings import Settings, setting

_MOMENTA = (0.9, 0.98)
_PARTS = 2  # of a step's examples, one for each thread; a fixed number, so that every machine adds up alike
_KEPT_EXAMPLES, _MOST_KEPT_EXAMPLES = 6, 24


@dataclass(frozen=True)
class TuningSettings(Settings):
    """How Learn tunes the guide."""

    steps: int = setting(50, "Updates of the weights", low=1, high=10000)
    rate: float = setting(5e-4, "Highest learning rate; it falls to zero over the second half", low=0.0, high=0.01)
    remixes: int = setting(4, "Remixes of the song in each step", low=1, high=64)
    rehearsed: int = setting(2, "Ordinary remixes in each step, against forgetting", low=0, high=64)
    marked_share: float = setting(0.5, "Share of a stem's clips that come from marks, if any", low=0.0, high=1.0)
    equalisation: float = setting(0.5, "Strength of the random equalisation; 1 is as in training", low=0.0, high=2.0)
    spread_db: float = setting(3.0, "Standard deviation of the drums' level", low=0.0, high=20.0)
    seed: int = setting(0, "Seed of the remixes", low=0, high=2**32)


@dataclass(frozen=True, eq=False)
class Passages:
    """Stretches of one stem, each as spectra (channels, more than `FRAMES`, bins) on the guide's transform."""

    labelled: Sequence[np.ndarray]
    """Rendered from the labels."""
    marked: Sequence[np.ndarray]
    """Where a mark says that the mix itself is this stem."""


@dataclass(frozen=True, eq=False)
class TunedGuide:
    """A guide, and a few of the remixes that it learned from, to go through again when it learns another song."""

    guide: Guide
    examples: MaskBatch


def tune(
    start: Guide,
    earlier: MaskBatch | None,
    drums: Passages,
    rest: Passages,
    settings: TuningSettings,
    progress: Progress = no_progress,
) -> TunedGuide:
    """Adam steps from `start`, on remixes of `drums` and `rest`, on ordinary ones, and on `earlier` songs'.

    The result depends on the seed, and not on the number of threads.
    """
    weights = {name: values.copy() for name, values in start.network.weights.items()}
    layers = start.network.layers
    optimiser = _Adam(weights)
    ordinary = bundled_rehearsal()

    def drawn(step: int, place: int) -> MaskBatch:
        rng = np.random.default_rng([settings.seed, step, place])
        if place < settings.remixes:
            return _remix(rng, drums, rest, settings)
        pool = earlier if earlier and (place - settings.remixes) % 2 == 0 else ordinary
        return pool.taken(rng.integers(len(pool), size=1))

    def part_gradients(step: int, places: Sequence[int]) -> Gradients:
        batch = MaskBatch.joined([drawn(step, place) for place in places])
        return gradients(layers, guide_wiring, weights, batch.features, functools.partial(mask_loss, batch))[1]

    count = settings.remixes + settings.rehearsed + 2 * bool(earlier)
    # Interleaved, so that each thread makes as many remixes as the others.
    places = [range(first, count, _PARTS) for first in range(min(_PARTS, count))]
    for step in range(settings.steps):
        progress(step / settings.steps, "Learning")
        found = list(thread_map(functools.partial(part_gradients, step), places))
        optimiser.step(found, settings.rate * min(1, 2 * (1 - step / settings.steps), (step + 1) / 3))
    if not all(np.isfinite(values).all() for values in weights.values()):
        raise LabError("learning failed, as the network's weights grew without bound; nothing was changed")
    kept = [unpack(pack(drawn(step, 0))) for step in range(_KEPT_EXAMPLES)] + ([earlier] if earlier else [])
    examples = MaskBatch.joined(kept)
    if len(examples) > _MOST_KEPT_EXAMPLES:
        examples = examples.taken(np.random.default_rng(0).permutation(len(examples))[:_MOST_KEPT_EXAMPLES])
    return TunedGuide(start.with_weights(weights), examples)


def mask_loss(batch: MaskBatch, logits: np.ndarray) -> tuple[float, np.ndarray]:
    """The training loss of a real mask, summed over the examples, and its gradient for `logits`.

    It is the log of each example's squared error, plus a magnitude-weighted cross-entropy against the best mask.
    """
    mask = sigmoid(logits)
    total = batch.mix.sum(axis=(1, 2)) + np.float32(1e-12)
    error = np.maximum(((mask * batch.mix - 2 * batch.shared) * mask).sum(axis=(1, 2)) + batch.drums, 0)
    error += GOOD_ENOUGH * total
    care = np.where((batch.drums > 0) & (batch.drums < 0.98 * total), np.float32(1), np.float32(LONE_STEM_WEIGHT))
    weights = np.sqrt(batch.mix)
    weights *= ENTROPY_WEIGHT / (weights.sum(axis=(1, 2), keepdims=True) + np.float32(1e-12))
    best = np.clip(batch.shared / (batch.mix + np.float32(1e-20)), 0, 1)
    entropy = np.maximum(logits, 0) - logits * best + np.log1p(np.exp(-np.minimum(np.abs(logits), 30)))
    value = float(care @ np.log(error / total) + np.vdot(weights, entropy))
    gradient = (2 * care / error)[:, None, None] * (mask * batch.mix - batch.shared) * mask * (1 - mask)
    return value, gradient + weights * (mask - best)


class _Adam:
    def __init__(self, weights: Mapping[str, np.ndarray]) -> None:
        self._weights = weights
        self._means = {name: np.zeros_like(values) for name, values in weights.items()}
        self._squares = {name: np.full_like(values, 1e-20) for name, values in weights.items()}
        self._steps = 0

    def step(self, parts: Sequence[Gradients], rate: float) -> None:
        """By the sum of the parts' gradients."""
        self._steps += 1
        first, second = _MOMENTA
        size = rate * (1 - second**self._steps) ** 0.5 / (1 - first**self._steps)

        def update(names: Sequence[str]) -> None:
            for name in names:
                gradient = functools.reduce(np.add, (part[name] for part in parts))
                mean, square = self._means[name], self._squares[name]
                mean += (1 - first) * (gradient - mean)
                square += (1 - second) * (np.square(gradient) - square)
                self._weights[name][...] -= size * mean / (np.sqrt(square) + np.float32(1e-8))

        by_size = sorted(parts[0], key=lambda name: self._weights[name].size)
        list(thread_map(update, [by_size[part::_PARTS] for part in range(_PARTS)]))


def _remix(rng: np.random.Generator, drums: Passages, rest: Passages, settings: TuningSettings) -> MaskBatch:
    """Drums and rest from independent places, at a random balance."""
    clips = []
    for stem, level_db in ((drums, rng.normal(0, settings.spread_db)), (rest, 0.0)):
        passages = stem.marked if stem.marked and rng.random() < settings.marked_share else stem.labelled
        chances = np.array([passage.shape[1] for passage in passages])
        passage = passages[rng.choice(len(passages), p=chances / chances.sum())]
        first = rng.integers(passage.shape[1] - FRAMES)
        gains = 10 ** ((settings.equalisation * random_equaliser_db(rng) + level_db) / 20)
        clips.append(passage[:, first : first + FRAMES + 1] * gains.astype(np.complex64))
    return example(*clips)
