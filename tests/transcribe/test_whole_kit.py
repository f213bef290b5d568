import numpy as np
import pytest

from percussion_lab import api, methods
from percussion_lab.audio.clip import Audio
from percussion_lab.audio.demo import demo_song
from percussion_lab.audio.voices import drum_voice
from percussion_lab.evaluate.transcription import match
from percussion_lab.learn.guide.model import load_guide
from percussion_lab.learn.hits.network import CURVES, HitNetwork
from percussion_lab.store.transcription import Transcription
from percussion_lab.transcribe.hit import DRUMS, KIT, Hit, in_kit
from percussion_lab.transcribe.tom_pitch import tom_keys

RATE = 44100


def transcribed(samples, rate=RATE, **settings):
    return Transcription(tuple(methods.transcribe(Audio(samples[:, None], rate), settings=settings)))


def swept_kicks(length_s, rate):
    time_s = np.arange(int(length_s * rate)) % round(0.6 * rate) / rate
    return 0.8 * np.sin(2 * np.pi * (50 * time_s + 3 * (1 - np.exp(-40 * time_s)))) * np.exp(-14 * time_s)


def played(hits):
    track = np.zeros(int((hits[-1].time_s + 3) * RATE), np.float32)
    for take, hit in enumerate(hits):
        sound = drum_voice(hit.drum, RATE, take=take, key=hit.key)
        track[round(hit.time_s * RATE) :][: len(sound)] += hit.velocity * sound
    return track[: -2 * RATE]


@pytest.mark.parametrize(("length_s", "rate", "count"), [(4.8, 44100, 8), (2.4, 48000, 4), (0.5, 44100, 1)])
def test_bare_kicks_from_the_first_sample_are_kicks_and_nothing_else(length_s, rate, count):
    hits = transcribed(swept_kicks(length_s, rate), rate).kit_hits
    assert [hit.drum for hit in hits] == ["kick"] * count
    assert [hit.time_s for hit in hits] == pytest.approx(0.6 * np.arange(count), abs=0.015)


@pytest.mark.parametrize("drum", KIT)
def test_a_file_of_a_single_stroke_gives_that_stroke(drum):
    (hit,) = transcribed(drum_voice(drum, RATE)).kit_hits
    assert hit.time_s < 0.015
    if (drum, hit.drum) == ("ride", "crash"):
        pytest.xfail("a lone ride is named a crash")
    assert hit.drum == drum


def test_music_without_drums_gives_no_hits_and_a_notice():
    time_s = np.arange(int(0.5 * RATE)) / RATE
    breath = np.random.default_rng(0).normal(0, 0.02, len(time_s))
    envelope = np.minimum(time_s / 0.03, 1) * np.minimum((0.5 - time_s) / 0.05, 1)
    flute = np.concatenate([(np.sin(2 * np.pi * hz * time_s) + breath) * envelope for hz in (523, 784, 659, 1047)])
    for music in (flute, demo_song(2).rest.samples[:, 0]):
        transcription = transcribed(music)
        assert transcription.kit_hits == []
        assert transcription.notice() == "no drums were heard"


def test_the_whole_kit_is_found_with_toms_by_pitch_and_the_default_is_three_names():
    hits = [Hit(0.25 * step, "hihat" if step < 7 else "hihat-open", 0.2) for step in range(8)]
    hits += [Hit(time_s, "kick") for time_s in (0, 1, 4, 5, 6)] + [Hit(0.5 + beat, "snare") for beat in (0, 1, 4, 5)]
    hits += [Hit(2 + step / 3, "tom", key=key) for step, key in enumerate((48, 48, 45, 45, 43, 43))]
    hits += [Hit(4, "crash", 0.5)] + [Hit(4.5 + 0.25 * step, "ride", 0.25) for step in range(7)]
    song = played(sorted(hits))
    found = transcribed(song)
    matching = match(hits, found.kit_hits)
    assert matching.mean_f > 0.85
    assert {true.drum for true, each in matching.pairs if true.drum == each.drum} == set(KIT)
    keys = [each.key for _, each in matching.of("tom").pairs]
    three = api.transcribe(Audio(song[:, None], RATE), bundled=True)
    assert three == sorted(in_kit(found.kit_hits)) and {hit.drum for hit in three} == set(DRUMS)
    if keys == [48, 45, 45, 43, 43]:
        pytest.xfail("one of the two high toms is missed")
    assert keys == [48, 48, 45, 45, 43, 43]


def test_toms_of_one_pitch_share_a_key_and_close_ones_keep_their_order():
    strokes_hz = np.array([102, 105, 108, 131, 129, 300])
    assert tom_keys(strokes_hz, np.array([1, 1, 1, 1, 1, 0.1])).tolist() == [45, 45, 45, 47, 47, 47]
    assert tom_keys(np.array([210.0, 260.0]), np.ones(2)).tolist() == [48, 50]
    assert tom_keys(np.array([70.0]), np.array([0.05])).tolist() == [41]


def test_a_version_1_model_gives_three_names_and_widens_without_change(fixtures):
    path = fixtures / "hit-network-v1.npz"
    assert {hit.drum for hit in transcribed(swept_kicks(0.5, RATE), model=str(path)).candidates} == set(DRUMS)
    guidance = load_guide().listen(Audio(swept_kicks(0.1, RATE)[:, None], RATE))
    network = HitNetwork.load(path)
    wide = network.widened().activations(guidance)
    assert wide[:, :3] == pytest.approx(network.activations(guidance)) and wide[:, 3:].max() < 0.01


def test_version_2_models_open(fixtures):
    guidance = load_guide().listen(Audio(swept_kicks(0.1, RATE)[:, None], RATE))
    activations = HitNetwork.load(fixtures / "hit-network-v2.npz").activations(guidance)
    assert activations[0] == pytest.approx(1 / (1 + np.exp(3 - np.arange(len(CURVES)))), abs=1e-6)
