import dataclasses

import numpy as np
import pytest

from percussion_lab import methods
from percussion_lab.audio.clip import Audio
from percussion_lab.audio.demo import demo_song
from percussion_lab.dsp.stft import Stft
from percussion_lab.errors import LabError
from percussion_lab.evaluate.sdr import energy, sdr_db
from percussion_lab.learn.components.classifier import ModelSettings, train
from percussion_lab.separate.analysis import Analysis
from percussion_lab.separate.decomposition import Component, Decomposition, Factorisation
from percussion_lab.separate.edits import merge, split
from percussion_lab.separate.predictions import confidences, drum_weights
from percussion_lab.separate.reference import drum_shares
from percussion_lab.separate.review import review_order
from percussion_lab.separate.separation import render_whole

STFT = Stft(256, 64, 8000)
SMALL = {
    "nmf-svm": {"section_s": 2, "nmf.components": 3},
    "guided": {"drum_components": 2, "doubtful_components": 2, "rest_components": 2},
}


def flat(levels, length=6400, **fields):
    components = tuple(
        Component(str(index + 1), np.full(129, level, np.float32), np.ones(length // 64 + 1, np.float32), **fields)
        for index, level in enumerate(levels)
    )
    return Decomposition(STFT, length, STFT.frequencies_hz, (Factorisation(components),))


def alone(decomposition, audio):
    return [render_whole(decomposition, audio, row).samples for row in np.eye(len(decomposition.components))]


def with_edit(analysis, edit):
    return dataclasses.replace(analysis, separation=analysis.separation.edited([*analysis.separation.edits, edit]))


@pytest.fixture(scope="module", params=list(SMALL))
def edited(request):
    """Component 0 split, and the first child merged with the last component, which may lie in another section."""
    song = demo_song(bars=2, rate=8000)
    first = methods.analyse(song.mix, request.param, SMALL[request.param])
    keys = [component.key for component in first.separation.components]
    second = with_edit(first, split(first, song.mix, keys[0]))
    third = with_edit(second, merge(second, song.mix, [keys[-1], f"{keys[0]}a"]))
    return song, first.separation, second.separation, third.separation


def test_a_split_parts_two_sounds():
    times_s = np.arange(16000) / 8000
    tones = [
        level * np.sin(2 * np.pi * hz * times_s) * np.sin(np.pi * beat * times_s) ** 8
        for level, hz, beat in ((1, 300, 2), (0.5, 500, 3))
    ]
    audio, whole = Audio(sum(tones)[:, None], 8000), flat([1], 16000)
    halves = whole.edited([split(Analysis(whole), audio, "1")])
    assert [component.key for component in halves.components] == ["1a", "1b"]
    for tone, heard in zip(tones, alone(halves, audio), strict=True):
        assert sdr_db(tone[:, None], heard) > 20


def test_children_sum_to_their_parents_and_have_all_features(edited):
    song, *stages = edited
    first, second, third = (alone(stage, song.mix) for stage in stages)
    np.testing.assert_allclose(second[0] + second[1], first[0], atol=1e-5)
    np.testing.assert_allclose(third[0], second[0] + second[-1], atol=1e-5)
    keys = [component.key for component in stages[0].components]
    assert stages[2].components[0].key == f"{keys[0]}a+{keys[-1]}"
    for component in stages[2].components:
        assert component.features.keys() == stages[0].components[0].features.keys()
        assert np.isfinite(list(component.features.values())).all()


def test_drum_shares_are_those_of_the_rendered_sounds(edited):
    song, *_, decomposition = edited
    of_drums, of_rest = (np.array([*map(energy, alone(decomposition, stem))]) for stem in (song.drums, song.rest))
    shares = drum_shares(decomposition, song.mix, song.drums)
    np.testing.assert_allclose(shares, of_drums / (of_drums + of_rest), atol=0.05)


def test_an_edit_names_what_is_wrong():
    analysis, audio = Analysis(flat([1, 1])), Audio(np.zeros((6400, 1)), 8000)
    with pytest.raises(LabError, match="no component 9"):
        split(analysis, audio, "9")
    with pytest.raises(LabError, match="two components"):
        merge(analysis, audio, ["1"])


def test_silence_can_be_split():
    edit = split(Analysis(flat([0, 0])), Audio(np.zeros((6400, 1)), 8000), "1")
    assert [child.energy for child in edit.children] == [0, 0]


def test_a_fixed_class_overrules_the_model():
    model = train("nmf-svm", [], ModelSettings(use_starter=False))
    assert [confidences(flat([1], fixed_class=fixed_class), model)[0] for fixed_class in (True, False, None)] == [
        1,
        0,
        0.5,
    ]


def test_only_a_divided_component_is_shared_between_the_stems():
    confidence = np.array([0.2, 0.5, 0.8, np.nan])
    assert drum_weights(flat([1] * 4), confidence, 0.5).tolist() == [0, 0, 1, 0]
    low, middle, high, unknown = drum_weights(flat([1] * 4, divided=True), confidence, 0.5)
    assert 0 < low < middle == unknown == 0.5 < high < 1


def test_the_least_certain_comes_first_unless_it_can_hardly_be_heard():
    confidence = np.array([0.05, 0.45, 0.8])
    assert review_order(flat([1, 1, 1]), confidence, confidence > 0.5).tolist() == [1, 2, 0]
    assert review_order(flat([1, 1, 1]), confidence, confidence > 0.8).tolist() == [2, 1, 0]
    assert review_order(flat([1, 0.001, 1]), confidence, confidence > 0.5).tolist() == [2, 0, 1]
