import numpy as np
import pytest

from percussion_lab.learn.guide.model import Guidance
from percussion_lab.transcribe.hit import Hit, confident
from percussion_lab.transcribe.presence import drum_share, weighed


def counted(candidates, share, **sensitivity):
    hits = [Hit(time_s, drum, confidence=confidence) for time_s, drum, confidence in candidates]
    return [hit.drum for hit in confident(weighed(hits, share), sensitivity, "full")]


@pytest.mark.parametrize(("level", "share"), [(0, 0), (1e-25, 0.8), (1, 0.8), (1e25, 0.8)])
def test_the_share_is_of_the_power_at_any_level(level, share):
    magnitudes = np.array([[2, 1]], np.float32) * np.float32(level)
    assert drum_share(Guidance(np.array([[1, 0]], np.float32), np.array([50, 100]), magnitudes)) == pytest.approx(share)


def test_doubtful_hits_in_music_without_drums_count_only_at_a_high_sensitivity():
    notes = [(0, "tom", 0.8), (2, "kick", 0.6)]
    assert counted(notes, 0.02) == []
    assert counted(notes, 0.02, tom=0.8) == ["tom"]
    assert counted([(0, "ride", 0.6)], 0.02) == ["ride"]
    assert counted(notes, 0.3) == ["tom", "kick"]


def test_one_sure_hit_keeps_all_the_hits_of_quiet_drums():
    assert counted([(0, "snare", 0.95), (2, "kick", 0.6)], 0.01) == ["snare", "kick"]


def test_a_single_stroke_counts_as_its_likeliest_drum():
    stroke = [(0, "snare", 0.3), (0.01, "hihat", 0.35)]
    assert counted(stroke, 0.9) == ["hihat"]
    assert counted(stroke, 0.3) == []
    assert counted([*stroke, (1, "tom", 0.3)], 0.9) == []
    assert counted([(0, "hihat", 0.1)], 0.9) == counted([], 0.9) == []
