import mido
import numpy as np
import pretty_midi
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from percussion_lab.errors import LabError
from percussion_lab.transcribe.beat_grid import BeatGrid
from percussion_lab.transcribe.hit import KIT, Hit
from percussion_lab.transcribe.hit_files import read_hits, write_midi


def drifting(first_s, first_number=1, metre=4, beat_s=0.55, count=200):
    lengths_s = beat_s * (1 + 0.1 * np.sin(np.arange(count - 1) / 9))
    times_s = first_s + np.concatenate([[0], np.cumsum(lengths_s)])
    return BeatGrid(tuple(times_s), tuple((first_number - 1 + np.arange(count)) % metre + 1))


@pytest.mark.parametrize(
    "grid",
    [drifting(0), drifting(0.02, 2), drifting(0.07, 3), drifting(0.45, 4), drifting(7.3, 2, 3), drifting(1, 1, 7, 2.2)],
)
def test_a_second_library_finds_the_times_the_bars_and_the_length(tmp_path, grid):
    duration_s = grid.times_s[-1] + 5
    times_s = np.sort(np.random.default_rng(0).uniform(0, duration_s, 300))
    hits = [Hit(time_s, KIT[index % 7]) for index, time_s in enumerate(times_s)]
    write_midi(tmp_path / "a.mid", hits, grid, duration_s=duration_s)
    song = pretty_midi.PrettyMIDI(str(tmp_path / "a.mid"))
    (drums,) = song.instruments
    notes = sorted(drums.notes, key=lambda note: note.start)
    assert drums.is_drum and [note.pitch for note in notes] == [hit.midi_key for hit in hits]
    np.testing.assert_allclose([note.start for note in notes], times_s, atol=0.002)
    assert song.get_end_time() == pytest.approx(duration_s, abs=0.002)
    assert song.time_signature_changes[-1].numerator == grid.metre and song.get_tempo_changes()[1].max() <= 500

    # Bar lines as a DAW counts them, in ticks.
    lines = []
    changes = song.time_signature_changes
    for change, stop_s in zip(changes, [*(each.time for each in changes[1:]), duration_s], strict=True):
        bar = 4 * song.resolution * change.numerator // change.denominator
        lines += range(song.time_to_tick(change.time), song.time_to_tick(stop_s), bar)
    lines_s = np.array([song.tick_to_time(int(tick)) for tick in lines])
    inside = (lines_s > grid.times_s[0] - 0.03) & (lines_s < grid.times_s[-1] + 0.002)
    wanted_s = [time_s for time_s in grid.downbeats_s if time_s > grid.times_s[0]]
    np.testing.assert_allclose(lines_s[inside & (lines_s > grid.times_s[0] + 0.002)], wanted_s, atol=0.002)
    ticks = [song.time_to_tick(time_s) for time_s in grid.times_s[1:]]
    assert np.abs(np.diff(ticks) - song.resolution).max() <= 2

    read = read_hits(tmp_path / "a.mid", "full")
    assert [hit.drum for hit in read] == [hit.drum for hit in hits]
    np.testing.assert_allclose([hit.time_s for hit in read], [note.start for note in notes], atol=1e-5)


def test_a_steady_song_has_one_tempo_and_a_short_bar_its_own_signature(tmp_path):
    numbers = (1, 2, 3, 4, 1, 2, *(1, 2, 3, 4) * 30)
    write_midi(tmp_path / "a.mid", [], BeatGrid(tuple(np.round(np.arange(126) * 60 / 96, 4)), numbers))
    song = pretty_midi.PrettyMIDI(str(tmp_path / "a.mid"))
    assert song.get_tempo_changes()[1] == pytest.approx([96])
    assert [(each.time, each.numerator) for each in song.time_signature_changes] == [(0, 4), (2.5, 2), (3.75, 4)]


def test_quantising_moves_notes_to_the_steps_of_the_beat(tmp_path):
    grid = drifting(0.2)
    thirds_s = np.interp(np.arange(60) / 3, range(len(grid)), grid.times_s)
    hits = [Hit(time_s, "tom", key=48) for time_s in thirds_s + np.random.default_rng(0).uniform(-0.05, 0.05, 60)]
    write_midi(tmp_path / "a.mid", hits, grid, quantise=3)
    read = read_hits(tmp_path / "a.mid", "full")
    np.testing.assert_allclose([hit.time_s for hit in read], thirds_s, atol=0.002)
    assert {hit.key for hit in read} == {48}
    with pytest.raises(LabError, match="steps per beat, not 5"):
        write_midi(tmp_path / "a.mid", hits, grid, quantise=5)


def save(path, notes, ticks_per_beat=100):
    """Notes are (channel, key), 100 ticks apart. The tempo, in a track of its own, halves at tick 150."""
    tempo = mido.MidiTrack([mido.MetaMessage("set_tempo", tempo=1_000_000, time=150)])
    track = mido.MidiTrack(mido.Message("note_on", channel=at, note=key, velocity=127, time=100) for at, key in notes)
    track.append(mido.Message("note_on", channel=9, note=36, velocity=0, time=50))
    mido.MidiFile(ticks_per_beat=ticks_per_beat, tracks=[track, tempo]).save(path)
    return path


def test_other_instruments_and_keys_are_left_out_aloud(tmp_path):
    notices = []
    hits = read_hits(save(tmp_path / "no suffix", [(9, 35), (9, 46), (0, 38), (9, 56)]), notify=notices.append)
    assert hits == [Hit(0.5, "kick", 1), Hit(1.25, "hihat", 1)]
    assert "1 notes left out as not on channel 10" in notices[0] and "1 'Cowbell'" in notices[1]


def test_a_clip_on_another_channel_is_drums_but_a_band_without_channel_10_is_not(tmp_path):
    notices = []
    assert read_hits(save(tmp_path / "a.mid", [(0, 38)]), notify=notices.append) == [Hit(0.5, "snare", 1)]
    assert "channel 1 were read as drums" in notices[0]
    with pytest.raises(LabError, match="none on channel 10"):
        read_hits(save(tmp_path / "a.mid", [(0, 38), (1, 36)]))


def test_smpte_ticks_ignore_the_tempo(tmp_path):
    hits = read_hits(save(tmp_path / "a.mid", [(9, 36), (9, 38)], (-25 << 8) + 40))
    assert [hit.time_s for hit in hits] == [0.1, 0.2]


@settings(derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.dictionaries(st.integers(0, 59), st.integers(0, 255), max_size=4), st.integers(0, 120))
def test_a_damaged_file_gives_valid_hits_or_a_message(tmp_path, changes, length):
    data = bytearray(save(tmp_path / "a.mid", [(9, 36), (9, 38), (9, 42), (9, 45)]).read_bytes())
    for place, value in changes.items():
        data[place] = value
    (tmp_path / "a.mid").write_bytes(data[:length])
    try:
        hits = read_hits(tmp_path / "a.mid", "full")
    except LabError as error:
        assert "a.mid" in str(error)
    else:
        assert all(np.isfinite(hit.time_s) and hit.time_s >= 0 and 0 < hit.velocity <= 1 for hit in hits)
