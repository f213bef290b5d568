"""What the page on the papers is made of."""

import math

import mir_eval
import numpy as np
import pytest
import scipy.signal
import scipy.stats

from percussion_lab.audio.clip import Audio
from percussion_lab.datasets.songs import TrueStems
from percussion_lab.evaluate.bss_eval import bss_eval
from percussion_lab.evaluate.papers.cache import ResultCache, read_result
from percussion_lab.evaluate.papers.gillet_transcription import group_counts
from percussion_lab.evaluate.papers.intervals import Estimate, mean_of, pooled
from percussion_lab.evaluate.papers.measurements import Mixing, f_measures, success_rate
from percussion_lab.features.strokes import NAMES


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_bss_eval_is_mir_evals():
    drums, rest, noise = np.random.default_rng(0).standard_normal((3, 6000, 1)).astype(np.float32)
    rest = scipy.signal.lfilter([1], [1, -0.8], rest, axis=0)
    estimate = 0.5 * drums + 0.3 * np.roll(drums, 40) + 0.2 * np.roll(rest, 3) + 0.1 * noise
    found = bss_eval(TrueStems(Audio(drums, 16000), Audio(rest, 16000)), Audio(estimate, 16000))
    both = np.hstack([estimate, drums + rest - estimate]).T
    expected = mir_eval.separation.bss_eval_sources(np.hstack([drums, rest]).T, both, compute_permutation=False)
    np.testing.assert_allclose([found["percussive"], found["harmonic"]], np.transpose(expected[:3]), atol=1e-3)


def test_the_interval_of_a_mean_is_students():
    found = mean_of([1, 4, math.nan, 2.5, 3])
    assert (found.low, found.high) == pytest.approx(scipy.stats.ttest_1samp([1, 4, 2.5, 3], 0).confidence_interval())
    assert mean_of([2]).text() == "2.0"


def test_resampling_many_songs_agrees_with_students_interval():
    values = np.random.default_rng(0).normal(size=400)
    found, expected = pooled(lambda songs: values[songs].mean(), 400), mean_of(values)
    assert (found.low, found.high) == pytest.approx((expected.low, expected.high), abs=0.015)


def test_a_claim_is_decided_only_if_its_whole_interval_lies_on_one_side():
    estimates = [(1, 0.1, 2), (1, -0.1, 2), (-1, -2, -0.1), (1, math.nan, math.nan)]
    assert [Estimate(*each).verdict for each in estimates] == ["holds", "undecided", "reversed", "undecided"]
    assert Estimate(-0.01, -1, 1).text() == "0.0 (−1.0 to 1.0)"


def test_the_counts_of_fitzgeralds_table_give_its_percentages():
    counts = np.array([[[80, 4, 7], [56, 1, 9], [224, 14, 30]]])
    assert [success_rate(counts), *map(success_rate, counts[0])] == pytest.approx([82.8, 86.9, 82.5, 81.5], abs=0.05)
    assert f_measures(counts)[0] == pytest.approx(100 * scipy.stats.hmean([80 / 84, 80 / 87]))


def test_selected_features_are_counted_under_their_signal_and_group():
    random = np.random.default_rng(0)
    classes, rows = random.random(600) < 0.5, random.standard_normal((600, 2 * len(NAMES)))
    rows[:, [0, 1, 2]] += classes[:, None]
    rows[:, -7:] += classes[:, None]
    assert group_counts(rows, classes).tolist() == [[3, 0, 0, 0, 0], [0, 0, 0, 0, 7]]


def test_a_mixing_takes_the_middle_sets_the_balance_and_leaves_the_song_alone():
    ramp = np.arange(8000, dtype=np.float32)[:, None] * [1, 3]
    song = TrueStems(Audio(ramp, 8000), Audio(np.ones((8000, 2)), 8000))
    assert Mixing(0.5, mono=True)(song).drums.samples[[0, -1], 0].tolist() == [4000, 11998]
    held = Mixing(drums_db=(-10, 0), rest_db=6)(song)
    assert np.linalg.norm(held.rest.samples) / np.linalg.norm(held.drums.samples) == pytest.approx(10**0.3, rel=1e-3)
    assert np.flatnonzero(Mixing(drums_stop=0.25)(song).drums.samples[:, 0]).max() == 1999
    assert song.drums.samples[-1, 0] == 7999


def test_a_result_is_measured_once_unless_it_is_damaged_or_asked_afresh(tmp_path):
    count = iter(range(100))

    def get(cache, key):
        return int(cache.get("group", key, lambda: {"value": next(count)})["value"])

    assert [get(ResultCache(tmp_path), key) for key in ("a", "a")] == [0, 0]
    next((tmp_path / "group").iterdir()).write_text("cut short")
    assert [get(ResultCache(tmp_path), key) for key in ("a", "b", "a")] == [1, 2, 1]
    afresh = ResultCache(tmp_path, afresh=True)
    assert [get(afresh, "a"), get(afresh, "a")] == [3, 3]


def test_a_version_1_result_opens(fixtures):
    assert read_result(fixtures / "measured-result-v1.npz")["sdr_db"] == 1.5
