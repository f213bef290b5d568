"""Starting from another separator's drums."""

import contextlib
import shutil

import numpy as np
import pytest
from lab import settle

from percussion_lab import api
from percussion_lab.audio.demo import demo_song
from percussion_lab.audio.encode import write_audio
from percussion_lab.audio.resample import resample
from percussion_lab.batch.classifiers import model_settings, save_model_settings
from percussion_lab.batch.requests import Request
from percussion_lab.batch.runner import run as run_request
from percussion_lab.cli.main import main
from percussion_lab.evaluate.sdr import sdr_db
from percussion_lab.separate.outside_stem import align_stem
from percussion_lab.separate.separation import render_whole
from percussion_lab.store.analysis_cache import AnalysisCache
from percussion_lab.store.analysis_spec import AnalysisSpec
from percussion_lab.store.library import Library
from percussion_lab.store.stem_folder import StemFolder

RATE = 22050
DEMO = demo_song(1, RATE)


def run(*words):
    return main([str(word) for word in words])


def made_up(seed, seconds=3):
    """The mix and the drums of a song: bursts of noise at random times, over steady noise."""
    random = np.random.default_rng(seed)
    strokes = np.bincount(random.integers(0, seconds * RATE, 6 * seconds), minlength=seconds * RATE)
    envelope = np.convolve(strokes, np.exp(-np.arange(1500) / 300))[: seconds * RATE, None]
    drums = 0.15 * envelope * random.standard_normal((seconds * RATE, 1)) * [1, 0.7]
    return api.Audio(drums + 0.03 * random.standard_normal(drums.shape), RATE), api.Audio(drums, RATE)


def written(path, audio, encoding="float"):
    write_audio(path, audio, encoding)
    return path


def drums_in(folder):
    return api.read_audio(folder / "drums.wav").samples


@pytest.fixture
def files(tmp_path):
    return written(tmp_path / "song.wav", DEMO.mix), written(tmp_path / "stem.wav", DEMO.drums)


def test_the_drums_equal_the_stem_and_the_rest_is_the_mix_less_it(files, tmp_path, capsys):
    assert run("separate", files[0], "--from-stem", files[1], "-o", tmp_path) == 0
    assert sdr_db(DEMO.drums.samples, drums_in(tmp_path / "song")) > 100
    assert sdr_db(DEMO.rest.samples, api.read_audio(tmp_path / "song/rest.wav").samples) > 100
    assert not capsys.readouterr().err


@pytest.mark.parametrize(("rate", "channels"), [(8000, 1), (96000, 2), (44100, 6)])
def test_at_any_rate_the_components_sum_to_the_mix_and_the_drums_to_the_stem(rate, channels):
    mix, drums = (resample(api.Audio(np.tile(each.samples, 3)[:, :channels], RATE), rate) for each in made_up(0, 1))
    stems = api.separate(mix, from_stem=drums)
    assert sdr_db(drums.samples, stems.drums.samples) > 100
    chosen = np.random.default_rng(0).integers(0, 2, len(stems.components))
    assert sdr_db(mix.samples, stems.render(chosen).samples + stems.render(1 - chosen).samples) > 100


def test_the_persons_threshold_does_not_move_a_stem(files):
    with contextlib.closing(Library.open()) as library:
        save_model_settings(library, "guided", model_settings(library, "guided").changed({"threshold": 0.8}))
    assert sdr_db(DEMO.drums.samples, api.separate(files[0], from_stem=files[1]).drums.samples) > 100


@pytest.mark.parametrize("seed", range(6))
def test_any_shift_of_up_to_a_second_is_found_to_the_sample(seed):
    mix, drums = made_up(seed)
    delay = [RATE, -RATE, 1, *np.random.default_rng(0).integers(-RATE, RATE, 3)][seed]
    sign = (-1) ** seed
    aligned, notice = align_stem(api.Audio(sign * drums.block(-delay, len(drums)), RATE), mix, "stem.wav")
    np.testing.assert_array_equal(aligned.samples[max(0, -delay) :], drums.samples[max(0, -delay) :])
    assert ("earlier" if delay > 0 else "later") in notice and ("inverted" in notice) == (sign < 0)


