"""What the paper's system and the guided one have in common, and what is each one's own."""

import functools

import numpy as np
import pytest

from percussion_lab import methods
from percussion_lab.audio.clip import Audio
from percussion_lab.audio.demo import demo_song
from percussion_lab.errors import Cancelled, LabError
from percussion_lab.evaluate.sdr import energy, ratio_db, sdr_db
from percussion_lab.learn.components.classifier import default_model_settings, train
from percussion_lab.learn.components.starter import starter_set
from percussion_lab.learn.guide.model import load_guide
from percussion_lab.separate.describe import described, spectrogram_of
from percussion_lab.separate.methods.guided import bare_mask
from percussion_lab.separate.predictions import confidences, drum_weights
from percussion_lab.separate.reference import drum_shares
from percussion_lab.separate.separation import render_whole

both = pytest.mark.parametrize("method", ["nmf-svm", "guided"])


@functools.cache
def song():
    return demo_song(bars=2)


@functools.cache
def analysed(method):
    return methods.analyse(song().mix, method)


def automatic_drums(decomposition, audio, method):
    confidence = confidences(decomposition, train(method, [], default_model_settings(method)))
    return render_whole(decomposition, audio, drum_weights(decomposition, confidence, 0.5)).samples


@both
def test_the_drums_come_out_with_no_labels(method):
    drums, mix = song().drums.samples, song().mix.samples
    best_fraction = (drums * mix).sum() / energy(mix)
    found = automatic_drums(analysed(method).separation, song().mix, method)
    assert sdr_db(drums, found) > sdr_db(drums, best_fraction * mix) + 1.5


@both
def test_thirty_components_have_the_starter_sets_features(method):
    components = analysed(method).separation.components
    assert [component.key for component in components] == [str(number) for number in range(1, 31)]
    assert all(tuple(component.features) == starter_set(method).names for component in components)


@both
def test_level_and_polarity_do_not_matter(method):
    other = methods.analyse(Audio(song().mix.samples * np.float32([2**-14, -(2**-14)]), 44100), method)
    for changed, usual in zip(other.separation.components, analysed(method).separation.components, strict=True):
        assert changed.features == pytest.approx(usual.features, rel=0.05, abs=0.05)


@both
@pytest.mark.parametrize(
    ("rate", "channels", "length", "level"),
    [(8000, 1, 4000, 1), (192000, 2, 30000, 1), (48000, 8, 960, 1), (44100, 1, 1, 1), (22050, 2, 9000, 0)],
)
def test_odd_sounds_give_finite_components_whose_masks_sum_to_one(method, rate, channels, length, level):
    audio = Audio(level * np.random.default_rng(0).standard_normal((length, channels)), rate)
    with np.errstate(over="raise", invalid="raise", divide="raise"):
        decomposition = methods.analyse(audio, method).separation
        assert np.isfinite([list(component.features.values()) for component in decomposition.components]).all()
        assert np.isfinite(drum_shares(decomposition, audio, audio)).all()
        odd = np.arange(30) % 2
        parts = [render_whole(decomposition, audio, weights).samples for weights in (odd, 1 - odd)]
    np.testing.assert_allclose(parts[0] + parts[1], audio.samples, atol=1e-4)


@both
def test_progress_rises_and_can_cancel(method):
    audio, seen = Audio(song().mix.samples[:9000], 44100), []
    methods.analyse(audio, method, progress=lambda fraction, stage: seen.append(fraction))
    assert seen == sorted(seen)
    assert seen[-1] == 1

    def cancel(fraction, stage):
        raise Cancelled

    with pytest.raises(Cancelled):
        methods.analyse(audio, method, progress=cancel)


def test_sections_fade_into_each_other():
    audio = demo_song(bars=2, rate=8000).mix
    decomposition = methods.analyse(audio, "nmf-svm", {"section_s": 2, "nmf.components": 4}).separation
    assert [component.key for component in decomposition.components][3:6] == ["1.4", "2.1", "2.2"]
    frames = np.arange(decomposition.frame_count)
    np.testing.assert_allclose(decomposition.mask(np.ones(12), frames), 1, atol=1e-5)
    second = decomposition.mask(np.arange(12) // 4 == 1, frames)
    assert second.max() == 1
    assert np.abs(np.diff(second, axis=0)).max() < 0.01


def test_direct_resynthesis_gives_the_model_in_place_of_the_mix():
    audio = demo_song(bars=1, rate=8000).mix
    decomposition = methods.analyse(audio, "nmf-svm", {"resynthesis": "direct"}).separation
    assert 10 < sdr_db(audio.samples, render_whole(decomposition, audio, np.ones(30)).samples) < 50


def test_features_added_afterwards_are_the_same():
    analysis = analysed("nmf-svm")
    whole, own = analysis.separation, analysis.separation.components
    spectrogram = spectrogram_of(whole, song().mix)
    again = described(own, own, spectrogram, analysis.onsets, whole.frequencies_hz, whole.stft.frame_rate)
    for added, usual in zip(again, own, strict=True):
        assert added.features == pytest.approx(usual.features, rel=1e-3)


def test_halving_the_doubtful_components_gives_the_guides_own_mask():
    decomposition = methods.analyse(song().mix, "guided", {"repetition": False}).separation
    guidance = load_guide().listen(song().mix)
    mask = decomposition.mask(bare_mask(decomposition), np.arange(decomposition.frame_count))
    np.testing.assert_allclose(mask, guidance.mask, atol=1 / 500)
    assert [component.divided for component in decomposition.components] == (bare_mask(decomposition) == 0.5).tolist()


@pytest.mark.parametrize("drum", ["kick", "snare", "hihat"])
def test_each_drum_gets_a_component_of_its_own(drum):
    decomposition = analysed("guided").separation
    times_s = np.unique([round(time_s, 1) for time_s, _ in song().hits])
    played = np.isin(times_s, [round(time_s, 1) for time_s, name in song().hits if name == drum])
    components = decomposition.factorisations[0].components
    if drum == "hihat":  # it plays with nearly every other stroke, so it is known by its spectrum
        assert max(component.features["centroid_hz"] for component in components) > 6000
        return
    frames = np.rint(times_s * decomposition.stft.frame_rate).astype(int)
    peaks = [[component.gain[max(0, frame - 5) : frame + 6].max() for frame in frames] for component in components]
    assert max(np.corrcoef(each, played)[0, 1] for each in peaks) > 0.6  # ghost notes count as played


def test_a_guide_of_ones_own_is_used_and_a_missing_one_named(fixtures, tmp_path):
    audio = Audio(song().mix.samples[:20000], 44100)
    decomposition = methods.analyse(audio, "guided", {"weights": str(fixtures / "guide-v1.npz")}).separation
    expected = load_guide(fixtures / "guide-v1.npz").listen(audio).mask
    np.testing.assert_allclose(decomposition.guide / 255, expected, atol=1 / 500)
    with pytest.raises(LabError, match=r"mine\.npz"):
        methods.analyse(audio, "guided", {"weights": str(tmp_path / "mine.npz")})


def test_music_without_drums_and_drums_alone_stay_on_their_side():
    for audio, drums in ((song().rest, 0 * song().rest.samples), (song().drums, song().drums.samples)):
        found = automatic_drums(methods.analyse(audio, "guided").separation, audio, "guided")
        assert ratio_db(energy(found - drums), energy(audio.samples)) < -12
