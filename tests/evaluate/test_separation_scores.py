import dataclasses
import math

import numpy as np
import pytest
import scipy.stats

from percussion_lab.audio.clip import Audio
from percussion_lab.datasets.songs import TrueStems
from percussion_lab.errors import LabError
from percussion_lab.evaluate.sdr import sdr_db
from percussion_lab.evaluate.separation_report import paired_t_test
from percussion_lab.evaluate.separation_scores import ideal_mask_drums, no_separation_drums, score_drums
from percussion_lab.evaluate.tables import text_table, write_csv


def tone(cycles):
    return np.sin(2 * np.pi * cycles * np.arange(80_000) / 80_000)[:, None] * [1, -1]


STEMS = TrueStems(Audio(tone(1000), 44100), Audio(tone(9000), 44100))


def test_scores_of_known_amounts_of_interference_and_artefacts():
    estimate = 0.5 * tone(1000) + 0.05 * tone(9000) + 0.1 * tone(77)
    scores = score_drums(STEMS, Audio(estimate, 44100))
    expected = [sdr_db(tone(1000), estimate), 10 * np.log10(0.25 / 0.0125), 20, 10 * np.log10(0.2525 / 0.01)]
    np.testing.assert_allclose(dataclasses.astuple(scores), expected, atol=1e-4)


def test_the_mix_has_no_artefacts_even_when_the_stems_are_correlated():
    stems = TrueStems(STEMS.drums, Audio(tone(9000) + tone(1000), 44100))
    scores = score_drums(stems, no_separation_drums(stems))
    assert (scores.sir_db, scores.sar_db) == pytest.approx((10 * np.log10(4), 100))


def test_a_silent_estimate_scores_zero_and_has_no_ratios():
    sdr, *ratios = dataclasses.astuple(score_drums(STEMS, Audio(0 * tone(1), 44100)))
    assert sdr == 0
    assert np.isnan(ratios).all()


def test_an_estimate_of_another_length_is_refused():
    with pytest.raises(LabError, match="differs"):
        score_drums(STEMS, Audio(tone(1)[1:], 44100))


def test_the_ideal_mask_parts_tones_and_shares_a_common_one_by_power():
    assert score_drums(STEMS, ideal_mask_drums(STEMS)).sdr_db > 40
    alike = TrueStems(STEMS.drums, Audio(2 * tone(1000), 44100))
    np.testing.assert_allclose(ideal_mask_drums(alike).samples, 3 / 5 * tone(1000), atol=1e-4)


def test_the_t_test_pairs_songs_by_name_and_agrees_with_scipy():
    first, second = {"a": 1, "b": 4, "c": 2.5, "d": 9, "e": math.nan}, {"c": 2, "b": 2, "a": 0.9, "e": 1}
    assert paired_t_test(first, second) == pytest.approx(
        (3, 2.6 / 3, scipy.stats.ttest_rel([1, 4, 2.5], [0.9, 2, 2])[1])
    )
    assert math.isnan(paired_t_test(first, {"a": 0})[2])


def test_csv_text_is_never_a_formula_but_numbers_keep_their_sign(tmp_path):
    write_csv(tmp_path / "t.csv", ["song", "db"], [["=1+1", -2.5], ['Né, "x"', math.nan], [" @a", None]])
    assert (tmp_path / "t.csv").read_bytes().decode() == '\ufeffsong,db\r\n\'=1+1,-2.5\r\n"Né, ""x""",\r\n\' @a,\r\n'


def test_text_tables_are_aligned():
    assert text_table(["a", "b"], [["long", 1.234], ["x", None]]).splitlines()[2:] == [
        "| long | 1.23 |",
        "| x    |    - |",
    ]
