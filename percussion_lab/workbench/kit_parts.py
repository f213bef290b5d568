"""The open song's drums, parted into the stems of the kit, to hear and to export."""

import functools
from collections.abc import Callable

import numpy as np

from percussion_lab.batch.kit import Kit
from percussion_lab.batch.labelled_analysis import LabelledAnalysis
from percussion_lab.progress import Progress
from percussion_lab.transcribe.hit import FAMILIES, FAMILY_OF
from percussion_lab.transcribe.kit_stems import KIT_STEMS
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.session import Session

STEM_TITLES = dict(zip(KIT_STEMS, ("Kick", "Snare", "Hi-hat", "Toms", "Cymbals", "Other percussion"), strict=True))
STEM_OF = dict(zip(FAMILIES, KIT_STEMS, strict=False))
QUEUE = "kit"


class KitParts:
    """Learns the kit only while one of its stems is wanted, and tells `learned` when it has."""

    def __init__(self, session: Session, learned: Callable[[], None]) -> None:
        self._session = session
        self._learned = learned
        self._asked: object = None
        self.model: Kit | None = None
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
        return functools.partial(Kit.fit, analysis, self._session.transcription.kit_hits)

    def kit(self, analysis: LabelledAnalysis, weights: np.ndarray) -> Kit:
        """The kit within the sound of `weights`, at once. Until it is first learned, all is other percussion."""
        hits = self._session.transcription.kit_hits
        asked = (analysis.sound, analysis.annotations.names, hits)
        if asked != self._asked:
            self._asked = asked
            title = "" if self.model else "Parting the drums"
            self._session.jobs.start(QUEUE, self.learner(analysis), self._keep, title=title)
        return (self.model or Kit.fit(analysis, [])).within(analysis, weights)

    def _keep(self, kit: Kit) -> None:
        self.model = kit
        self._learned()

    def _forget(self) -> None:
        self._session.jobs.cancel(QUEUE)
        self._asked = None
        self.model = None
