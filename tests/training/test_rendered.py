import mido
import numpy as np
import pytest

from percussion_lab.datasets.songs import find_songs
from percussion_lab.errors import LabError
from percussion_lab.training.synth import effects as fx
from percussion_lab.training.synth.font_kits import font_instruments
from percussion_lab.training.synth.grooves import Stroke
from percussion_lab.training.synth.kits import DRUMS, RATE, SHARE, load_stroke
from percussion_lab.training.synth.score import Note, compose, from_midi
from percussion_lab.training.synth.songs import Studio, render_songs
from percussion_lab.training.synth.synths import analogue_drum, synthesiser
from percussion_lab.transcribe.hit_files import read_hits


@pytest.fixture(scope="module")
def studio(tmp_path_factory):
    """Only the smallest SoundFont, as the others take seconds to load."""
    share = tmp_path_factory.mktemp("share")
    for name in ("sounds/sf2/TimGM6mb.sf2", "hydrogen/data/drumkits/GMRockKit"):
        if not (SHARE / name).exists():
            pytest.skip("needs Debian's timgm6mb-soundfont, hydrogen-data and fluidsynth")
        (share / name).parent.mkdir(parents=True)
        (share / name).symlink_to(SHARE / name)
    return Studio(share=share)


def peak_hz(sound):
    return np.argmax(np.abs(np.fft.rfft(sound[:, 0]))) * RATE / len(sound)


def test_rendered_songs_load_as_annotated_songs(studio, tmp_path):
    render_songs(studio, tmp_path / "songs", [3])
    (song,) = find_songs(tmp_path)
    stems = song.load()
    assert np.abs(stems.mix.samples).max() <= 0.91
    assert abs(20 * np.log10(fx.rms(stems.drums.samples) / fx.rms(stems.rest.samples))) < 12
    assert "kick" in {hit.drum for hit in read_hits(song.hits_path)}


def test_a_songs_tracks_sum_to_the_same_drums(studio):
    together, apart = (studio.song(np.random.default_rng(5), 2.0, apart=choice) for choice in (False, True))
    assert set(apart.tracks) == {stroke.drum for stroke in apart.strokes}
    assert np.abs(sum(apart.tracks.values()) - together.drums).max() < 1e-4


def test_a_fonts_kits_become_instruments(studio, tmp_path):
    instruments = font_instruments(tmp_path, share=studio.instruments[0].strokes[0].parents[4])
    strokes = {each.drum: load_stroke(each.strokes[0]) for each in instruments}
    assert peak_hz(strokes["kick"]) < 200 < 1000 < peak_hz(strokes["ride"])


@pytest.mark.parametrize("seed", range(4))
def test_a_drum_sounds_when_its_stroke_says(studio, seed):
    (drums,) = studio.drums(np.random.default_rng(seed), [Stroke(0.5, "snare", 1.0)], RATE, electronic=seed % 2 == 1)
    level = np.abs(drums).max(axis=1)
    assert np.argmax(level > 0.1 * level.max()) / RATE == pytest.approx(0.5, abs=0.01)


def test_the_soundfont_and_the_synthesiser_play_in_tune(studio):
    notes = [Note(0, 0.9, 69, 0.8)]
    assert peak_hz(studio.fonts[0].play(notes, 79, RATE)) == pytest.approx(440, abs=4)
    assert peak_hz(synthesiser(np.random.default_rng(0), notes, RATE, bass=True)) == pytest.approx(440, abs=4)


def test_without_the_packages_the_studio_names_them(tmp_path):
    with pytest.raises(LabError, match="hydrogen-drumkits"):
        Studio(share=tmp_path)


def test_analogue_kicks_are_low_and_hihats_high():
    rng = np.random.default_rng(0)
    peaks = {drum: peak_hz(analogue_drum(rng, drum)) for drum in DRUMS}
    assert peaks["kick"] < 200 < 3000 < peaks["hihat-closed"]


def test_scores_stay_within_the_song_and_the_keyboard():
    for seed in range(40):
        score = compose(np.random.default_rng(seed), 6.0, electronic=seed % 2 == 1)
        assert score.strokes
        assert all(0 <= stroke.time_s < 6 and stroke.drum in DRUMS for stroke in score.strokes)
        assert all(0 <= note.time_s < 6 and 20 < note.key < 110 for part in score.parts for note in part.notes)


def test_midi_percussion_never_joins_the_backing(tmp_path):
    track = mido.MidiTrack()
    for channel, program in ((0, 33), (1, 116), (9, 0)):
        track.append(mido.Message("program_change", channel=channel, program=program))
        track.append(mido.Message("note_on", channel=channel, note=36, velocity=100))
        track.append(mido.Message("note_off", channel=channel, note=36, time=480))
    mido.MidiFile(tracks=[track]).save(tmp_path / "song.mid")
    score = from_midi(np.random.default_rng(0), tmp_path / "song.mid", 4.0)
    assert [part.role for part in score.parts] == ["bass"]
    assert [(stroke.time_s, stroke.drum) for stroke in score.strokes] == [(1.0, "kick")]


def test_a_bell_filter_has_its_gain_at_its_centre():
    tone = fx.stereo(np.sin(2 * np.pi * 1000 * np.arange(RATE) / RATE))
    assert fx.rms(fx.peaked(tone, [(1000, 6, 1)])) / fx.rms(tone) == pytest.approx(10 ** (6 / 20), rel=0.01)
