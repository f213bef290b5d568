"""What a person does to components: select, label, name, split, merge, and make one from a box."""

import dataclasses
import time
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from percussion_lab.batch.labelled_analysis import LabelledAnalysis
from percussion_lab.counting import counted
from percussion_lab.errors import LabError
from percussion_lab.separate import edits, pointing
from percussion_lab.separate.decomposition import Edit
from percussion_lab.separate.fingerprint import similarity
from percussion_lab.store.label import ACCEPTED, PERSON, STEM_DERIVED, Label, LabelId
from percussion_lab.store.library import ChangeSet
from percussion_lab.workbench.events import Topic
from percussion_lab.workbench.rows import Rows
from percussion_lab.workbench.session import SIDES, Session

_MATCHING = 0.8  # the similarity from which an earlier label is offered
WORDS = {True: "drum", False: "not drum"}


class Labelling:
    """Every change goes through `Session.commit`, so it is saved before it is shown and can be undone."""

    def __init__(self, session: Session, rows: Rows) -> None:
        self._session, self._rows = session, rows
        self._matches: dict[str, Label] = {}
        self._earlier: list[Label] = []
        self._seen: tuple[object, object] = (None, None)
        self._passed: set[str] = set()
        session.on(self._passed.clear, Topic.COMPONENTS, Topic.LIBRARY)

    # Selection

    def move(self, by: int, *, extend: bool = False) -> None:
        """Select the row `by` rows further down."""
        keys = self._rows.keys
        selection = self._session.selection
        if keys:
            row = keys.index(selection[-1]) + by if selection and selection[-1] in keys else 0
            key = keys[min(max(row, 0), len(keys) - 1)]
            if extend:
                self.select_to(key)
            else:
                self._session.select([key])

    def select_to(self, key: str) -> None:
        """Select the rows from the first selected one to `key`."""
        keys = self._rows.keys
        selection = self._session.selection
        start, stop = keys.index(selection[0] if selection and selection[0] in keys else key), keys.index(key)
        self._session.select(keys[start : stop + 1] if start <= stop else keys[stop : start + 1][::-1])

    def toggle(self, key: str) -> None:
        """Add a component to the selection, or take it out."""
        selection = self._session.selection
        self._session.select([other for other in selection if other != key] if key in selection else [*selection, key])

    def select_next_to_review(self) -> None:
        """Go to the unlabelled component whose label should change the sound most; asked again, to the next."""
        if analysis := self._session.analysis:
            waiting = [
                analysis.components[place].key for place in analysis.review_order if not analysis.labelled[place]
            ]
            if not waiting:
                self._session.say("Every component is labelled")
                return
            if self._passed.issuperset(waiting):
                self._passed.clear()
            key = next(key for key in waiting if key not in self._passed)
            self._passed.add(key)
            self._session.select([key])

    def owner(self, time_s: float, frequency_hz: float) -> tuple[str, float] | None:
        """The key of the component that has most of a point of the spectrogram, and its share there."""
        analysis = self._session.analysis
        if not (analysis and analysis.decomposition):
            return None
        place, share = pointing.owner(analysis.decomposition, time_s, frequency_hz)
        return analysis.components[place].key, share

    # Labels

    def label(self, percussive: bool | None, keys: Sequence[str] | None = None, *, advance: bool = False) -> None:
        """Label components, by default the selected ones; None clears their labels."""
        session = self._session
        keys = self._session.selection if keys is None else keys
        analysis = session.analysis
        if not analysis or not keys:
            return
        shown = self._rows.keys
        last = max((shown.index(key) for key in keys if key in shown), default=len(shown))
        following = shown[last + 1 : last + 2] if advance else []
        subject = f"Component {keys[0]}" if len(keys) == 1 else f"{len(keys)} components"
        if percussive is not None:
            title = f"{subject} labelled {WORDS[percussive]}"
            self._commit(title, dict.fromkeys(keys, percussive), PERSON, select=following or keys)
        elif cleared := [analysis.label_id(key) for key in keys if key in analysis.annotations.labels]:
            session.commit(f"{subject} cleared", ChangeSet(dict.fromkeys(cleared)), select=keys)

    def accept_predictions(self) -> None:
        """Turn the remaining predictions into labels, marked as accepted. The sound stays as it is."""
        if (analysis := self._session.analysis) and analysis.classifier:
            places = np.flatnonzero(~analysis.labelled & ~analysis.shared)
            classes = {analysis.components[place].key: analysis.predicted[place] for place in places}
            left = f"; {analysis.shared.sum()} shared components need your ear" if analysis.shared.any() else ""
            self._commit(f"{len(classes)} predictions accepted{left}", classes, ACCEPTED)

    def label_from_shares(self, shares: Mapping[str, float]) -> None:
        """Label by each component's share of true drums. A person's own labels stay."""
        if analysis := self._session.analysis:
            own = {key for key, label in analysis.annotations.labels.items() if label.source == PERSON}
            classes = {key: share > 0.5 for key, share in shares.items() if key in analysis.index and key not in own}
            kept = f"; {len(own)} of your own labels kept" if own else ""
            self._commit(f"{len(classes)} components labelled from the reference{kept}", classes, STEM_DERIVED)

    @property
    def offers(self) -> dict[str, Label]:
        """For unlabelled components, the matching labels that other analyses of this song were given."""
        analysis = self._session.analysis
        if not analysis or not analysis.components or self._session.side not in SIDES:
            return {}
        labels = self._session.library.labels
        if self._seen[0] is not labels or self._seen[1] is not analysis.result.separation:
            own = [label for key, label in labels.items() if key.song == analysis.record.song]
            # Imported labels may be of this very analysis, but of components that a colleague split or merged.
            earlier = [
                each
                for each in own
                if each.id.analysis != analysis.record.id or each.id.component not in analysis.index
            ]
            if self._seen[1] is not analysis.result.separation or earlier != self._earlier:
                self._matches = _match(analysis, earlier)
            self._seen = (labels, analysis.result.separation)
            self._earlier = earlier
        return {key: label for key, label in self._matches.items() if key not in analysis.annotations.labels}

    def accept_offers(self) -> None:
        """Give the matching components those labels. The earlier labels stay in the library."""
        if (analysis := self._session.analysis) and (offers := self.offers):
            labels = [analysis.new_label(key, old.percussive, old.source, old.song_name) for key, old in offers.items()]
            self._session.commit(f"{len(labels)} earlier labels taken over", ChangeSet({new.id: new for new in labels}))

    def name(self, name: str | None) -> None:
        """Name the selected components as a drum, or as none with an empty name; None leaves it to the hits."""
        session = self._session
        if session.analysis and session.selection:
            names = {session.analysis.label_id(key): name for key in session.selection}
            labels = self._labels(dict.fromkeys(session.selection, True), PERSON) if name else {}
            session.commit(f"Named {name}" if name else "Name cleared", ChangeSet(labels, names))

    # The library

    def correct(self, ids: Sequence[LabelId], percussive: bool | None) -> None:
        """Change labels of any song, or with None delete them."""
        known = self._session.library.labels
        now = time.time()
        labels = {
            key: None
            if percussive is None
            else dataclasses.replace(known[key], percussive=percussive, source=PERSON, changed=now)
            for key in ids
            if key in known
        }
        if labels:
            outcome = "deleted" if percussive is None else f"set to {WORDS[percussive]}"
            self._session.commit(f"{counted(len(labels), 'label')} {outcome}", ChangeSet(labels))

    # Splitting, merging and making components

    def split(self) -> None:
        """Split the current component in two."""
        if (analysis := self._session.analysis) and self._session.selection:
            key = self._session.selection[-1]
            title = f"Component {key} split"
            self._edit(analysis, lambda: (edits.split(analysis.result, analysis.audio, key), title))

    def merge(self) -> None:
        """Make one component of the selected ones."""
        if analysis := self._session.analysis:
            keys = sorted(self._session.selection, key=analysis.index.__getitem__)
            if len(keys) < 2:
                self._session.say("Select two or more components to merge")
                return
            _agreed_label(analysis, keys)
            title = f"{len(keys)} components merged"
            self._edit(analysis, lambda: (edits.merge(analysis.result, analysis.audio, keys), title))

    def make_component(
        self, span_s: tuple[float, float], span_hz: tuple[float, float], then: Callable[[], object] | None = None
    ) -> None:
        """Make a component of the stroke in a box and of all like it, and select it; `then` follows that."""
        if analysis := self._session.analysis:

            def work() -> tuple[Edit, str]:
                edit, count = pointing.component_from_box(analysis.result, analysis.audio, span_s, span_hz)
                strokes = counted(count, "stroke")
                return edit, f"Component {edit.children[0].key} made from {strokes}"

            self._edit(analysis, work, then)

    def _edit(
        self,
        analysis: LabelledAnalysis,
        work: Callable[[], tuple[Edit, str]],
        then: Callable[[], object] | None = None,
    ) -> None:
        """`work` gives the edit and its title."""
        session = self._session

        def done(made: tuple[Edit, str]) -> None:
            edit, title = made
            now = session.analysis
            if now is None or now.decomposition is not analysis.decomposition:
                raise LabError("the components changed meanwhile, so they were not edited; please try again")
            moved_on = bool(edit.parents) and not set(session.selection) & set(edit.parents)
            session.commit(title, _with_edit(now, edit), select=None if moved_on else [edit.children[0].key])
            if then:
                then()

        if session.jobs.active("edit"):
            session.say("The components are still being edited")
        else:
            session.jobs.start("edit", lambda progress: work(), done, title="Editing components")

    def _labels(self, classes: Mapping[str, bool], source: str) -> dict[LabelId, Label]:
        analysis, song = self._session.analysis, self._session.open
        if not analysis or not song:
            return {}
        labels = (analysis.new_label(key, is_drum, source, song.song.name) for key, is_drum in classes.items())
        return {label.id: label for label in labels}

    def _commit(
        self, title: str, classes: Mapping[str, bool], source: str, select: Sequence[str] | None = None
    ) -> None:
        if classes:
            self._session.commit(title, ChangeSet(self._labels(classes, source)), select=select)


