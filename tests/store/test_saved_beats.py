import dataclasses
import json

import numpy as np
import pytest

from percussion_lab.errors import LabError
from percussion_lab.store.beats import Beats
from percussion_lab.transcribe.beat_grid import BeatGrid

BEATS = Beats(BeatGrid(tuple(np.arange(1, 10) / 2), (4, 1, 2, 3, 4, 1, 2, 3, 4)))


def test_halving_and_doubling_keep_the_downbeat_and_undo_each_other():
    assert BEATS.halved().grid == BeatGrid((1, 2, 3, 4), (1, 2, 3, 4))
    assert BEATS.doubled().grid.tempo_bpm == 240 and BEATS.doubled().grid.downbeats_s == (1, 2, 3, 4)
    assert BEATS.halved().doubled() == BEATS.doubled().halved() == BEATS
    with pytest.raises(LabError, match="tempo must stay"):
        BEATS.doubled().doubled()


def test_the_downbeat_goes_to_the_nearest_beat_or_to_the_off_beat():
    assert BEATS.with_downbeat(1.6).grid.downbeats_s == (1.5, 3.5)
    assert BEATS.with_downbeat(1.76).grid.times_s[:3] == (0.75, 1.25, 1.75)
    assert BEATS.with_downbeat(1.76).grid.downbeats_s == (1.75, 3.75)
    assert BEATS.halved().with_downbeat(1.5).grid == BeatGrid((0.5, 1.5, 2.5, 3.5, 4.5), (4, 1, 2, 3, 4))
    assert BEATS.with_metre(3).grid.downbeats_s == (1, 2.5, 4)


def test_a_corrected_tempo_outlives_tracking_at_another_level():
    again = dataclasses.replace(BEATS.halved(), tracked=BEATS.halved().grid)
    assert again.grid.tempo_bpm == 60


def test_version_1_opens_and_is_written_again(fixtures):
    stored = json.loads((fixtures / "beats-v1.json").read_text())
    beats = Beats.from_json(stored)
    assert beats.tracked == BEATS.tracked and beats.grid == BeatGrid((0.5, 1.5, 2.5, 3.5, 4.5), (3, 1, 2, 3, 1))
    assert beats.to_json() == stored


@pytest.mark.parametrize(
    "change",
    [
        {"version": 2},
        {"tracked": []},
        {"tracked": {"times_s": [2, 1], "numbers": [1, 2]}},
        {"corrections": {"metre": 0}},
    ],
)
def test_a_newer_or_damaged_document_gets_a_message(change):
    with pytest.raises(LabError, match=r"newer|damaged"):
        Beats.from_json(BEATS.to_json() | change)
