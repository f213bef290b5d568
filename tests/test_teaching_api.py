import contextlib
import json
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from percussion_lab.api import LabError, read_audio, separate, transcribe
from percussion_lab.archive import read_archive, write_archive
from percussion_lab.audio.demo import demo_song
from percussion_lab.audio.encode import write_audio
from percussion_lab.batch.profiles import import_profile
from percussion_lab.cli.main import main
from percussion_lab.evaluate.sdr import sdr_db
from percussion_lab.separate import teaching
from percussion_lab.store.library import Library
from percussion_lab.store.profile_file import read_profile
from percussion_lab.store.tuned_guide import unpack_guide

RATE = 22050


def with_bell(song, start_s):
    """The demo's backing under a ringing stroke that is to count as a drum."""
    time_s = np.arange(RATE // 2) / RATE
    stroke = sum(np.sin(2 * np.pi * hz * time_s) for hz in (1320, 1980)) * np.exp(-time_s / 0.25)
    bell = np.zeros_like(song.rest.samples)
    for first in range(round(start_s * RATE), len(bell) - len(stroke), round(0.61 * RATE)):
        bell[first : first + len(stroke)] += (song.rest.samples.std() * stroke)[:, None]
    return type(song.rest)(song.rest.samples + bell, RATE), bell


@pytest.fixture(scope="module")
def lesson(tmp_path_factory):
    """One song taught for 15 steps, the profile saved, and a second song with the same sound."""
    folder = tmp_path_factory.mktemp("lesson")
    (first, bell), (second, next_bell) = (with_bell(demo_song(2, rate=RATE), start_s) for start_s in (1.2, 0.1))
    write_audio(folder / "first.wav", first)
    write_audio(folder / "second.wav", second)
    tune = teaching.tune
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PERCUSSION_LAB_HOME", str(folder / "home"))
        patch.setattr(teaching, "tune", lambda *given: tune(*given[:4], given[4].changed({"steps": 15}), given[5]))
        stems = separate(folder / "first.wav")
        alone = [stems.render(row).samples for row in np.eye(len(stems.components))]
        # The chords ring much as the bell does, so they are labelled too, lest the SVM take them along.
        labels = {
            each.key: bool(np.vdot(sound, bell) > 0.5 * np.vdot(sound, first.samples))
            for each, sound in zip(stems.components, alone, strict=True)
            if np.vdot(sound, sound) > 0.01 * np.vdot(bell, bell)
        }
        taught = stems.teach(labels=labels, no_drums=[(0.0, 1.0)], only_drums=[])
    taught.save_profile(folder / "bells.npz")
    return folder, stems, taught, labels, bell, next_bell


def test_teaching_moves_the_sound_obeys_the_mark_and_leaves_the_library_alone(lesson):
    folder, stems, taught, _, bell, _ = lesson
    assert sdr_db(bell, stems.drums.samples) < 3 and sdr_db(bell, taught.drums.samples) > 10
    assert np.abs(taught.drums.samples[: round(0.9 * RATE)]).max() < 1e-4
    np.testing.assert_allclose(
        taught.drums.samples + taught.rest.samples, read_audio(folder / "first.wav").samples, atol=1e-5
    )
    assert not (folder / "home").exists()


def test_the_profile_holds_the_work_and_reaches_the_next_song_only_when_asked(lesson):
    folder, _, _, labels, _, next_bell = lesson
    profile = read_profile(folder / "bells.npz")
    assert (profile.name, len(profile.content.labels)) == ("bells", len(labels))
    unaided, helped = (
        sdr_db(next_bell, separate(folder / "second.wav", profile=each, bundled=True).drums.samples)
        for each in (None, folder / "bells.npz")
    )
    assert helped > unaided + 2


def test_a_profile_is_found_by_name_and_the_active_one_keeps_its_guide_to_itself(lesson):
    folder = lesson[0]
    by_file = separate(folder / "second.wav", profile=folder / "bells.npz").drums.samples
    with contextlib.closing(Library.open()) as library:
        ids = [import_profile(library, read_profile(folder / "bells.npz")) for _ in range(2)]
        assert [each.name for each in library.profiles] == ["Default", "bells", "bells 2"]
        np.testing.assert_array_equal(
            separate(folder / "second.wav", profile="Bells", bundled=True).drums.samples, by_file
        )
        library.use_profile(ids[0])
        assert sdr_db(by_file, separate(folder / "second.wav").drums.samples) < 20
        library.set_for_other_songs(True)
        np.testing.assert_array_equal(separate(folder / "second.wav").drums.samples, by_file)
    with pytest.raises(LabError, match=r"congas: there is no such file, and no profile.*'bells 2'"):
        separate(folder / "second.wav", profile="congas")


def test_a_second_song_teaches_the_same_profile(lesson, tmp_path, brief_learning):
    folder, _, _, labels, _, _ = lesson
    again = separate(folder / "second.wav", profile=folder / "bells.npz").teach({"1": True})
    first, second = (read_profile(path).content for path in (folder / "bells.npz", again.save_profile(tmp_path / "2")))
    assert len(second.labels) == len(labels) + 1 and len({key.song for key in second.labels}) == 2
    assert len(unpack_guide(second.guide).examples) > len(unpack_guide(first.guide).examples)


def test_the_commands_take_a_profile_and_resume_notices_another(lesson, tmp_path, capsys, brief_learning):
    folder, stems = lesson[:2]
    profile = tmp_path / "profile.npz"
    profile.write_bytes((folder / "bells.npz").read_bytes())
    options = [str(folder / "second.wav"), "-o", str(tmp_path), "--profile", str(profile), "--resume"]

    def skipped(command):
        assert main([command, *options]) == 0
        return "already done" in capsys.readouterr().out

    assert [skipped(command) for command in ("separate", "separate", "transcribe", "transcribe")] == [0, 1, 0, 1]
    written = read_audio(tmp_path / "second" / "drums.wav").samples
    np.testing.assert_allclose(written, separate(folder / "second.wav", profile=profile).drums.samples, atol=1e-6)
    stems.teach(no_drums=[(0, 1)]).save_profile(profile)
    assert [skipped("separate"), skipped("transcribe")] == [0, 0]


def test_no_hits_are_found_where_the_profile_says_no_drums(song, tmp_path, brief_learning):
    separate(song).teach(no_drums=[(0, 2)]).save_profile(tmp_path / "quiet.npz")
    assert transcribe(song)[0].time_s < 1
    assert 2 <= transcribe(song, profile=tmp_path / "quiet.npz")[0].time_s < 3


def test_a_stem_from_elsewhere_keeps_its_sound_when_it_is_taught(song, analysed, brief_learning):
    stems = separate(song, from_stem=analysed.folder / "true-drums.wav")
    assert sdr_db(analysed.demo.drums.samples, stems.teach({"1": True}).drums.samples) > 40


@pytest.mark.parametrize("method", ["median", "nmf-svm"])
def test_other_methods_can_be_taught_and_so_can_a_sound_without_a_file(method, brief_learning):
    mix = demo_song(1, rate=8000).mix
    taught = separate(mix, method=method).teach(only_drums=[(1, 2)])
    assert len(taught.components) == 30
    assert sdr_db(mix.samples[9000:15000], taught.drums.samples[9000:15000]) > 60


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "nothing to learn from"),
        ({"labels": {"99": True}}, "no component '99'; the keys run from '1' to '30'"),
        ({"labels": {"7": "yes"}}, "must be True or False"),
        ({"labels": ["7"]}, "takes a dictionary"),
        ({"no_drums": [(2, 500)]}, "outside the song"),
        ({"no_drums": (0, 3.9)}, "no_drums takes a list of"),
        ({"no_drums": [(0, 2)], "only_drums": [(1, 3)]}, "contradict each other"),
    ],
)
def test_bad_teaching_is_refused(lesson, given, message):
    with pytest.raises(LabError, match=message):
        lesson[1].teach(**given)


