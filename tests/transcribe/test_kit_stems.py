import dataclasses

import numpy as np
import pytest

from percussion_lab import methods
from percussion_lab.audio.clip import Audio
from percussion_lab.audio.demo import demo_song
from percussion_lab.audio.voices import drum_voice
from percussion_lab.dsp import stroke_model
from percussion_lab.errors import Cancelled, LabError
from percussion_lab.evaluate.sdr import energy, sdr_db
from percussion_lab.separate.separation import DrumTrack, render_whole
from percussion_lab.transcribe import kit_stems
from percussion_lab.transcribe.hit import Hit
from percussion_lab.transcribe.kit_stems import KIT_STEMS, KitStems

RATE = 22050
DRUMS_ONLY = np.array([1, 0], np.float32)
# stem, drum, level, times; the hi-hat and the ride never play apart from another drum at first
PARTS = [
    ("kick", "kick", 1.0, [0, 1, 2, 3]),
    ("snare", "snare", 0.7, [0.5, 1.5, 2.5]),
    ("hihat", "hihat", 0.25, np.arange(0, 2, 0.25)),
    ("toms", "tom", 0.7, [3.25, 3.5]),
    ("cymbals", "ride", 0.3, np.arange(2, 3.5, 0.25)),
]


def played(drum, times_s, seconds=4):
    """Slower than the voice that the stems start from, so that they have to learn it."""
    track = np.zeros((seconds + 3) * RATE, np.float32)
    for take, time_s in enumerate(times_s):
        sound = drum_voice(drum, round(1.15 * RATE), take=take)
        track[round(time_s * RATE) :][: len(sound)] += sound
    return track[: seconds * RATE, None]


TRUTH = {stem: level * played(drum, times_s) for stem, drum, level, times_s in PARTS}
HITS = [Hit(float(time_s), drum) for _, drum, _, times_s in PARTS for time_s in times_s]
DRUMS = Audio(sum(TRUTH.values()), RATE)


def fitted(drums, hits, **options):
    return KitStems.fit(DrumTrack(drums), drums, DRUMS_ONLY, hits, **options)


def whole(stems):
    return dict(zip(KIT_STEMS, map(np.vstack, zip(*stems.blocks(), strict=True)), strict=True))


def test_each_drum_gets_its_own_sound_far_better_than_the_scaled_drums():
    stems = whole(fitted(DRUMS, HITS))
    for stem, truth in TRUTH.items():
        scaled = DRUMS.samples * np.sum(truth * DRUMS.samples) / energy(DRUMS.samples)
        assert sdr_db(truth, stems[stem]) > sdr_db(truth, scaled) + 4, stem
    assert energy(stems["other-percussion"]) < 0.01 * energy(DRUMS.samples)


def test_sound_without_hits_is_other_percussion_and_a_drum_without_hits_is_silent():
    conga = played("tom-high", [1.2, 2.2])
    stems = whole(fitted(Audio(played("kick", [0.2, 3]) + conga, RATE), [Hit(0.2, "kick"), Hit(3, "kick")]))
    assert sdr_db(conga, stems["other-percussion"]) > 20
    assert not stems["snare"].any()
    assert whole(fitted(DRUMS, []))["other-percussion"] == pytest.approx(DRUMS.samples, abs=1e-5)


def test_stems_sum_to_the_drums_as_labelled_however_the_song_is_cut(monkeypatch):
    monkeypatch.setattr(kit_stems, "_SECTION_FRAMES", 100)
    song = demo_song(1, RATE)
    separation = methods.analyse(song.mix).separation
    weights = (np.arange(len(separation.components)) % 3 > 0).astype(np.float32)
    stems = KitStems.fit(separation, song.mix, weights, [Hit(*hit) for hit in song.hits])
    for each in (stems, dataclasses.replace(stems, weights=1 - weights)):
        drums = render_whole(separation, song.mix, each.weights).samples
        assert np.abs(sum(whole(each).values()) - drums).max() < 1e-5
    pieces = [stems.render({"snare": 2, "kick": 1}, start, start + 7001) for start in range(-7001, 63000, 7001)]
    expected = Audio(2 * whole(stems)["snare"] + whole(stems)["kick"], RATE).block(-7001, 9 * 7001)
    assert np.abs(np.vstack(pieces) - expected).max() < 1e-5


@pytest.mark.parametrize(("rate", "channels", "length"), [(8000, 1, 1), (192000, 6, 4000), (11025, 2, 9000)])
@pytest.mark.parametrize("level", [0, 1e-6, 100])
def test_odd_sounds_and_hits_still_sum(rate, channels, length, level):
    drums = Audio(level * np.random.default_rng(0).normal(size=(length, channels)), rate)
    hits = [Hit(0, "hihat-open", 0), Hit(0, "hihat"), Hit(length / rate, "tom", key=50), Hit(99, "crash")]
    assert np.abs(sum(whole(fitted(drums, hits)).values()) - drums.samples).max() <= 1e-5 * level


def test_an_unknown_stem_is_refused_and_progress_cancels():
    with pytest.raises(LabError, match=r"no stem 'tom'.*toms"):
        fitted(DRUMS, []).render({"tom": 1}, 0, 10)

    def cancel(fraction, stage):
        raise Cancelled

    with pytest.raises(Cancelled):
        fitted(DRUMS, HITS, progress=cancel)


def test_the_stroke_model_is_its_equation():
    templates = list(np.random.default_rng(0).random((2, 6, 3)))
    strokes = stroke_model.Strokes(np.array([1.0, 4.25]), np.array([1, 0]), np.array([6, 4]), np.array([2.0, 3.0]))
    expected = np.zeros((12, 3))  # from frame -1
    expected[0:6] += 2 * templates[1]
    expected[3:7] += 3 * 0.75 * templates[0][:4]
    expected[4:8] += 3 * 0.25 * templates[0][:4]
    assert stroke_model.model(strokes, templates, 0, 11) == pytest.approx(expected[1:])
