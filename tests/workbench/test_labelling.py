import dataclasses

import numpy as np
import pytest
from lab import made_up_label, settle

from percussion_lab.evaluate.sdr import sdr_db
from percussion_lab.separate.separation import render_whole
from percussion_lab.store.library import Entries
from percussion_lab.store.recipe import Recipe
from percussion_lab.transcribe.hit import Hit
from percussion_lab.workbench import judges


def labels(bench):
    return {key: label.percussive for key, label in bench.desk.study.decisions.labels.items()}


def keys(bench):
    return list(bench.desk.study.index)


def total_mask(bench):
    decomposition = bench.desk.study.decomposition
    return sum(decomposition.mask(row, np.arange(100)) for row in np.eye(len(decomposition.components)))


def test_a_label_advances_and_undo_restores_it_with_the_selection(bench):
    first, second, third = keys(bench)[:3]
    bench.labelling.label(True, advance=True)
    bench.labelling.label(False, advance=True)
    assert (labels(bench), bench.desk.selection) == ({first: True, second: False}, (third,))
    bench.desk.undo()
    assert (labels(bench), bench.desk.selection) == ({first: True}, (second,))
    bench.desk.redo()
    bench.labelling.label(None, [first])
    assert labels(bench) == {second: False}
    for _ in range(3):
        bench.desk.undo()
    assert not bench.desk.library.labels and not bench.desk.can_undo


def test_a_label_teaches_the_model_and_predictions_stay_out_of_the_library(bench):
    before = bench.desk.study
    place = int(before.confidence.argmax())
    bench.labelling.label(False, [keys(bench)[place]])
    assert not bench.desk.study.percussive[place], "it counts before the model has been retrained"
    settle(bench)
    after = bench.desk.study
    assert after.confidence[place] < before.confidence[place] - 0.1
    turned = {key for key, at in after.index.items() if at != place and before.predicted[at] != after.predicted[at]}
    assert bench.learning.changed == turned
    assert "retrained on 1 label" in bench.learning.news and len(bench.desk.library.labels) == 1


@pytest.mark.parametrize("verdict", [True, False])
def test_three_labels_overrule_the_starter_set_where_it_is_surest(bench, verdict):
    places = np.argsort(bench.desk.study.confidence * (1 if verdict else -1))[:3]
    bench.labelling.label(verdict, [keys(bench)[place] for place in places])
    settle(bench)
    assert (bench.desk.study.predicted[places] == verdict).all()


def test_paused_training_waits_for_retrain(bench):
    before = bench.desk.study.confidence
    bench.learning.set_paused(True)
    bench.labelling.label(not bench.desk.study.percussive[0])
    settle(bench)
    assert (bench.desk.study.confidence == before).all() and bench.learning.behind
    bench.learning.retrain()
    settle(bench)
    assert bench.desk.study.confidence[0] != before[0] and not bench.learning.behind


def test_training_copes_without_the_starter_set_on_no_labels_one_class_and_two(bench):
    method = bench.desk.study.record.recipe.method
    bench.learning.set_settings(method, bench.learning.settings(method).changed({"use_starter": False}))
    for verdict, key in [(None, keys(bench)[0]), (True, keys(bench)[0]), (False, keys(bench)[-1])]:
        bench.labelling.label(verdict, [key])
        settle(bench)
        assert np.isfinite(bench.desk.study.confidence).all() and not bench.desk.problems
    assert bench.desk.study.predicted[[0, -1]].tolist() == [True, False]


def test_least_certain_visits_each_unlabelled_component_once(bench):
    bench.labelling.label(True)
    visited = []
    for _ in keys(bench)[1:]:
        bench.labelling.select_least_certain()
        visited += bench.desk.selection
    assert sorted(visited) == sorted(keys(bench)[1:])


def test_accepting_marks_predictions_as_such_and_spares_labels(bench):
    bench.labelling.label(not bench.desk.study.percussive[0])
    settle(bench)
    before = bench.desk.study
    bench.labelling.accept_predictions()
    after = bench.desk.study
    sources = [after.decisions.labels[key].source for key in keys(bench) if key in after.decisions.labels]
    assert sources == ["person"] + ["accepted"] * (len(sources) - 1)
    assert (after.labelled | after.shared).all() and (after.drum_parts == before.drum_parts).all()


def test_a_doubtful_component_is_shared_until_it_is_labelled(bench):
    place = bench.desk.study.shared.argmax()
    assert 0.2 < bench.desk.study.drum_parts[place] < 0.8
    for verdict in (True, False):
        bench.labelling.label(verdict, [keys(bench)[place]])
        assert bench.desk.study.drum_parts[place] == verdict


def test_split_and_merge_keep_the_masks_whole_are_saved_and_undo(bench, benches, song):
    original = keys(bench)
    bench.labelling.split()
    settle(bench)
    bench.labelling.label(True, original[1:3])
    bench.desk.select(original[1:3])
    bench.labelling.merge()
    settle(bench)
    edited = [f"{original[0]}a", f"{original[0]}b", "+".join(original[1:3]), *original[3:]]
    assert keys(bench) == keys(benches(song)) == edited
    assert labels(bench) == {edited[2]: True}
    np.testing.assert_allclose(total_mask(bench), 1, atol=1e-4)
    for _ in range(3):
        bench.desk.undo()
    assert keys(bench) == original and not bench.desk.library.labels


