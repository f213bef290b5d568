import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from percussion_lab import methods
from percussion_lab.audio.clip import Audio
from percussion_lab.audio.demo import demo_song
from percussion_lab.errors import LabError
from percussion_lab.evaluate.sdr import ratio_db, sdr_db
from percussion_lab.separate.analysis import Analysis
from percussion_lab.separate.decomposition import Component, Decomposition, Factorisation
from percussion_lab.separate.marks import Mark, check_marks
from percussion_lab.separate.methods.guided import bare_mask
from percussion_lab.separate.pointing import component_from_box, owner
from percussion_lab.separate.review import review_order
from percussion_lab.separate.separation import DrumTrack, Marked, render, render_whole
from percussion_lab.separate.successors import successors

RATE = 16000
FEW = {"drum_components": 3, "doubtful_components": 2, "rest_components": 3}


@pytest.fixture(scope="module")
def song():
    return demo_song(bars=2, rate=RATE)


@pytest.fixture(scope="module")
def guided(song):
    return methods.analyse(song.mix, "guided", FEW).separation


def part(samples, start_s, stop_s):
    return samples[round(start_s * RATE) : round(stop_s * RATE)]


@pytest.mark.parametrize("kind", ["components", "track"])
def test_a_stretch_is_obeyed_and_nothing_else_changes(song, guided, kind):
    separation, weights = (guided, bare_mask(guided)) if kind == "components" else (DrumTrack(song.drums), np.eye(2)[0])
    marked = Marked.of(separation, [Mark(0, 1, False), Mark(2, 3, True)], weights)
    before, after = (render_whole(each, song.mix, weights).samples for each in (separation, marked))
    assert np.abs(part(after, 0, 0.93)).max() < 1e-4
    assert sdr_db(part(song.mix.samples, 2.07, 2.93), part(after, 2.07, 2.93)) > 60
    assert sdr_db(part(before, 1.07, 1.93), part(after, 1.07, 1.93)) > 60


def test_a_box_takes_only_its_frequencies_and_its_edges_do_not_click():
    time_s = np.arange(2 * RATE) / RATE
    low, high = (np.sin(2 * np.pi * hz * time_s)[:, None].astype(np.float32) / 4 for hz in (200, 3000))
    mix = Audio(low + high, RATE)
    weights = np.eye(2)[0]
    drums = render_whole(Marked.of(DrumTrack(mix), [Mark(0.5, 1.5, False, 1000, 5000)], weights), mix, weights).samples
    assert sdr_db(part(low, 0.6, 1.4), part(drums, 0.6, 1.4)) > 50
    power = np.abs(np.fft.rfft((drums - low)[:, 0] * np.hanning(len(drums)))) ** 2
    far = np.abs(np.fft.rfftfreq(len(drums), 1 / RATE) - 3000) > 150
    assert ratio_db(power.sum(), power[far].sum()) > 60


@settings(max_examples=6, deadline=None, derandomize=True)
@given(seed=st.integers(0, 99), cut=st.integers(1, 3 * RATE - 1))
def test_marked_rendering_is_linear_sums_to_the_mix_and_ignores_blocks(song, guided, seed, cut):
    marked = Marked.of(guided, [Mark(0.3, 1.1, False), Mark(1.5, 2.5, True, 100, 2000)], bare_mask(guided))
    one, other = np.random.default_rng(seed).random((2, len(guided.components)), np.float32)

    def sound(weights, start=0, stop=3 * RATE):
        return render(marked, song.mix, weights, start, stop)

    np.testing.assert_allclose(sound(one) + sound(other), sound(one + other), atol=2e-5)
    np.testing.assert_allclose(sound(one) + sound(1 - one), song.mix.block(0, 3 * RATE), atol=2e-5)
    np.testing.assert_allclose(np.vstack([sound(one, 0, cut), sound(one, cut)]), sound(one), atol=2e-5)


@pytest.mark.parametrize(
    ("marks", "message"),
    [
        ([Mark(2, 1, False)], "is empty"),
        ([Mark(0, float("nan"), False)], "is empty"),
        ([Mark(-1, 1, False)], "outside the song"),
        ([Mark(9, 11, True)], "outside the song, which lasts 10.00 s"),
        ([Mark(1, 3, True), Mark(2, 4, False)], "contradict each other"),
    ],
)
def test_bad_marks_are_refused(marks, message):
    with pytest.raises(LabError, match=message):
        check_marks(marks, 10)


def test_marks_that_touch_or_lie_in_other_bands_agree():
    assert check_marks([Mark(1, 2, True), Mark(2, 3, False, 0, 500), Mark(2, 3, True, 500)], 3) is None


