import numpy as np
import pytest

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.encode import write_audio
from percussion_lab.training.synth.kits import drum_of, find_instruments, hit_class, kit_name, load_stroke


@pytest.mark.parametrize(
    ("name", "drum", "hit"),
    [
        ("BassDrum", "kick", "kick"),
        ("Snare 2 (Pearl Free Floating Maple 14x3.5)", "snare-off", "snare"),
        ("Snare Rimshot", "snare", "snare"),
        ("Pearl Side Stick", "side-stick", "other"),
        ("Sabian Hat Semi-Open", "hihat-open", "hihat"),
        ("Pedal HH", "hihat-pedal", "hihat"),
        ("Floor Tom", "tom-low", "other"),
        ('Ride (Custom, Zagrebin 22")', "ride", "other"),
        ("Cowbell", "percussion", "other"),
    ],
)
def test_a_kits_own_names_are_understood(name, drum, hit):
    assert (drum_of(name), hit_class(drum)) == (drum, hit)


def test_the_whole_kits_names():
    drums = ("snare-off", "hihat-pedal", "hihat-open", "tom-low", "ride-bell", "side-stick")
    assert [kit_name(drum) for drum in drums] == ["snare", "hihat", "hihat-open", "tom", "ride", "other"]


def test_kits_and_drum_hits_are_found_without_missing_files_or_rolls(tmp_path):
    kit = tmp_path / "hydrogen/data/drumkits/Mine"
    for path in (kit / "a.wav", tmp_path / "hits/snare/close-0.wav", tmp_path / "hits/snare/room-0.wav"):
        write_audio(path, Audio(np.ones((9, 1)), 44100))
    entries = "".join(
        f"<instrument><name>{name}</name><layer><filename>{file}</filename></layer></instrument>"
        for name, file in [("Kick", "a.wav"), ("Snare Roll", "a.wav"), ("Ride", "gone.wav")]
    )
    (kit / "drumkit.xml").write_text(f'<drumkit_info xmlns="urn:kit">{entries}</drumkit_info>')
    found = [(each.kit, each.drum) for each in find_instruments(tmp_path / "hits", share=tmp_path)]
    assert found == [("Mine", "kick"), ("hits-close", "snare"), ("hits-room", "snare")]


def test_a_stroke_starts_at_its_attack_with_a_peak_of_one(tmp_path):
    sound = np.r_[np.zeros(5000), 0.2 * np.exp(-np.arange(4000) / 300)]
    write_audio(tmp_path / "late.wav", Audio(sound[:, None], 44100))
    stroke = load_stroke(tmp_path / "late.wav")
    assert stroke.shape == (4044, 2)
    assert stroke[44] == pytest.approx([1, 1])
