import dataclasses

import numpy as np
import pytest
from lab import made_up_label, settle

from percussion_lab.batch import classifiers as classifiers
from percussion_lab.evaluate.sdr import sdr_db
from percussion_lab.separate.separation import render_whole
from percussion_lab.store.analysis_spec import AnalysisSpec
from percussion_lab.store.library import ChangeSet
from percussion_lab.transcribe.hit import Hit


def labels(workbench):
    return {key: label.percussive for key, label in workbench.session.analysis.annotations.labels.items()}


def keys(workbench):
    return list(workbench.session.analysis.index)


def total_mask(workbench):
    decomposition = workbench.session.analysis.decomposition
    return sum(decomposition.mask(row, np.arange(100)) for row in np.eye(len(decomposition.components)))


def test_a_label_advances_and_undo_restores_it_with_the_selection(workbench):
    first, second, third = keys(workbench)[:3]
    workbench.labelling.label(True, advance=True)
    workbench.labelling.label(False, advance=True)
    assert (labels(workbench), workbench.session.selection) == ({first: True, second: False}, (third,))
    workbench.session.undo()
    assert (labels(workbench), workbench.session.selection) == ({first: True}, (second,))
    workbench.session.redo()
    workbench.labelling.label(None, [first])
    assert labels(workbench) == {second: False}
    for _ in range(3):
        workbench.session.undo()
    assert not workbench.session.library.labels and not workbench.session.can_undo


def test_a_label_teaches_the_model_and_predictions_stay_out_of_the_library(workbench):
    before = workbench.session.analysis
    place = int(before.confidence.argmax())
    workbench.labelling.label(False, [keys(workbench)[place]])
    assert not workbench.session.analysis.percussive[place], "it counts before the model has been retrained"
    settle(workbench)
    after = workbench.session.analysis
    assert after.confidence[place] < before.confidence[place] - 0.1
    turned = {key for key, at in after.index.items() if at != place and before.predicted[at] != after.predicted[at]}
    assert workbench.learning.changed == turned
    assert "retrained on 1 label" in workbench.learning.news and len(workbench.session.library.labels) == 1


@pytest.mark.parametrize("is_drum", [True, False])
def test_three_labels_overrule_the_starter_set_where_it_is_surest(workbench, is_drum):
    places = np.argsort(workbench.session.analysis.confidence * (1 if is_drum else -1))[:3]
    workbench.labelling.label(is_drum, [keys(workbench)[place] for place in places])
    settle(workbench)
    assert (workbench.session.analysis.predicted[places] == is_drum).all()


def test_paused_training_waits_for_retrain(workbench):
    before = workbench.session.analysis.confidence
    workbench.learning.set_paused(True)
    workbench.labelling.label(not workbench.session.analysis.percussive[0])
    settle(workbench)
    assert (workbench.session.analysis.confidence == before).all() and workbench.learning.behind
    workbench.learning.retrain()
    settle(workbench)
    assert workbench.session.analysis.confidence[0] != before[0] and not workbench.learning.behind


def test_training_copes_without_the_starter_set_on_no_labels_one_class_and_two(workbench):
    method = workbench.session.analysis.record.spec.method
    workbench.learning.set_settings(method, workbench.learning.settings(method).changed({"use_starter": False}))
    for is_drum, key in [(None, keys(workbench)[0]), (True, keys(workbench)[0]), (False, keys(workbench)[-1])]:
        workbench.labelling.label(is_drum, [key])
        settle(workbench)
        assert np.isfinite(workbench.session.analysis.confidence).all() and not workbench.session.problems
    assert workbench.session.analysis.predicted[[0, -1]].tolist() == [True, False]


def test_the_review_visits_each_unlabelled_component_once(workbench):
    workbench.labelling.label(True)
    visited = []
    for _ in keys(workbench)[1:]:
        workbench.labelling.select_next_to_review()
        visited += workbench.session.selection
    assert sorted(visited) == sorted(keys(workbench)[1:])


def test_accepting_marks_predictions_as_such_and_spares_labels(workbench):
    workbench.labelling.label(not workbench.session.analysis.percussive[0])
    settle(workbench)
    before = workbench.session.analysis
    workbench.labelling.accept_predictions()
    after = workbench.session.analysis
    sources = [after.annotations.labels[key].source for key in keys(workbench) if key in after.annotations.labels]
    assert sources == ["person"] + ["accepted"] * (len(sources) - 1)
    assert (after.labelled | after.shared).all() and (after.drum_parts == before.drum_parts).all()


def test_a_doubtful_component_is_shared_until_it_is_labelled(workbench):
    place = workbench.session.analysis.shared.argmax()
    assert 0.2 < workbench.session.analysis.drum_parts[place] < 0.8
    for is_drum in (True, False):
        workbench.labelling.label(is_drum, [keys(workbench)[place]])
        assert workbench.session.analysis.drum_parts[place] == is_drum


def test_split_and_merge_keep_the_masks_whole_are_saved_and_undo(workbench, workbenches, song):
    original = keys(workbench)
    workbench.labelling.split()
    settle(workbench)
    workbench.labelling.label(True, original[1:3])
    workbench.session.select(original[1:3])
    workbench.labelling.merge()
    settle(workbench)
    edited = [f"{original[0]}a", f"{original[0]}b", "+".join(original[1:3]), *original[3:]]
    assert keys(workbench) == keys(workbenches(song)) == edited
    assert labels(workbench) == {edited[2]: True}
    np.testing.assert_allclose(total_mask(workbench), 1, atol=1e-4)
    for _ in range(3):
        workbench.session.undo()
    assert keys(workbench) == original and not workbench.session.library.labels


