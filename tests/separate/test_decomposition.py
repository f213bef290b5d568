import dataclasses

import numpy as np
import pytest

from percussion_lab.audio.clip import Audio
from percussion_lab.dsp.stft import Stft
from percussion_lab.separate.decomposition import Component, Decomposition, Edit, Factorisation
from percussion_lab.separate.separation import DrumTrack, render, render_whole

STFT = Stft(256, 64, 8000)
AUDIO = Audio(np.random.default_rng(0).standard_normal((6400, 2)), 8000)
FRAMES = np.arange(101)


def components(keys, first, stop):
    random = np.random.default_rng(first + len(keys[0]))
    return tuple(Component(key, random.random(129), random.random(stop - first), first) for key in keys)


@pytest.fixture
def sections():
    return Decomposition(
        STFT,
        len(AUDIO),
        STFT.frequencies_hz,
        (
            Factorisation(components("123", 0, 60), fade_out=20),
            Factorisation(components("456", 40, 101), fade_in=20),
        ),
    )


def masks(decomposition):
    return np.stack([decomposition.mask(row, FRAMES) for row in np.eye(len(decomposition.components))])


@pytest.mark.parametrize("power", [1.0, 2.0])
def test_a_mask_is_the_components_share_of_the_model(power):
    parts = components("123", 0, 101)
    decomposition = Decomposition(STFT, len(AUDIO), STFT.frequencies_hz, (Factorisation(parts),), power)
    models = np.stack([np.outer(part.gain, part.spectrum) for part in parts])
    np.testing.assert_allclose(masks(decomposition), models**power / (models**power).sum(axis=0), atol=1e-4)
    np.testing.assert_allclose(decomposition.model(np.array([1, 0, 1]), FRAMES), models[0] + models[2], atol=1e-5)


def test_masks_sum_to_one_across_sections(sections):
    np.testing.assert_allclose(masks(sections).sum(axis=0), 1, atol=1e-5)


def test_edits_move_mask_only_between_parents_and_children(sections):
    split = Edit(("2",), components(["2a", "2b"], 0, 60))
    merge = Edit(("2b", "5"), components(["2b+5"], 0, 101))
    edited = sections.edited([split, merge])
    assert [component.key for component in edited.components] == ["1", "2a", "2b+5", "3", "4", "6"]
    before, after = masks(sections), masks(edited)
    np.testing.assert_allclose(after[1] + after[2], before[1] + before[4], atol=1e-5)
    np.testing.assert_allclose(after[[0, 3, 4, 5]], before[[0, 2, 3, 5]], atol=1e-6)
    assert after[1].max() > 0.5


@pytest.mark.parametrize("resynthesis", ["mask", "direct", "griffin-lim"])
def test_sound_does_not_depend_on_the_blocks(sections, resynthesis):
    decomposition = dataclasses.replace(sections, resynthesis=resynthesis)
    weights = np.array([1, 0, 0.5, 0, 2, 1])
    pieces = [render(decomposition, AUDIO, weights, *span) for span in [(0, 1), (1, 3001), (3001, 6400)]]
    np.testing.assert_allclose(np.concatenate(pieces), render_whole(decomposition, AUDIO, weights).samples, atol=1e-4)


def test_the_parts_sum_to_the_mix(sections):
    for separation, count in [(sections, 6), (DrumTrack(Audio(AUDIO.samples[::-1], 8000)), 2)]:
        total = sum(render(separation, AUDIO, row, 0, len(AUDIO)) for row in np.eye(count))
        np.testing.assert_allclose(total, AUDIO.samples, atol=1e-4)


def test_no_sound_is_rendered_outside_the_song(sections):
    weights = np.array([1, 0, 0, 1, 0, 0], np.float32)
    samples = render(sections, AUDIO, weights, -300, len(AUDIO) + 200)
    assert not samples[:300].any() and not samples[-200:].any()
    np.testing.assert_allclose(samples[300:-200], render_whole(sections, AUDIO, weights).samples, atol=1e-5)
