"""The whole kit, the beats and the kit's stems, from the commands and the Python interface."""

import contextlib
import shutil
import warnings

import numpy as np
import pretty_midi
import pytest

from percussion_lab import api, methods
from percussion_lab.audio.encode import write_audio
from percussion_lab.cli.main import main
from percussion_lab.evaluate.sdr import energy
from percussion_lab.store.beats import DOCUMENT, Beats
from percussion_lab.store.library import ChangeSet, Library
from percussion_lab.store.song import Song
from percussion_lab.store.transcription import Transcription
from percussion_lab.transcribe.beat_files import read_beats
from percussion_lab.transcribe.hit import KIT, Hit
from percussion_lab.transcribe.hit_files import read_hits
from percussion_lab.transcribe.kit_stems import KIT_STEMS

RATE = 44100
BEAT_S = 0.6
KICKS = [Hit(BEAT_S * beat, "kick") for beat in range(8)]
OTHERS = [Hit(0.33 + BEAT_S * index, drum) for index, drum in enumerate(KIT[1:])]
DOUBTFUL = Hit(4.5, "snare", confidence=0.35)


def run(*words):
    return main([str(word) for word in words])


def kicks(duration_s):
    since_s = np.arange(round(duration_s * RATE)) % round(BEAT_S * RATE) / RATE
    wave = np.sin(2 * np.pi * (50 * since_s + 3 * (1 - np.exp(-40 * since_s)))) * np.exp(-14 * since_s)
    return api.Audio(0.8 * wave[:, None], RATE)


def store(path, *, beats=None, transcription=None):
    song = Song.at(path)
    changes = ChangeSet(
        transcriptions={song.id: transcription} if transcription else {},
        documents={(song.id, DOCUMENT): beats} if beats else {},
    )
    with contextlib.closing(Library.open()) as library:
        library.opened(song)
        library.write(changes)


@pytest.fixture
def take(tmp_path):
    write_audio(tmp_path / "take.wav", kicks(4.8))
    return tmp_path / "take.wav"


@pytest.fixture
def scripted(monkeypatch):
    """The transcriber hears every drum, so that these tests do not depend on its weights."""
    monkeypatch.setattr(methods, "transcribe", lambda *_, **__: sorted([*KICKS, *OTHERS, DOUBTFUL]))


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(("duration_s", "count"), [(4.8, 8), (0.5, 1)])
def test_a_stroke_on_the_first_sample_is_found_and_nothing_is_invented(duration_s, count):
    hits = api.transcribe(kicks(duration_s), kit="full")
    assert [hit.drum for hit in hits] == ["kick"] * count
    np.testing.assert_allclose([hit.time_s for hit in hits], BEAT_S * np.arange(count), atol=0.015)


def test_music_without_drums_or_pulse_gets_empty_files_a_plain_tempo_and_notices(tmp_path, capsys):
    times_s = np.arange(3 * RATE) / RATE
    note = sum(np.sin(2 * np.pi * 330 * n * times_s) / n**2 for n in (1, 2, 3)) * np.sin(np.pi * times_s / 3)
    write_audio(tmp_path / "note.wav", api.Audio(0.3 * note[:, None], RATE))
    assert run("transcribe", tmp_path / "note.wav", "-o", tmp_path, "--quantise") == 0
    (line,) = capsys.readouterr().err.splitlines()
    assert all(words in line for words in ("note.wav", "no drums were heard", "no steady pulse", "not quantised"))
    assert (tmp_path / "note/hits.txt").read_text() == (tmp_path / "note/beats.txt").read_text() == ""
    assert pretty_midi.PrettyMIDI(str(tmp_path / "note/drums.mid")).get_tempo_changes()[1].tolist() == [120]
    with pytest.warns(UserWarning, match="note.wav: no drums were heard"):
        assert api.transcribe(tmp_path / "note.wav") == []
    with pytest.warns(UserWarning, match="no steady pulse"):
        assert api.track_beats(tmp_path / "note.wav", hits=[]) == []


@pytest.mark.parametrize(("options", "names"), [({}, {"kick", "snare", "hihat"}), ({"kit": "full"}, set(KIT))])
def test_the_kit_decides_the_names_in_the_files_and_in_python(take, tmp_path, scripted, options, names):
    assert run("transcribe", take, "-o", tmp_path, *(f"--{name}={value}" for name, value in options.items())) == 0
    written = [line.split("\t") for line in (tmp_path / "take/hits.txt").read_text().splitlines()]
    hits = api.transcribe(take, **options)
    assert {drum for _, drum in written} == names
    assert written == [[f"{hit.time_s:.4f}", hit.drum] for hit in hits]
    (drums,) = pretty_midi.PrettyMIDI(str(tmp_path / "take/drums.mid")).instruments
    assert {note.pitch for note in drums.notes} == ({36, 38, 42, 45, 46, 49, 51} if options else {36, 38, 42})


