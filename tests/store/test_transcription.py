import dataclasses

import pytest

from percussion_lab.errors import LabError
from percussion_lab.store.transcription import Transcription
from percussion_lab.transcribe.hit import Hit

OPEN, TOM, RIDE = Hit(1, "hihat-open", confidence=0.6), Hit(2, "tom", key=48), Hit(3, "ride")
FOUND = Transcription((Hit(0, "kick"), OPEN, TOM, RIDE, Hit(4, "crash", confidence=0.3)))
# As version 1 of the library holds it.
STORED = (
    '{"candidates": [[0.5, "kick", 0.7, 0.4], [1.0, "hihat", 0.8, 0.9]], "added": [[2.0, "snare", 0.8, 1.0]], '
    '"removed": [[1.01, "hihat", 0.8, 0.9]], "sensitivity": {"kick": 0.7, "snare": 0.5, "hihat": 0.5}}'
)


def test_three_names_are_the_default_and_the_whole_kit_comes_on_request():
    assert FOUND.hits == [Hit(0, "kick"), Hit(1, "hihat", confidence=0.6)]
    assert FOUND.hits_in("full") == [Hit(0, "kick"), OPEN, TOM, RIDE]
    with pytest.raises(LabError, match="no kit 'all'"):
        FOUND.hits_in("all")


def test_an_old_transcription_reads_and_writes_unchanged_and_its_corrections_hold_for_the_whole_kit():
    old = Transcription.from_json(STORED)
    assert old.hits == old.kit_hits == [Hit(0.5, "kick", 0.7, 0.4), Hit(2, "snare")]
    assert old.to_json() == STORED
    assert OPEN not in dataclasses.replace(old, candidates=FOUND.candidates).kit_hits


def test_keys_and_sensitivities_are_stored():
    changed = FOUND.with_sensitivity({"crash": 0.7}).with_hit(Hit(5, "tom", key=41))
    assert Transcription.from_json(changed.to_json()) == changed
    assert [hit.midi_key for hit in changed.kit_hits] == [36, 46, 48, 51, 49, 41]


def test_the_open_hihat_follows_the_hihats_sensitivity_until_it_has_its_own():
    shy = FOUND.with_sensitivity({"hihat": 0.2})
    assert shy.sensitivity_of("hihat-open") == 0.2 and OPEN not in shy.kit_hits
    own = shy.with_sensitivity({"hihat-open": 0.5})
    assert OPEN in own.kit_hits
    assert own.with_sensitivity({"hihat": 0.2}, "basic").hits == [Hit(0, "kick")]


@pytest.mark.parametrize(
    ("changes", "message"), [({"tom": 0.5}, "the full kit has tom"), ({"kick": float("nan")}, "from 0 to 1")]
)
def test_a_sensitivity_that_can_do_nothing_is_refused(changes, message):
    with pytest.raises(LabError, match=message):
        FOUND.with_sensitivity(changes, "basic")


def test_a_hit_moves_to_another_drum_and_leaves_its_key():
    moved = FOUND.moved(TOM, dataclasses.replace(TOM, drum="snare")).moved(RIDE, Hit(3, "crash"))
    assert [hit.midi_key for hit in moved.kit_hits] == [36, 46, 38, 49]
    assert FOUND.moved(TOM, dataclasses.replace(TOM, time_s=2.5)).kit_hits[2] == Hit(2.5, "tom", key=48)


def test_an_open_hihat_is_corrected_under_either_name():
    for transcription in (Transcription((OPEN,)), Transcription().with_hit(OPEN)):
        assert transcription.without_hit(transcription.hits[0]).kit_hits == []
    assert FOUND.with_hit(Hit(1.01, "hihat")).hits[1:] == [Hit(1.01, "hihat")]


def test_the_notice_says_why_there_are_no_hits():
    assert FOUND.notice() == Transcription((TOM,)).notice("full") == ""
    assert Transcription((Hit(0, "kick", confidence=0.2),)).notice() == "no drums were heard"
    assert "toms or cymbals" in Transcription((TOM,)).notice()
    assert "corrections" in Transcription((TOM,)).without_hit(TOM).notice("full")
