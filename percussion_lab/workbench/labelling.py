"""What a person does to components: select, label, name, split and merge."""

import dataclasses
import time
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from percussion_lab.errors import LabError
from percussion_lab.separate import edits
from percussion_lab.separate.decomposition import Edit
from percussion_lab.separate.fingerprint import similarity
from percussion_lab.store.label import ACCEPTED, PERSON, STEM_DERIVED, Label, LabelId
from percussion_lab.store.library import Entries
from percussion_lab.workbench.desk import Desk, Topic
from percussion_lab.workbench.rows import Rows, least_certain_first
from percussion_lab.workbench.study import Study

_MATCHING = 0.8  # the similarity from which an earlier label is offered
WORDS = {True: "drum", False: "not drum"}


class Labelling:
    """Every change goes through `Desk.commit`, so it is saved before it is shown and can be undone."""

    def __init__(self, desk: Desk, rows: Rows) -> None:
        self._desk, self._rows = desk, rows
        self._matches: dict[str, Label] = {}
        self._earlier: list[Label] = []
        self._seen: tuple[object, object] = (None, None)
        self._passed: set[str] = set()
        desk.on(self._passed.clear, Topic.COMPONENTS, Topic.LIBRARY)

    # Selection

    def move(self, by: int, *, extend: bool = False) -> None:
        """Select the row `by` rows further down."""
        keys, selection = self._rows.keys, self._desk.selection
        if keys:
            row = keys.index(selection[-1]) + by if selection and selection[-1] in keys else 0
            key = keys[min(max(row, 0), len(keys) - 1)]
            self.select_to(key) if extend else self._desk.select([key])

    def select_to(self, key: str) -> None:
        """Select the rows from the first selected one to `key`."""
        keys, selection = self._rows.keys, self._desk.selection
        start, stop = keys.index(selection[0] if selection and selection[0] in keys else key), keys.index(key)
        self._desk.select(keys[start : stop + 1] if start <= stop else keys[stop : start + 1][::-1])

    def toggle(self, key: str) -> None:
        """Add a component to the selection, or take it out."""
        selection = self._desk.selection
        self._desk.select([other for other in selection if other != key] if key in selection else [*selection, key])

    def select_least_certain(self) -> None:
        """Go to the unlabelled component that most deserves a label; asked again, to the next."""
        if study := self._desk.study:
            waiting = [study.components[place].key for place in least_certain_first(study) if not study.labelled[place]]
            if not waiting:
                self._desk.say("Every component is labelled")
                return
            if self._passed.issuperset(waiting):
                self._passed.clear()
            key = next(key for key in waiting if key not in self._passed)
            self._passed.add(key)
            self._desk.select([key])

    # Labels

    def label(self, percussive: bool | None, keys: Sequence[str] | None = None, *, advance: bool = False) -> None:
        """Label components, by default the selected ones; None clears their labels."""
        desk, keys = self._desk, self._desk.selection if keys is None else keys
        study = desk.study
        if not study or not keys:
            return
        shown = self._rows.keys
        last = max((shown.index(key) for key in keys if key in shown), default=len(shown))
        following = shown[last + 1 : last + 2] if advance else []
        subject = f"Component {keys[0]}" if len(keys) == 1 else f"{len(keys)} components"
        if percussive is not None:
            title = f"{subject} labelled {WORDS[percussive]}"
            self._commit(title, dict.fromkeys(keys, percussive), PERSON, select=following or keys)
        elif cleared := [study.label_id(key) for key in keys if key in study.decisions.labels]:
            desk.commit(f"{subject} cleared", Entries(dict.fromkeys(cleared)), select=keys)

    def accept_predictions(self) -> None:
        """Turn the remaining predictions into labels, marked as accepted. The sound stays as it is."""
        if (study := self._desk.study) and study.judge:
            places = np.flatnonzero(~study.labelled & ~study.shared)
            verdicts = {study.components[place].key: study.predicted[place] for place in places}
            left = f"; {study.shared.sum()} shared components need your ear" if study.shared.any() else ""
            self._commit(f"{len(verdicts)} predictions accepted{left}", verdicts, ACCEPTED)

    def label_from_shares(self, shares: Mapping[str, float]) -> None:
        """Label by each component's share of true drums. A person's own labels stay."""
        if study := self._desk.study:
            own = {key for key, label in study.decisions.labels.items() if label.source == PERSON}
            verdicts = {key: share > 0.5 for key, share in shares.items() if key in study.index and key not in own}
            kept = f"; {len(own)} of your own labels kept" if own else ""
            self._commit(f"{len(verdicts)} components labelled from the reference{kept}", verdicts, STEM_DERIVED)

    @property
    def offers(self) -> dict[str, Label]:
        """For unlabelled components, the matching labels that other analyses of this song were given."""
        study = self._desk.study
        if not study or not study.components:
            return {}
        labels = self._desk.library.labels
        if self._seen[0] is not labels or self._seen[1] is not study.separation:
            own = [label for key, label in labels.items() if key.song == study.record.song]
            # Imported labels may be of this very analysis, but of components that a colleague split or merged.
            earlier = [
                each for each in own if each.id.analysis != study.record.id or each.id.component not in study.index
            ]
            if self._seen[1] is not study.separation or earlier != self._earlier:
                self._matches = _match(study, earlier)
            self._seen, self._earlier = (labels, study.separation), earlier
        return {key: label for key, label in self._matches.items() if key not in study.decisions.labels}

    def accept_offers(self) -> None:
        """Give the matching components those labels. The earlier labels stay in the library."""
        if (study := self._desk.study) and (offers := self.offers):
            labels = [study.new_label(key, old.percussive, old.source, old.song_name) for key, old in offers.items()]
            self._desk.commit(f"{len(labels)} earlier labels taken over", Entries({new.id: new for new in labels}))

    def name(self, name: str | None) -> None:
        """Name the selected components as a drum, or as none with an empty name; None leaves it to the hits."""
        desk = self._desk
        if desk.study and desk.selection:
            names = {desk.study.label_id(key): name for key in desk.selection}
            labels = self._labels(dict.fromkeys(desk.selection, True), PERSON) if name else {}
            desk.commit(f"Named {name}" if name else "Name cleared", Entries(labels, names))

    # The library

    def correct(self, ids: Sequence[LabelId], percussive: bool | None) -> None:
        """Change labels of any song, or with None delete them."""
        known, now = self._desk.library.labels, time.time()
        labels = {
            key: None
            if percussive is None
            else dataclasses.replace(known[key], percussive=percussive, source=PERSON, changed=now)
            for key in ids
            if key in known
        }
        if labels:
            outcome = "deleted" if percussive is None else f"set to {WORDS[percussive]}"
            self._desk.commit(f"{len(labels)} label{'' if len(labels) == 1 else 's'} {outcome}", Entries(labels))

    # Splitting and merging

    def split(self) -> None:
        """Split the current component in two."""
        if (study := self._desk.study) and self._desk.selection:
            key = self._desk.selection[-1]
            self._edit(study, f"Component {key} split", lambda: edits.split(study.analysis, study.audio, key))

    def merge(self) -> None:
        """Make one component of the selected ones."""
        if study := self._desk.study:
            keys = sorted(self._desk.selection, key=study.index.__getitem__)
            if len(keys) < 2:
                self._desk.say("Select two or more components to merge, with Shift or Ctrl")
                return
            self._edit(study, f"{len(keys)} components merged", lambda: edits.merge(study.analysis, study.audio, keys))

    def _edit(self, study: Study, title: str, work: Callable[[], Edit]) -> None:
        desk = self._desk

        def done(edit: Edit) -> None:
            now = desk.study
            if now is None or now.separation is not study.separation:
                raise LabError("the components changed meanwhile, so nothing was split or merged; please try again")
            chain = (*now.decisions.edits, edit)
            # Where the parents agree, their label passes to the children, so the stems sound as they did.
            old, labels = [now.decisions.labels.get(key) for key in edit.parents], dict[LabelId, Label | None]()
            if (first := old[0]) and all(label and label.percussive == first.percussive for label in old):
                edited = now.deciding(dataclasses.replace(now.decisions, edits=chain))
                new = [
                    edited.new_label(each.key, first.percussive, first.source, first.song_name)
                    for each in edit.children
                ]
                labels = dict.fromkeys(map(now.label_id, edit.parents)) | {label.id: label for label in new}
            entries = Entries(labels, edits={(now.record.song, now.record.id): chain})
            moved_on = not set(desk.selection) & set(edit.parents)
            desk.commit(title, entries, select=None if moved_on else [edit.children[0].key])

        if desk.jobs.active("edit"):
            desk.say("The last split or merge is still being made")
        else:
            desk.jobs.start("edit", lambda progress: work(), done, title="Editing components")

    def _labels(self, verdicts: Mapping[str, bool], source: str) -> dict[LabelId, Label]:
        study, song = self._desk.study, self._desk.open
        if not study or not song:
            return {}
        labels = (study.new_label(key, verdict, source, song.song.name) for key, verdict in verdicts.items())
        return {label.id: label for label in labels}

    def _commit(
        self, title: str, verdicts: Mapping[str, bool], source: str, select: Sequence[str] | None = None
    ) -> None:
        if verdicts:
            self._desk.commit(title, Entries(self._labels(verdicts, source)), select=select)


def _match(study: Study, earlier: Sequence[Label]) -> dict[str, Label]:
    if not earlier:
        return {}
    alike = similarity(study.fingerprints, [label.fingerprint for label in earlier])
    best = alike.argmax(axis=1)
    return {
        component.key: earlier[column]
        for component, column, row in zip(study.components, best, alike, strict=True)
        if row[column] >= _MATCHING
    }
