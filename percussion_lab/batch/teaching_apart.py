"""Teaching from Python: the window's steps, on a copy of the profile in memory."""

import contextlib
import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from percussion_lab.batch.classifiers import train_classifier
from percussion_lab.batch.labelled_analysis import Annotations, LabelledAnalysis
from percussion_lab.batch.requests import Teachable
from percussion_lab.batch.teaching import passed_on, teach
from percussion_lab.errors import LabError
from percussion_lab.progress import Progress
from percussion_lab.separate.analysis import Analysis
from percussion_lab.separate.marks import Mark, check_marks, marks_to_json
from percussion_lab.store.analysis_spec import AnalysisRecord, stem_id
from percussion_lab.store.change_set import MARKS, ChangeSet
from percussion_lab.store.label import PERSON
from percussion_lab.store.library import Library
from percussion_lab.store.song import Song, readable


def marks_given(spans: Sequence[Sequence[float]], *, drums: bool) -> list[Mark]:
    """Marks from a caller's numbers."""
    try:
        numbers = [[float(number) for number in span] for span in spans or ()]
    except (TypeError, ValueError):
        numbers = [[]]
    if any(len(each) not in (2, 4) for each in numbers):
        raise LabError(
            f"{'only_drums' if drums else 'no_drums'} takes a list of (start_s, stop_s) "
            f"or (start_s, stop_s, low_hz, high_hz), not {spans!r}"
        )
    return [Mark(start_s, stop_s, drums, *band) for start_s, stop_s, *band in numbers]


def teach_apart(
    analysis: LabelledAnalysis,
    song: Path | None,
    teachable: Teachable,
    labels: Mapping[str, bool],
    marks: Sequence[Mark],
    progress: Progress,
) -> tuple[LabelledAnalysis, Teachable]:
    """The analysis that Learn makes after these labels and marks, and the profile as it then is."""
    _check_labels(analysis, labels)
    check_marks([*marks, *analysis.annotations.marks], analysis.audio.duration_s)
    record = dataclasses.replace(analysis.record, song=analysis.record.song or _song_id(song, analysis))
    analysis = dataclasses.replace(analysis, record=record)
    name = readable(song.name) if song else "a sound from Python"
    new_labels = [analysis.new_label(str(key), percussive, PERSON, name) for key, percussive in labels.items()]
    all_marks = marks_to_json(sorted({*marks, *analysis.annotations.marks})) or None

    with contextlib.closing(Library.holding(teachable.content)) as profile:

        def as_in_profile(record: AnalysisRecord, result: Analysis) -> LabelledAnalysis:
            method = record.spec.method
            classifier = train_classifier(method, profile.labels.values(), teachable.models[method])
            return LabelledAnalysis.of(analysis.audio, record, result, Annotations.stored(profile, record), classifier)

        profile.write(ChangeSet({label.id: label for label in new_labels}, documents={(record.song, MARKS): all_marks}))
        labelled = as_in_profile(record, analysis.result)
        taught = teach(labelled, profile.guide(), progress)
        new = LabelledAnalysis(analysis.audio, taught.record, taught.analysis)
        profile.write(passed_on(labelled, new, taught.guide, labelled.annotations))
        return as_in_profile(taught.record, taught.analysis), dataclasses.replace(teachable, content=profile.content())


def _check_labels(analysis: LabelledAnalysis, labels: Mapping[str, bool]) -> None:
    if not isinstance(labels, Mapping):
        raise LabError(f"labels takes a dictionary such as {{'7': True}}, not {labels!r}")
    keys = list(analysis.index)
    for key, percussive in labels.items():
        if str(key) not in analysis.index:
            known = f"the keys run from {keys[0]!r} to {keys[-1]!r}" if keys else "this method has none"
            raise LabError(f"there is no component {key!r}; {known}")
        if not isinstance(percussive, int | np.integer | np.bool_) or percussive not in (0, 1):
            raise LabError(f"the label of component {key} must be True or False, not {percussive!r}")


def _song_id(song: Path | None, analysis: LabelledAnalysis) -> str:
    """The file's, or where there is none, one like it from the samples."""
    with contextlib.suppress(LabError):
        if song:
            return Song.at(song).id
    return "s" + stem_id(analysis.audio)[1:]