def test_a_sensitivity_lets_doubtful_strokes_count_and_overrides_the_saved_one(take, tmp_path, scripted):
    assert run("transcribe", take, "-o", tmp_path, "--sensitivity", "snare=0.7,kick=0.4") == 0
    assert DOUBTFUL.time_s in [hit.time_s for hit in read_hits(tmp_path / "take/hits.txt")]
    assert DOUBTFUL in api.transcribe(take, sensitivity={"snare": 0.7}) and DOUBTFUL not in api.transcribe(take)
    store(take, transcription=Transcription().with_sensitivity({"snare": 0.7}))
    assert DOUBTFUL in api.transcribe(take, sensitivity={"kick": 0.6})
    assert DOUBTFUL not in api.transcribe(take, sensitivity={"snare": 0.5})


@pytest.mark.parametrize(
    ("option", "cause"),
    [("snare", "as snare=0.7"), ("snare=2", "0 to 1"), ("snare=nan", "0 to 1"), ("tom=1", "the full kit has tom")],
)
def test_a_wrong_sensitivity_is_refused_before_any_work(take, tmp_path, capsys, option, cause):
    assert run("transcribe", take, "-o", tmp_path / "out", "--sensitivity", option) == 1
    assert cause in capsys.readouterr().err and not (tmp_path / "out").exists()


@pytest.mark.parametrize("options", [{"kit": "big"}, {"sensitivity": {"snare": "high"}}])
def test_python_refuses_a_wrong_kit_or_sensitivity(take, options):
    with pytest.raises(api.LabError):
        api.transcribe(take, **options)


def test_the_midi_file_has_the_beats_and_the_length_of_the_song_and_its_notes_keep_their_times(
    take, tmp_path, scripted
):
    assert run("transcribe", take, "-o", tmp_path, "--kit", "full") == 0
    beats = np.loadtxt(tmp_path / "take/beats.txt")
    np.testing.assert_allclose(beats[:, 0], BEAT_S * np.arange(8), atol=0.02)
    np.testing.assert_allclose(api.track_beats(take), beats, atol=1e-4)
    midi = pretty_midi.PrettyMIDI(str(tmp_path / "take/drums.mid"))
    assert np.abs(midi.get_beats()[:, None] - beats[:, 0]).min(axis=0)[1:].max() < 0.002
    starts_s = sorted(note.start for note in midi.instruments[0].notes)
    np.testing.assert_allclose(starts_s, [hit.time_s for hit in sorted(KICKS + OTHERS)], atol=0.002)
    assert midi.get_end_time() == pytest.approx(4.8, abs=0.002)


def test_quantising_moves_the_midi_notes_alone(take, tmp_path, scripted):
    assert run("transcribe", take, "-o", tmp_path, "--quantise", 2) == 0
    midi = pretty_midi.PrettyMIDI(str(tmp_path / "take/drums.mid"))
    (snare,) = (note for note in midi.instruments[0].notes if note.pitch == 38)
    assert snare.start == pytest.approx(np.loadtxt(tmp_path / "take/beats.txt")[:2, 0].mean(), abs=0.01)
    assert "0.3300\tsnare" in (tmp_path / "take/hits.txt").read_text()


def test_saved_corrections_of_the_beats_reach_the_files_and_python_unless_bundled(take, tmp_path, scripted):
    assert run("transcribe", take, "-o", tmp_path) == 0
    tracked = read_beats(tmp_path / "take/beats.txt")
    store(take, beats=Beats(tracked).doubled().with_metre(3).to_json())
    assert run("transcribe", take, "-o", tmp_path, "--resume") == 0
    grid = read_beats(tmp_path / "take/beats.txt")
    assert (round(grid.tempo_bpm), grid.metre) == (200, 3)
    assert pretty_midi.PrettyMIDI(str(tmp_path / "take/drums.mid")).time_signature_changes[-1].numerator == 3
    assert [beat.number for beat in api.track_beats(take)] == list(grid.numbers)
    assert api.track_beats(take, bundled=True) == list(zip(tracked.times_s, tracked.numbers, strict=True))


