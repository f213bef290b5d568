"""The open song's drums, parted into the stems of the kit, to hear and to export."""

import dataclasses
import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from percussion_lab.batch.labelled_analysis import LabelledAnalysis
from percussion_lab.progress import Progress
from percussion_lab.separate.separation import render
from percussion_lab.transcribe.hit import FAMILIES, FAMILY_OF
from percussion_lab.transcribe.kit_stems import KIT_STEMS, KitStems
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.session import Session

STEM_TITLES = dict(zip(KIT_STEMS, ("Kick", "Snare", "Hi-hat", "Toms", "Cymbals", "Other percussion"), strict=True))
STEM_OF = dict(zip(FAMILIES, KIT_STEMS, strict=False))
QUEUE = "kit"


@dataclass(frozen=True, eq=False)
class Kit:
    """The hits part the drums, but a component that a person has named goes whole to that stem."""

    by_hits: KitStems
    named: Mapping[str, np.ndarray]
    """The weights of those components, by stem."""

    def render(self, stem: str, start: int, stop: int) -> np.ndarray:
        """One of `KIT_STEMS`, from one sample to another."""
        return self._with_named(self.by_hits.render({stem: 1.0}, start, stop), stem, start)

    def stems(self, start: int, stop: int) -> dict[str, np.ndarray]:
        """All of them."""
        return {stem: self._with_named(block, stem, start) for stem, block in self.by_hits.stems(start, stop).items()}

    def _with_named(self, block: np.ndarray, stem: str, start: int) -> np.ndarray:
        if stem not in self.named:
            return block
        return block + render(self.by_hits.separation, self.by_hits.audio, self.named[stem], start, start + len(block))


class KitParts:
    """Learns the kit only while one of its stems is wanted, and tells `learned` when it has."""

    def __init__(self, session: Session, learned: Callable[[], None]) -> None:
        self._session = session
        self._learned = learned
        self._asked: object = None
        self.model: KitStems | None = None
        """The latest. It serves while the next is being learned."""
        session.on(self._forget, Topic.SONG)

    @property
    def stems(self) -> list[str]:
        """Those of `KIT_STEMS` that have hits or a named component, and with them the other percussion."""
        analysis = self._session.analysis
        if analysis is None:
            return []
        families = {FAMILY_OF[hit.drum] for hit in self._session.transcription.kit_hits}
        families.update(name for key, name in analysis.annotations.names.items() if key in analysis.index)
        stems = [stem for family, stem in STEM_OF.items() if family in families]
        return [*stems, KIT_STEMS[-1]] if stems else []

    def learner(self, analysis: LabelledAnalysis) -> Callable[[Progress], Kit]:
        """Work that learns the kit from the labels and hits as they are now."""
        weights, named = _split(analysis, analysis.weights(drums=1, rest=0))
        hits = self._session.transcription.kit_hits
        fit = functools.partial(KitStems.fit, analysis.separation, analysis.audio, weights, hits)
        return lambda progress: Kit(fit(progress), named)

    def kit(self, analysis: LabelledAnalysis, weights: np.ndarray) -> Kit:
        """The kit within the sound of `weights`, at once. Until it is first learned, all is other percussion."""
        hits = self._session.transcription.kit_hits
        asked = (analysis.sound, analysis.annotations.names, hits)
        if asked != self._asked:
            self._asked = asked
            title = "" if self.model else "Parting the drums"
            self._session.jobs.start(QUEUE, self.learner(analysis), self._keep, title=title)
        weights, named = _split(analysis, weights)
        model = self.model or KitStems.fit(analysis.separation, analysis.audio, weights, [])
        return Kit(dataclasses.replace(model, separation=analysis.separation, weights=weights), named)

    def _keep(self, kit: Kit) -> None:
        self.model = kit.by_hits
        self._learned()

    def _forget(self) -> None:
        self._session.jobs.cancel(QUEUE)
        self._asked = None
        self.model = None


def _split(analysis: LabelledAnalysis, weights: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The weights of the components without a person's name, and of those with one by stem."""
    named: dict[str, np.ndarray] = {}
    for key, name in analysis.annotations.names.items():
        if name in KIT_STEMS and key in analysis.index:
            named[name] = named.get(name, 0) + weights * analysis.only([key])
    return weights - sum(named.values()), named
