import numpy as np
import pretty_midi
import pytest
from lab import settle

from percussion_lab.audio.decode import read_audio
from percussion_lab.errors import LabError
from percussion_lab.playback.source import recorded
from percussion_lab.progress import no_progress
from percussion_lab.transcribe.hit import DRUMS, Hit
from percussion_lab.transcribe.hit_files import write_hits


@pytest.fixture
def tracked(workbench, analysed, tmp_path):
    write_hits(tmp_path / "hits.txt", [Hit(*hit) for hit in analysed.demo.hits if hit[1] in DRUMS])
    workbench.transcribing.load(tmp_path / "hits.txt")
    workbench.transcribing.find_beats()
    settle(workbench)
    return workbench


def test_asking_for_the_click_finds_hits_and_beats_as_one_change(workbench):
    with pytest.raises(LabError, match="no beats"):
        workbench.transcribing.beats.halve()
    workbench.listening.practising.choose(click=True)
    settle(workbench)
    assert workbench.session.transcription.hits
    assert workbench.transcribing.beats.grid.tempo_bpm == pytest.approx(96, abs=0.5)
    workbench.session.undo()
    assert not workbench.session.transcription.hits and workbench.transcribing.beats.state is None


def test_corrections_are_undone_saved_and_kept_by_tracking_again(tracked, workbenches, song):
    beats = tracked.transcribing.beats
    found = beats.grid
    beats.double()
    beats.set_metre(3)
    beats.set_downbeat(0.72)
    corrected = beats.grid
    assert (round(corrected.tempo_bpm), corrected.metre) == (192, 3) and corrected.numbers[:3] == (2, 3, 1)
    for _ in range(3):
        tracked.session.undo()
    assert beats.grid == found
    for _ in range(3):
        tracked.session.redo()
    tracked.transcribing.find_beats()
    settle(tracked)
    assert beats.grid == workbenches(song).transcribing.beats.grid == corrected
    beats.reset()
    assert beats.grid == found


def test_a_loop_snaps_to_bars_and_is_exported_as_it_is_heard(tracked, tmp_path, monkeypatch):
    listening = tracked.listening
    told = []
    monkeypatch.setattr(listening.player, "set_source", told.append)
    listening.set_region(0.4, 2.2, snap=False)
    assert listening.choice.region_s == (0.4, 2.2)
    listening.set_region(0.4, 2.2)
    assert listening.choice.region_s == pytest.approx((0.1, 2.6), abs=0.01)
    listening.choose(stem="rest")
    listening.practising.choose(speed=0.2, click=True)
    listening.practising.writer(tmp_path / "loop.wav", passes=2)(no_progress)
    loop = read_audio(tmp_path / "loop.wav")
    assert loop.duration_s == pytest.approx(10, abs=0.05)
    np.testing.assert_allclose(loop.samples, recorded(told[-1], 2).samples, atol=1e-6)
    listening.practising.writer(tmp_path / "song.flac", "flac", whole_song=True)(no_progress)
    assert len(read_audio(tmp_path / "song.flac")) == 2 * len(tracked.session.open.audio)
    tracked.transcribing.beats.double()
    assert len(told[-1].metronome.grid) > 12


def test_midi_has_the_corrected_tempo_and_loads_again(tracked, tmp_path):
    hits = tracked.session.transcription.hits
    tracked.transcribing.beats.halve()
    assert tracked.transcribing.writer(tmp_path / "a.mid")(no_progress) == ""
    assert pretty_midi.PrettyMIDI(str(tmp_path / "a.mid")).get_tempo_changes()[1][-1] == pytest.approx(48, abs=0.5)
    tracked.transcribing.load(tmp_path / "a.mid")
    loaded = tracked.session.transcription.hits
    np.testing.assert_allclose([hit.time_s for hit in loaded], [hit.time_s for hit in hits], atol=0.002)


def test_what_a_file_of_hits_loses_is_shown(workbench, tmp_path):
    (tmp_path / "a.txt").write_text("1\tkick\n2\tkazoo\n9\tsnare\n")
    workbench.transcribing.load(tmp_path / "a.txt")
    names, late = workbench.session.problems
    assert "kazoo" in names and "past the song's end" in late