def test_another_rate_codec_and_channel_count_are_matched_and_named(files, tmp_path, capsys):
    mono = DEMO.drums.samples.mean(axis=1, keepdims=True)
    late = resample(api.Audio(np.pad(mono, ((RATE // 2, 0), (0, 0))), RATE), 48000)
    assert run("separate", files[0], "--from-stem", written(tmp_path / "late.mp3", late, "mp3"), "-o", tmp_path) == 0
    assert sdr_db(mono * [1, 1], drums_in(tmp_path / "song")) > 20
    (line,) = capsys.readouterr().err.splitlines()
    assert all(words in line for words in ("late.mp3", "48000 Hz", "1 to 2 channels", "500.0 ms earlier"))


def test_a_silent_stem_gives_silent_drums():
    stems = api.separate(DEMO.mix, from_stem=api.Audio(0 * DEMO.mix.samples, RATE))
    assert np.abs(stems.drums.samples).max() < 1e-6 and "silent" in stems.notice


@pytest.mark.parametrize("seconds", [3, 9])
def test_another_songs_stem_is_refused(files, tmp_path, capsys, seconds):
    other = written(tmp_path / "other.wav", made_up(1, seconds)[1])
    assert run("separate", files[0], "--from-stem", other, "-o", tmp_path / "out") == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "other.wav: this is not a stem of this song" in line and not (tmp_path / "out").exists()
    with pytest.raises(api.LabError, match="not a stem of this song"):
        api.separate(files[0], from_stem=other)


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        (["--method", "median"], "cannot start from a stem"),
        (["--set", "repetition=false"], "the guide's place"),
        (["--from-stem", "absent.wav"], "absent.wav: cannot read it"),
        (["--from-stem", "."], "there are no drum stems here"),
        (["song.wav"], "takes a folder of stems"),
    ],
)
def test_a_mistake_is_refused_before_any_work(files, tmp_path, monkeypatch, capsys, more, cause):
    monkeypatch.chdir(tmp_path)
    assert run("separate", "-o", "out", "--from-stem", "stem.wav", *more, "song.wav") == 1
    assert cause in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_resuming_notices_another_stem_and_no_result_overwrites_the_stem(files, tmp_path, capsys):
    def done(stem):
        assert run("separate", files[0], "--from-stem", stem, "-o", tmp_path, "--resume") == 0
        return "already done" in capsys.readouterr().out

    assert [done(files[1]), done(files[1])] == [False, True]
    assert not done(written(files[1], api.Audio(0.9 * DEMO.drums.samples, RATE)))
    assert run("separate", files[0], "--from-stem", tmp_path / "song/drums.wav", "-o", tmp_path) == 1
    assert "the stem itself" in capsys.readouterr().err
    with pytest.raises(api.LabError, match="the stem itself"):
        api.separate(files[0], from_stem=tmp_path / "song/drums.wav").save(tmp_path / "song")


def test_a_batch_matches_stems_by_name_and_a_song_without_one_stops_no_other(tmp_path, capsys):
    music = tmp_path / "music"
    songs = {name: made_up(seed, 1) for seed, name in enumerate(["One", "Two", "Wrong", "Lonely", "Broken"])}
    for name, (mix, _) in songs.items():
        written(music / f"{name}.wav", mix)
    written(music / "separated/htdemucs/One/drums.wav", songs["One"][1])
    written(music / "separated/htdemucs/One/no_drums.wav", songs["One"][0])
    written(music / "1_Two_(Drums).wav", songs["Two"][1])
    written(music / "2_Wrong_(Drums).wav", songs["Two"][1])
    (music / "3_Broken_(Drums).wav").touch()
    assert run("separate", music, "--from-stem", music, "-o", tmp_path / "out") == 1
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["One", "Two"]
    for name in ("One", "Two"):
        assert sdr_db(songs[name][1].samples, drums_in(tmp_path / "out" / name)) > 100
    skipped, broken, lonely, wrong = capsys.readouterr().err.splitlines()
    assert "5 among the stems" in skipped and "3_Broken_(Drums).wav" in broken
    assert "Lonely.wav: there is no drum stem" in lonely and "not a stem of this song" in wrong


@pytest.mark.parametrize(
    ("song", "drums", "others"),
    [
        ("A.b.mp3", "htdemucs/A.b/drums.wav", ["htdemucs/A.b/no_drums.wav", "htdemucs/A/drums.wav"]),
        ("Song.mp3", "htdemucs/Song_drums.flac", ["htdemucs/Song_no_drums.flac", "htdemucs/Song 2_drums.flac"]),
        ("Song.mp3", "12_Song_(Drums).wav", ["12_Song_(No Drums).wav", "13_Other Song_(Drums).wav"]),
        ("01_Song.mp3", "1700000000_3_01_Song_(Drums).wav", ["1700000000_4_02_Song_(Drums).wav"]),
        ("Song.mp3", "1_Song_(Drums).wav", ["2_01_Song_(Drums).wav"]),
        ("Song.mp3", "1_Song_htdemucs_ft_(Drums).wav", ["2_Song_live_(Drums).wav"]),
        ("Song.mp3", "Song_(Drums)_htdemucs.flac", ["Song_(Bass)_htdemucs.flac"]),
        ("Cafe\u0301 [x].mp3", "CAF\u00c9 [x] - Drums.aiff", ["Cafe - Drums.aiff"]),
        ("Second/Intro.mp3", "Second/Intro/drums.wav", ["First/Intro/drums.wav"]),
        ("Song/mixture.wav", "Song/drums.wav", ["Other/drums.wav"]),
    ],
)
def test_the_layouts_of_other_separators(tmp_path, song, drums, others):
    for name in (drums, *others):
        (tmp_path / "stems" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "stems" / name).touch()
    assert StemFolder(tmp_path / "stems").drums_of(tmp_path / song) == tmp_path / "stems" / drums


def test_a_choice_between_two_models_stems_is_left_to_the_person(tmp_path):
    for model in ("htdemucs", "mdx"):
        (tmp_path / model / "Song").mkdir(parents=True)
        (tmp_path / model / "Song/drums.wav").touch()
    with pytest.raises(api.LabError, match=r"both .*htdemucs.* and .*mdx"):
        StemFolder(tmp_path).drums_of(tmp_path / "Song.wav")
    assert StemFolder(tmp_path / "mdx").drums_of(tmp_path / "Renamed.wav", only_song=True).parent.name == "Song"


def test_an_analysis_needs_neither_the_stems_file_nor_the_cache_once_it_is_made(files):
    cache = AnalysisCache()
    record = run_request(Request(files[0], AnalysisSpec.from_stem(files[1]), "song", cache)).record
    files[1].unlink()
    np.testing.assert_array_equal(cache.load(record.id).separation.remainder.samples, DEMO.drums.samples)
    with contextlib.closing(Library.open()) as library:
        library.remember(record)
        stored = library.find("song", record.spec).spec
    shutil.rmtree(cache.folder)
    assert run_request(Request(files[0], stored, "song", cache)).record.id == record.id
    shutil.rmtree(cache.stems)
    with pytest.raises(api.LabError, match="start from it again"):
        run_request(Request(files[0], stored, "song", cache))


def test_labels_made_in_the_window_on_a_stems_components_reach_the_command(workbench, song, analysed, tmp_path):
    stem = written(tmp_path / "stem.wav", analysed.demo.drums)
    workbench.opening.analyse(AnalysisSpec.from_stem(stem))
    settle(workbench)
    workbench.labelling.label(False, ["1"])
    settle(workbench)
    analysis = workbench.session.analysis
    assert analysis.record.spec.title == "guided from a stem"
    expected = (
        analysed.demo.drums.samples - render_whole(analysis.separation, analysis.audio, analysis.only("1")).samples
    )
    assert sdr_db(analysed.demo.drums.samples, expected) < 20
    assert run("separate", song, "--from-stem", stem, "-o", tmp_path / "with") == 0
    stem.unlink()
    assert run("separate", song, "-o", tmp_path / "without") == 0
    for name in ("with", "without"):
        assert sdr_db(expected, drums_in(tmp_path / name / "groove")) > 80
