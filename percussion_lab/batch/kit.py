"""An analysis's drums, parted into the stems of the kit: for the window, the commands and the API alike."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from percussion_lab.batch.labelled_analysis import LabelledAnalysis
from percussion_lab.progress import Progress, no_progress
from percussion_lab.separate.separation import render
from percussion_lab.transcribe.hit import Hit
from percussion_lab.transcribe.kit_stems import KIT_STEMS, KitStems


@dataclass(frozen=True, eq=False)
class Kit:
    """The hits part the drums, but a component that a person has named goes whole to that stem."""

    by_hits: KitStems
    named: Mapping[str, np.ndarray]
    """The weights of those components, by stem."""

    @classmethod
    def fit(cls, analysis: LabelledAnalysis, hits: Sequence[Hit], progress: Progress = no_progress) -> "Kit":
        """The analysis's drums, parted by the hits of the whole kit."""
        weights, named = _split(analysis, analysis.weights(drums=1, rest=0))
        return cls(KitStems.fit(analysis.separation, analysis.audio, weights, hits, progress), named)

    def within(self, analysis: LabelledAnalysis, weights: np.ndarray) -> "Kit":
        """What was fitted, applied to the sound of `weights` in an analysis of the same song."""
        weights, named = _split(analysis, weights)
        return Kit(dataclasses.replace(self.by_hits, separation=analysis.separation, weights=weights), named)

    def render(self, stem: str, start: int, stop: int) -> np.ndarray:
        """One of `KIT_STEMS`, from one sample to another."""
        return self._with_named(self.by_hits.render({stem: 1.0}, start, stop), stem, start)

    def stems(self, start: int, stop: int) -> dict[str, np.ndarray]:
        """All of them."""
        return {stem: self._with_named(block, stem, start) for stem, block in self.by_hits.stems(start, stop).items()}

    def blocks(self, stem: str) -> Iterator[np.ndarray]:
        """One of them for the whole song, block after block."""
        start = 0
        for (block,) in self.by_hits.blocks([stem]):
            yield self._with_named(block, stem, start)
            start += len(block)

    def _with_named(self, block: np.ndarray, stem: str, start: int) -> np.ndarray:
        if stem not in self.named:
            return block
        return block + render(self.by_hits.separation, self.by_hits.audio, self.named[stem], start, start + len(block))


def _split(analysis: LabelledAnalysis, weights: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The weights of the components without a person's name, and of those with one by stem."""
    named: dict[str, np.ndarray] = {}
    for key, name in analysis.annotations.names.items():
        if name in KIT_STEMS and key in analysis.index:
            named[name] = named.get(name, 0) + weights * analysis.only([key])
    return weights - sum(named.values()), named