def test_a_new_analysis_keeps_old_labels_and_is_offered_them(workbench):
    workbench.labelling.accept_predictions()
    old, classes = dict(workbench.session.library.labels), labels(workbench)
    workbench.opening.analyse(AnalysisSpec.checked("guided", {"iterations": 47}))
    settle(workbench)
    assert not labels(workbench) and workbench.session.library.labels == old
    offers = workbench.labelling.offers
    assert len(offers) > 15
    assert (
        np.mean(
            [
                label.percussive == workbench.session.analysis.predicted[workbench.session.analysis.index[key]]
                for key, label in offers.items()
            ]
        )
        > 0.7
    )
    workbench.labelling.accept_offers()
    assert labels(workbench).keys() == offers.keys() and len(workbench.session.library.labels) == len(old) + len(offers)
    workbench.opening.analyse(AnalysisSpec())
    settle(workbench)
    assert labels(workbench) == classes


def test_a_reference_labels_the_rest_and_gives_the_live_sdr(workbench, analysed):
    workbench.labelling.label(False, keys(workbench)[-1:])
    workbench.comparing.load_reference(analysed.folder / "true-drums.wav")
    settle(workbench)
    workbench.comparing.label_from_reference()
    settle(workbench)
    analysis = workbench.session.analysis
    assert [analysis.annotations.labels[key].source for key in keys(workbench)[-2:]] == ["stem-derived", "person"]
    drums = render_whole(analysis.separation, analysis.audio, analysis.drum_parts)
    assert workbench.comparing.live.sdr_db == pytest.approx(
        sdr_db(analysed.demo.drums.samples, drums.samples), abs=0.01
    )
    assert workbench.comparing.live.sdr_db > 4


@pytest.mark.parametrize(("sort", "values"), [("Energy", "energy_shares"), ("Confidence", "confidence")])
def test_rows_sort_and_stay_put_while_labelling(workbench, sort, values):
    workbench.rows.arrange(sort=sort)
    order = list(workbench.rows.places)
    assert (np.diff(getattr(workbench.session.analysis, values)[order]) <= 0).all()
    workbench.labelling.label(False, workbench.rows.keys[:3])
    settle(workbench)
    assert workbench.rows.places == order
    workbench.rows.arrange(filter="Unlabelled")
    assert set(workbench.rows.places) == set(order[3:])


def test_the_most_similar_component_is_the_selected_one(workbench):
    workbench.session.select([keys(workbench)[5]])
    workbench.rows.arrange(sort="Like the selected", filter="Like the selected")
    assert workbench.rows.places[0] == 5 and len(workbench.rows.places) < len(keys(workbench))


def test_corrections_of_hits_outlive_a_new_transcription_and_a_restart(workbench, workbenches, song):
    def transcribed(*hits):
        score = dataclasses.replace(workbench.session.transcription, candidates=tuple(Hit(*hit) for hit in hits))
        workbench.session.commit("found", ChangeSet(transcriptions={workbench.session.open.song.id: score}))

    transcribed((0.5, "kick"), (1.0, "snare"), (1.1, "snare"))
    kick, snare, _ = workbench.session.transcription.hits
    workbench.transcribing.delete(kick)
    workbench.transcribing.move(snare, Hit(1.1, "snare"))
    workbench.transcribing.move(Hit(1.1, "snare"), Hit(1.2, "snare"))
    transcribed((0.51, "kick"), (1.0, "snare"), (1.1, "snare"), (2.0, "hihat"))
    assert [hit.time_s for hit in workbenches(song).session.transcription.hits] == [1.1, 1.2, 2.0]
    for _ in range(4):
        workbench.session.undo()
    assert [hit.time_s for hit in workbench.session.transcription.hits] == [0.5, 1.0, 1.1]


def test_a_split_passes_the_label_on_and_leaves_a_selection_that_has_moved(workbench):
    key, other = keys(workbench)[0], keys(workbench)[8]
    workbench.labelling.label(False)
    workbench.labelling.split()
    workbench.session.select([other])
    settle(workbench)
    assert (labels(workbench), workbench.session.selection) == ({f"{key}a": False, f"{key}b": False}, (other,))
    workbench.session.undo()
    assert labels(workbench) == {key: False}


def test_hits_name_components_and_a_person_overrules_them(workbench, analysed):
    for time_s, drum in analysed.demo.hits:
        workbench.transcribing.add(Hit(time_s, drum))
    settle(workbench)
    names = list(workbench.transcribing.names)
    assert {"kick", "snare"} <= set(names)
    workbench.session.select([keys(workbench)[names.index("kick")]])
    workbench.labelling.name("hihat")
    assert workbench.transcribing.names[names.index("kick")] == "hihat"
    analysis = workbench.session.analysis
    assert workbench.listening.kit_parts.kit(analysis, analysis.drum_parts).named["hihat"][names.index("kick")] == 1
    workbench.session.undo()
    assert workbench.transcribing.names[names.index("kick")] == "kick"


def test_a_huge_library_trains_on_the_persons_own_labels_first(monkeypatch):
    monkeypatch.setattr(classifiers, "MOST_TRAINED", 3)
    own = [made_up_label(number, changed=number) for number in range(2)]
    derived = [dataclasses.replace(made_up_label(n, changed=n), source="stem-derived") for n in range(2, 6)]
    assert classifiers.trainable(derived + own) == [*own, derived[-1]]