def test_an_empty_profile_is_not_written_and_the_song_is_not_overwritten(lesson, tmp_path):
    folder, stems, taught = lesson[:3]
    with pytest.raises(LabError, match="taught nothing"):
        stems.save_profile(tmp_path / "empty.npz")
    with pytest.raises(LabError, match=r"first\.wav"):
        taught.save_profile(folder / "first.wav")


def test_damaged_and_foreign_profiles_get_one_message(lesson, fixtures, tmp_path, capsys):
    folder = lesson[0]
    whole = (folder / "bells.npz").read_bytes()
    (tmp_path / "cut.npz").write_bytes(whole[: len(whole) // 2])
    with read_archive(folder / "bells.npz", "profile", 1) as (header, arrays):
        write_archive(tmp_path / "newer.npz", "profile", 2, header, arrays)
        write_archive(tmp_path / "guide.npz", "profile", 1, header, arrays | {"guide": arrays["guide"][:-99]})
    with read_archive(fixtures / "profile-v1.npz", "profile", 1) as (header, arrays):
        write_archive(tmp_path / "mask.npz", "profile", 1, header, arrays | {"edit_mask_0": arrays["edit_mask_0"][:-9]})
    for path, cause in [
        (tmp_path / "mask.npz", "damaged"),
        (tmp_path / "cut.npz", "damaged"),
        (tmp_path / "guide.npz", "damaged"),
        (tmp_path / "newer.npz", "upgrade"),
        (fixtures / "guide-v1.npz", "not a Percussion Lab profile"),
        (folder / "first.wav", "not a Percussion Lab profile"),
    ]:
        assert main(["separate", str(folder / "second.wav"), "-o", str(tmp_path / "out"), "--profile", str(path)]) == 1
        (line,) = capsys.readouterr().err.splitlines()
        assert path.name in line and cause in line
    assert not (tmp_path / "out").exists()


def test_the_version_1_fixture_opens_whole(fixtures):
    profile = read_profile(fixtures / "profile-v1.npz")
    content = profile.content
    assert (profile.name, len(content.labels), list(content.names.values())) == ("Congas", 2, ["kick"])
    assert [edit.children[0].key for chain in content.edits.values() for edit in chain] == ["n1"]
    assert sorted(kind for _, kind in content.documents) == ["marks", "taught"]
    assert len(unpack_guide(content.guide).examples) == 1
    with zipfile.ZipFile(fixtures / "profile-v1.npz") as stored:
        assert not any("drums" in name or "stem" in name for name in stored.namelist())


def places(value, path=()):
    yield path
    children = value.items() if isinstance(value, dict) else enumerate(value[:4]) if isinstance(value, list) else ()
    for key, child in children:
        if key not in ("features", "mask_hz") or path[-1:] == (0,):
            yield from places(child, (*path, key))


@settings(max_examples=120, deadline=None, derandomize=True)
@given(data=st.data(), wrong=st.sampled_from([None, -1, 1e308, float("nan"), "", "\ud800", [], [[]], {}, True]))
def test_a_profile_with_any_wrong_value_is_refused_or_fits_a_library(fixtures, tmp_path_factory, data, wrong):
    with read_archive(fixtures / "profile-v1.npz", "profile", 1) as (header, arrays):
        work = parent = json.loads(arrays["work"].tobytes())
    *path, last = data.draw(st.sampled_from(list(places(work))[1:]))
    for key in path:
        parent = parent[key]
    parent[last] = wrong
    file = tmp_path_factory.getbasetemp() / "wrong.npz"
    changed = {"work": np.frombuffer(json.dumps(work).encode(), np.uint8), "guide": np.zeros(0, np.uint8)}
    write_archive(file, "profile", 1, header, arrays | changed, compress=False)
    try:
        content = read_profile(file).content
    except LabError as error:
        assert "wrong.npz" in str(error)
    else:
        with contextlib.closing(Library.holding(content)) as library:
            assert library.content().labels.keys() == content.labels.keys()
            for edit in (edit for chain in library.content().edits.values() for edit in chain):
                assert all(isinstance(child.key, str) and child.first_frame >= 0 for child in edit.children)