def test_damaged_saved_beats_get_a_notice_and_are_tracked_afresh(take, tmp_path, scripted, capsys):
    store(take, beats={"version": 1})
    assert run("transcribe", take, "-o", tmp_path) == 0
    assert "take.wav: this song's saved beats are damaged" in capsys.readouterr().err
    assert len(read_beats(tmp_path / "take/beats.txt")) == 8


def test_resuming_notices_every_option_and_a_missing_file(take, tmp_path, scripted, capsys):
    def done(*flags):
        assert run("transcribe", take, "-o", tmp_path, "--resume", *flags) == 0
        return "already done" in capsys.readouterr().out

    flags = []
    for more in ([], ["--kit", "full"], ["--sensitivity", "ride=0.6"], ["--quantise"], ["--name-after-song"]):
        flags += more
        assert [done(*flags), done(*flags)] == [False, True], flags
    (tmp_path / "take/take - beats.txt").unlink()
    assert not done(*flags)


@pytest.mark.parametrize(
    ("command", "name"), [(["transcribe"], "beats.txt"), (["separate", "--stems=kit"], "kick.wav")]
)
def test_beats_and_kit_stems_that_it_did_not_write_are_left_alone(take, tmp_path, scripted, command, name):
    (tmp_path / "take").mkdir()
    (tmp_path / "take" / name).write_text("mine")
    assert run(*command, take, "-o", tmp_path) == 0
    assert (tmp_path / "take" / name).read_text() == "mine" and (tmp_path / "take-2" / name).is_file()


def test_the_kits_stems_sum_to_the_drums_in_files_and_in_python(song, tmp_path):
    assert run("separate", song, "-o", tmp_path, "--stems", "kit") == 0
    written = {path.stem: api.read_audio(path).samples for path in (tmp_path / "groove").glob("*.wav")}
    assert set(written) == {"drums", "rest", *KIT_STEMS}
    np.testing.assert_allclose(sum(written[name] for name in KIT_STEMS), written["drums"], atol=1e-5)
    assert all(energy(written[name]) > 1e-3 * energy(written["drums"]) for name in ("kick", "snare", "hihat"))
    stems = api.separate(song)
    for name in KIT_STEMS:
        np.testing.assert_allclose(stems.kit[name].samples, written[name], atol=1e-5)
    assert [path.stem for path in stems.save(tmp_path / "python", stems="kit")] == ["drums", "rest", *KIT_STEMS]
    with pytest.raises(api.LabError, match="drums, kit"):
        stems.save(tmp_path / "python", stems="all")


def test_the_kits_stems_follow_corrected_hits_and_are_not_taken_for_songs(take, tmp_path, scripted, capsys):
    def done(*flags):
        assert run("separate", tmp_path, "-o", tmp_path, "--method", "median", "--resume", *flags) == 0
        (line,) = capsys.readouterr().out.splitlines()
        return "already done" in line

    assert [done(), done("--stems", "kit"), done("--stems", "kit")] == [False, False, True]
    assert energy(api.read_audio(tmp_path / "take/kick.wav").samples) > 1
    store(take, transcription=Transcription(removed=tuple(KICKS)))
    assert not done("--stems", "kit")
    assert not api.read_audio(tmp_path / "take/kick.wav").samples.any()


def test_without_hits_the_drums_are_other_percussion_and_a_notice_says_so(take, monkeypatch):
    monkeypatch.setattr(methods, "transcribe", lambda *_, **__: [])
    with warnings.catch_warnings(action="error"):
        stems = api.separate(take, method="median")
        np.testing.assert_allclose(stems.kit["other-percussion"].samples, stems.drums.samples, atol=1e-5)
    assert "no drums were heard" in stems.notice


def test_evaluate_beats_scores_annotated_beats_and_named_tempos(take, tmp_path, scripted, capsys):
    for name in ("annotated", "fast-150"):
        (tmp_path / "songs" / name).mkdir(parents=True)
        shutil.copy(take, tmp_path / "songs" / name / "mix.wav")
    (tmp_path / "songs/annotated/beats.txt").write_text("".join(f"{BEAT_S * n}\t{n % 4 + 1}\n" for n in range(8)))
    assert run("evaluate", "beats", tmp_path / "songs", "-o", tmp_path / "beats.csv") == 0
    output = capsys.readouterr().out
    assert "beat F 1.000" in output and "Tempo within 4%: 1 of 2" in output
    assert len((tmp_path / "beats.csv").read_text().splitlines()) == 3
    assert run("evaluate", "beats", tmp_path / "absent") == 1