def _agreed_label(analysis: LabelledAnalysis, keys: Sequence[str]) -> Label | None:
    """The label of those of these components that have one. Opposite labels are refused, as one would be lost."""
    labels = {label.percussive: label for key in keys if (label := analysis.annotations.labels.get(key))}
    if len(labels) > 1:
        raise LabError(
            f"component {labels[True].id.component} is labelled drum and {labels[False].id.component} not drum, "
            "so they were not merged; change or clear one of the labels first"
        )
    return next(iter(labels.values()), None)


def _with_edit(analysis: LabelledAnalysis, edit: Edit) -> ChangeSet:
    """The parents' label passes to the children."""
    chain = (*analysis.annotations.edits, edit)
    labels: dict[LabelId, Label | None] = {}
    if old := _agreed_label(analysis, edit.parents):
        edited = analysis.annotated(dataclasses.replace(analysis.annotations, edits=chain))
        new = [edited.new_label(child.key, old.percussive, old.source, old.song_name) for child in edit.children]
        labels = dict.fromkeys(map(analysis.label_id, edit.parents)) | {label.id: label for label in new}
    return ChangeSet(labels, edits={(analysis.record.song, analysis.record.id): chain})


def _match(analysis: LabelledAnalysis, earlier: Sequence[Label]) -> dict[str, Label]:
    if not earlier:
        return {}
    alike = similarity(analysis.fingerprints, [label.fingerprint for label in earlier])
    best = alike.argmax(axis=1)
    return {
        component.key: earlier[column]
        for component, column, row in zip(analysis.components, best, alike, strict=True)
        if row[column] >= _MATCHING
    }