@pytest.fixture(scope="module")
def with_bell(song):
    """A pitched stroke at known times over the demo's backing, as a guide that has not met it leaves it."""
    times_s = [0.3, 0.85, 1.6, 2.2, 3.1]
    bell = np.zeros_like(song.rest.samples)
    time_s = np.arange(RATE // 4) / RATE
    stroke = sum(np.sin(2 * np.pi * hz * time_s) for hz in (1130, 1710, 2490)) * np.exp(-time_s / 0.05)
    for start_s, level in zip(times_s, [1, 0.7, 0.9, 1, 0.6], strict=True):
        part(bell, start_s, start_s + 0.25)[:] += (level * song.rest.samples.std() * stroke)[:, None]
    mix = Audio(song.rest.samples + bell, RATE)
    return mix, bell, times_s


@pytest.mark.parametrize(("method", "changes"), [("guided", FEW), ("nmf-svm", {"section_s": 2, "nmf.components": 3})])
def test_a_box_round_one_stroke_finds_them_all_and_masks_still_sum_to_one(with_bell, method, changes):
    mix, bell, times_s = with_bell
    analysis = methods.analyse(mix, method, changes)
    edit, count = component_from_box(analysis, mix, (0.8, 1.1), (900, 3000))
    edited = analysis.separation.edited([edit])
    alone = np.eye(len(edited.components))
    assert (edited.components[0].key, count) == ("n1", len(times_s))
    assert sdr_db(bell, render_whole(edited, mix, alone[0]).samples) > 7
    total = sum(edited.mask(weights, np.arange(edited.frame_count)) for weights in alone)
    np.testing.assert_allclose(total, 1, atol=1e-4)
    assert owner(edited, 2.24, 1710)[0] == 0
    assert owner(edited, 2.24, 150)[0] != 0
    again, _ = component_from_box(dataclasses.replace(analysis, separation=edited), mix, (0.8, 1.1), (900, 3000))
    assert again.children[0].key == "n2"


def test_boxes_that_hold_no_single_stroke_are_refused(song, guided):
    silence = Audio(np.zeros_like(song.mix.samples), RATE)
    for analysis, audio, span_s, message in [
        (Analysis(guided), song.mix, (0, 3), "one stroke"),
        (Analysis(guided), silence, (1, 1.2), "no stroke begins"),
        (Analysis(DrumTrack(song.drums)), song.mix, (1, 1.2), "no components"),
    ]:
        with pytest.raises(LabError, match=message):
            component_from_box(analysis, audio, span_s, (100, 4000))


def test_the_owner_of_a_point_has_the_largest_mask_there(guided):
    masks = np.array([guided.mask(row, np.array([100]))[0] for row in np.eye(len(guided.components))])
    for band in (3, 20, 90):
        place, share = owner(guided, 100 / guided.stft.frame_rate, guided.frequencies_hz[band])
        assert (place, share) == (masks[:, band].argmax(), pytest.approx(masks[:, band].max()))


def test_a_loud_drum_on_the_wrong_side_is_reviewed_first_however_sure_the_model(guided):
    parts = bare_mask(guided)
    first = guided.factorisations[0]
    misplaced = dataclasses.replace(first.components[0], features={**first.components[0].features, "guide_side": 0.0})
    first = dataclasses.replace(first, components=(misplaced, *first.components[1:]))
    wrong = dataclasses.replace(guided, factorisations=(first, *guided.factorisations[1:]))
    parts[0] = 0
    assert review_order(wrong, parts, parts)[0] == 0


@pytest.mark.parametrize(("drums", "first"), [(False, 1), (True, 0)])
def test_a_drum_that_plays_through_a_stretch_without_drums_is_reviewed_first(guided, drums, first):
    frames = guided.frame_count
    gains = [np.arange(frames) >= 100, np.arange(frames) < frames - 100]
    alike = tuple(
        Component(str(key), np.ones(3, np.float32), gain.astype(np.float32)) for key, gain in enumerate(gains)
    )
    decomposition = Decomposition(guided.stft, guided.length, np.arange(3.0), (Factorisation(alike),))
    assert review_order(decomposition, np.full(2, 0.9), np.ones(2), [Mark(0, 1, drums)])[0] == first


def test_successors_are_alike_distinct_and_on_the_side_of_their_class(guided):
    classes = {"1": True, "2": None, "7": False, "gone": True}
    assert successors(guided, classes, guided) == {
        "1": "1",
        "2": "2",
        "7": "7",
    }
    crossed = successors(guided, {"4": True, "5": True}, guided)
    assert len(set(crossed.values())) == 2 and set(crossed.values()) <= {"1", "2", "3"}
