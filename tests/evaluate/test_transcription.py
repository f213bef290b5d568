import mir_eval
import numpy as np
import pytest

from percussion_lab.evaluate.transcription import match
from percussion_lab.transcribe.hit import Hit


def kicks(times_s):
    return [Hit(float(time_s), "kick") for time_s in times_s]


@pytest.mark.parametrize("decimals", [2, 6])  # on a 10 ms grid, many pairs lie exactly at the tolerance
def test_scores_equal_mir_evals_on_crowded_hits(decimals):
    rng = np.random.default_rng(0)
    for _ in range(100):
        true, found = (np.sort(rng.uniform(0, 2, rng.integers(1, 40)).round(decimals)) for _ in range(2))
        result = match(kicks(true), kicks(found))
        assert (result.f_measure, result.precision, result.recall) == pytest.approx(
            mir_eval.onset.f_measure(true, found, window=0.05)
        )
        assert len(result.pairs) + len(result.misses) == len(true)
        assert len(result.pairs) + len(result.extras) == len(found)


def test_the_nearer_of_two_candidates_is_paired_and_drums_do_not_mix():
    result = match([*kicks([1]), Hit(2, "snare")], kicks([0.96, 1.01, 2]))
    assert result.pairs == ((Hit(1, "kick"), Hit(1.01, "kick")),)
    assert (result.misses, result.extras) == ((Hit(2, "snare"),), tuple(kicks([0.96, 2])))
    assert result.bias_s == pytest.approx(0.01)
    assert result.mean_f == pytest.approx((0.5 + 0) / 2)


def test_success_rate_is_that_of_fitzgeralds_table():
    result = match(kicks(range(379)), kicks(range(19, 379 + 46)))
    assert round(100 * result.success_rate, 1) == 82.8


def test_the_whole_kit_is_scored_in_five_classes():
    true = [Hit(0, "hihat-open"), Hit(1, "ride"), Hit(2, "ride"), Hit(3, "tom", key=48)]
    result = match(true, [Hit(0, "hihat"), Hit(1, "crash"), Hit(2, "hihat"), Hit(3, "tom", key=41)])
    assert [result.of(name).f_measure for name in ("hihat", "tom", "cymbal")] == pytest.approx([2 / 3, 1, 2 / 3])
    assert result.mean_f == pytest.approx(7 / 9)
    assert result.of("ride").recall == 0.5 and result.of("kick", "snare", "hihat").mean_f == pytest.approx(2 / 3)