def test_a_new_analysis_keeps_old_labels_and_is_offered_them(bench):
    bench.labelling.accept_predictions()
    old, verdicts = dict(bench.desk.library.labels), labels(bench)
    bench.opening.analyse(Recipe.checked("guided", {"iterations": 47}))
    settle(bench)
    assert not labels(bench) and bench.desk.library.labels == old
    offers = bench.labelling.offers
    assert len(offers) > 15
    assert (
        np.mean(
            [
                label.percussive == bench.desk.study.predicted[bench.desk.study.index[key]]
                for key, label in offers.items()
            ]
        )
        > 0.7
    )
    bench.labelling.accept_offers()
    assert labels(bench).keys() == offers.keys() and len(bench.desk.library.labels) == len(old) + len(offers)
    bench.opening.analyse(Recipe())
    settle(bench)
    assert labels(bench) == verdicts


def test_a_reference_labels_the_rest_and_gives_the_live_sdr(bench, analysed):
    bench.labelling.label(False, keys(bench)[-1:])
    bench.comparing.load_reference(analysed.folder / "true-drums.wav")
    settle(bench)
    bench.comparing.label_from_reference()
    settle(bench)
    study = bench.desk.study
    assert [study.decisions.labels[key].source for key in keys(bench)[-2:]] == ["stem-derived", "person"]
    drums = render_whole(study.separation, study.audio, study.drum_parts)
    assert bench.comparing.live.sdr_db == pytest.approx(sdr_db(analysed.demo.drums.samples, drums.samples), abs=0.01)
    assert bench.comparing.live.sdr_db > 4


@pytest.mark.parametrize(("sort", "values"), [("Energy", "energy_shares"), ("Confidence", "confidence")])
def test_rows_sort_and_stay_put_while_labelling(bench, sort, values):
    bench.rows.arrange(sort=sort)
    order = list(bench.rows.places)
    assert (np.diff(getattr(bench.desk.study, values)[order]) <= 0).all()
    bench.labelling.label(False, bench.rows.keys[:3])
    settle(bench)
    assert bench.rows.places == order
    bench.rows.arrange(filter="Unlabelled")
    assert set(bench.rows.places) == set(order[3:])


def test_the_most_similar_component_is_the_selected_one(bench):
    bench.desk.select([keys(bench)[5]])
    bench.rows.arrange(sort="Like the selected", filter="Like the selected")
    assert bench.rows.places[0] == 5 and len(bench.rows.places) < len(keys(bench))


def test_corrections_of_hits_outlive_a_new_transcription_and_a_restart(bench, benches, song):
    def transcribed(*hits):
        score = dataclasses.replace(bench.desk.score, candidates=tuple(Hit(*hit) for hit in hits))
        bench.desk.commit("found", Entries(scores={bench.desk.open.song.id: score}))

    transcribed((0.5, "kick"), (1.0, "snare"), (1.1, "snare"))
    kick, snare, _ = bench.desk.score.hits
    bench.transcribing.delete(kick)
    bench.transcribing.move(snare, Hit(1.1, "snare"))
    bench.transcribing.move(Hit(1.1, "snare"), Hit(1.2, "snare"))
    transcribed((0.51, "kick"), (1.0, "snare"), (1.1, "snare"), (2.0, "hihat"))
    assert [hit.time_s for hit in benches(song).desk.score.hits] == [1.1, 1.2, 2.0]
    for _ in range(4):
        bench.desk.undo()
    assert [hit.time_s for hit in bench.desk.score.hits] == [0.5, 1.0, 1.1]


def test_a_split_passes_the_label_on_and_leaves_a_selection_that_has_moved(bench):
    key, other = keys(bench)[0], keys(bench)[8]
    bench.labelling.label(False)
    bench.labelling.split()
    bench.desk.select([other])
    settle(bench)
    assert (labels(bench), bench.desk.selection) == ({f"{key}a": False, f"{key}b": False}, (other,))
    bench.desk.undo()
    assert labels(bench) == {key: False}


def test_hits_name_components_and_a_person_overrules_them(bench, analysed):
    for time_s, drum in analysed.demo.hits:
        bench.transcribing.add(Hit(time_s, drum))
    settle(bench)
    names = list(bench.transcribing.names)
    assert {"kick", "snare"} <= set(names)
    bench.desk.select([keys(bench)[names.index("kick")]])
    bench.labelling.name("hihat")
    assert bench.listening.stem_weights(bench.desk.study, "hihat")[names.index("kick")] == 1
    bench.desk.undo()
    assert bench.transcribing.names[names.index("kick")] == "kick"


def test_a_huge_library_trains_on_the_persons_own_labels_first(monkeypatch):
    monkeypatch.setattr(judges, "MOST_TRAINED", 3)
    own = [made_up_label(number, changed=number) for number in range(2)]
    derived = [dataclasses.replace(made_up_label(n, changed=n), source="stem-derived") for n in range(2, 6)]
    assert judges.trainable(derived + own) == [*own, derived[-1]]
