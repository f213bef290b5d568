"""Learn, on a labelled analysis: the new analysis, and the change to the profile that goes with it."""

import dataclasses
import time
from dataclasses import dataclass

from percussion_lab.batch.labelled_analysis import Annotations, LabelledAnalysis
from percussion_lab.errors import LabError
from percussion_lab.progress import Progress, no_progress, within
from percussion_lab.separate.analysis import Analysis
from percussion_lab.separate.methods.guided import GUIDED, GuidedSettings, guide_of
from percussion_lab.separate.successors import successors
from percussion_lab.separate.teaching import TeachingSettings, learn, separate_again
from percussion_lab.store.analysis_file import analysis_id
from percussion_lab.store.analysis_spec import AnalysisRecord, AnalysisSpec
from percussion_lab.store.change_set import TAUGHT, ChangeSet, guide_id
from percussion_lab.store.label import Label, LabelId
from percussion_lab.store.tuned_guide import pack_guide, unpack_guide


@dataclass(frozen=True, eq=False)
class Taught:
    """What Learn made."""

    record: AnalysisRecord
    analysis: Analysis
    guide: bytes
    """The tuned guide, as a profile stores it."""


def check_teachable(analysis: LabelledAnalysis) -> None:
    """Refuse an analysis of which the person has said nothing."""
    if not analysis.labelled.any() and not analysis.annotations.marks:
        raise LabError("there is nothing to learn from: label a component of this song, or mark a stretch of it")


def teach(analysis: LabelledAnalysis, guide: bytes, progress: Progress = no_progress) -> Taught:
    """Tune `guide`, which is the profile's or empty for the analysis's own, and separate the song again.

    An analysis that came from another separator's stem stays as it is, since the guide could only make it worse.
    """
    check_teachable(analysis)
    began = time.perf_counter()
    spec = analysis.record.spec
    changes = spec.changes if spec.method == GUIDED else {}
    guided = GuidedSettings().changed(changes)
    settings = TeachingSettings()
    stems = (analysis.separation, analysis.drum_parts, analysis.audio)
    earlier = unpack_guide(guide) if guide else None
    start = earlier.guide if earlier else guide_of(guided)
    tuned, kept = learn(*stems, start, earlier.examples if earlier else None, settings, within(progress, 0, 0.75))
    packed = pack_guide(kept)
    if spec.from_elsewhere:
        return Taught(analysis.record, analysis.result, packed)
    result = separate_again(*stems, tuned, guided, settings, within(progress, 0.75, 1))
    record = AnalysisRecord(
        analysis.record.song,
        analysis_id(GUIDED, result),
        AnalysisSpec(GUIDED, changes, origin=f"taught:{guide_id(packed)}"),
        guided.drum_components + guided.doubtful_components + guided.rest_components,
        time.perf_counter() - began,
    )
    return Taught(record, result, packed)


def passed_on(old: LabelledAnalysis, new: LabelledAnalysis, guide: bytes, learned: Annotations) -> ChangeSet:
    """What a profile takes from Learn: the `guide`, and the labels and names of `old` moved to components of `new`.

    `learned` is what Learn started from, as a person may label on while it runs. What has no successor stays.
    """
    labels: dict[LabelId, Label | None] = {}
    names: dict[LabelId, str | None] = {}
    own = old.annotations
    if old.decomposition and new.decomposition and old.record.id != new.record.id:
        classes: dict[str, bool | None] = dict.fromkeys(own.names)
        for key, label in own.labels.items():
            was_learned = key in learned.labels and learned.labels[key].percussive == label.percussive
            classes[key] = label.percussive if was_learned else None
        for key, successor in successors(old.decomposition, classes, new.decomposition).items():
            if key in own.labels:
                label = own.labels[key]
                moved = new.new_label(successor, label.percussive, label.source, label.song_name)
                labels |= {label.id: None, moved.id: moved}
            if key in own.names:
                names |= {old.label_id(key): None, new.label_id(successor): own.names[key]}
    return ChangeSet(labels, names, documents={(new.record.song, TAUGHT): new.record.id}, guide=guide)


def as_it_came(spec: AnalysisSpec) -> AnalysisSpec:
    """`spec` without anything that a profile has learned."""
    return dataclasses.replace(spec, origin="") if spec.is_tuned else spec
