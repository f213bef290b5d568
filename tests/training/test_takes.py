import numpy as np
import pytest

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.demo import demo_song
from percussion_lab.audio.encode import write_audio
from percussion_lab.audio.voices import drum_voice
from percussion_lab.datasets.annotated_songs import AnnotatedSong
from percussion_lab.dsp.flux_onsets import flux_onsets
from percussion_lab.training.hits.takes import Source, loop_take, remix_take, solo_take
from percussion_lab.training.synth.grooves import groove
from percussion_lab.training.synth.kits import RATE, Instrument
from percussion_lab.training.synth.loops import LoopPlayer
from percussion_lab.transcribe.hit import Hit
from percussion_lab.transcribe.hit_files import write_hits

SONG = demo_song(3)
DRY = Source(SONG.drums.samples * 10, np.zeros_like(SONG.drums.samples), [Hit(*hit) for hit in SONG.hits])


def distances_s(take):
    onsets_s = flux_onsets(take.mix).times_s
    return [np.abs(onsets_s - hit.time_s).min() for hit in take.hits]


def test_a_late_annotation_is_moved_onto_the_attacks(tmp_path):
    write_audio(tmp_path / "drums.wav", SONG.drums)
    write_hits(tmp_path / "hits.txt", [Hit(time_s + 0.02, drum) for time_s, drum in SONG.hits])
    assert Source.load(AnnotatedSong(tmp_path)).hits[0].time_s == pytest.approx(SONG.hits[0][0], abs=0.003)


def test_a_remixs_hits_follow_its_change_of_speed():
    rng = np.random.default_rng(1)
    assert np.percentile([d for _ in range(3) for d in distances_s(remix_take(rng, DRY, DRY))], 85) < 0.015


@pytest.fixture
def player(tmp_path):
    instruments = []
    for drum, voice in {"kick": "kick", "snare": "snare", "hihat-closed": "hihat"}.items():
        write_audio(tmp_path / f"{drum}.wav", Audio(drum_voice(voice, RATE)[:, None], RATE))
        instruments.append(Instrument("kit", drum, drum, (tmp_path / f"{drum}.wav",)))
    return LoopPlayer(instruments)


def test_a_loops_hits_are_where_its_strokes_sound(player):
    rng = np.random.default_rng(1)
    assert np.percentile([d for _ in range(3) for d in distances_s(loop_take(rng, player, DRY))], 75) < 0.015


def test_grooves_have_what_real_drumming_has():
    rng = np.random.default_rng(0)
    strokes = [stroke for _ in range(30) for stroke in groove(rng, 6, 0.125, 0)]
    assert {"hihat-open", "hihat-pedal", "ride", "side-stick", "tom-low", "crash"} <= {each.drum for each in strokes}
    assert 0.1 < np.mean([each.strength < 0.4 for each in strokes if each.drum == "snare"]) < 0.5


def test_a_solo_has_its_hits_where_its_strokes_sound_and_often_on_the_first_sample(player):
    rng = np.random.default_rng(0)
    takes = [solo_take(rng, player) for _ in range(10)]
    for take in takes:
        level = np.abs(take.mix.samples).max(axis=1)
        assert np.argmax(level > 1e-3 * level.max()) / RATE == pytest.approx(take.hits[0].time_s, abs=0.005)
    assert any(take.hits[0].time_s == 0 for take in takes) and any(len(take.hits) == 1 for take in takes)


def test_an_annotation_says_nothing_of_drums_that_it_never_names(tmp_path):
    write_audio(tmp_path / "drums.wav", Audio(SONG.drums.samples[:RATE], RATE))
    write_hits(tmp_path / "hits.txt", [Hit(0.2, "hihat"), Hit(0.5, "crash")])
    assert Source.load(AnnotatedSong(tmp_path), "full").unknown == {"tom", "open", "crash"}
