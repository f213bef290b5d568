import contextlib
import dataclasses
import shutil

import numpy as np
import pytest
from lab import made_up_label, settle

from percussion_lab import api
from percussion_lab.audio.decode import read_audio
from percussion_lab.audio.encode import write_audio
from percussion_lab.audio.metadata import Metadata
from percussion_lab.cli.main import main
from percussion_lab.store import song as song_module
from percussion_lab.store.label import LabelId
from percussion_lab.store.library import ChangeSet, Library
from percussion_lab.store.song import Song
from percussion_lab.transcribe.hit import Hit
from percussion_lab.transcribe.hit_files import read_hits


def retagged(path, title="Another title", to=None, gain=1):
    audio = read_audio(path)
    write_audio(to or path, api.Audio(audio.samples * gain, audio.rate, metadata=Metadata({"title": title})))
    return to or path


def label_file(library, path):
    """As an import does, or version 1 did: under the id of the file's bytes."""
    label = dataclasses.replace(made_up_label(0), id=LabelId(Song.at(path).id, "a" + "0" * 20, "1"))
    library.write(ChangeSet({label.id: label}))
    return label.id.song


@pytest.fixture
def library(song):
    with contextlib.closing(Library.open()) as opened:
        yield opened


def test_labels_and_hits_follow_in_the_window_the_commands_and_the_api(workbench, workbenches, song, tmp_path):
    workbench.learning.set_paused(True)
    workbench.labelling.label(True, list(workbench.session.analysis.index))
    workbench.transcribing.add(Hit(1.111, "snare"))
    settle(workbench)
    workbench.close()

    stems = api.separate(retagged(song, "For the API"))
    np.testing.assert_allclose(stems.drums.samples, read_audio(song).samples, atol=1e-6)
    assert main(["transcribe", str(retagged(song, "For the command")), "-o", str(tmp_path / "out")]) == 0
    assert (1.111, "snare") in [(hit.time_s, hit.drum) for hit in read_hits(tmp_path / "out/groove/hits.txt")]
    session = workbenches(retagged(song, "For the window", to=tmp_path / "moved.wav")).session
    assert session.analysis.labelled.all()
    assert Hit(1.111, "snare") in session.transcription.hits


def test_a_song_known_by_its_bytes_alone_is_identified_when_the_window_starts(library, song, workbenches):
    song_id = label_file(library, song)
    library.opened(Song.at(song))
    library.opened(Song(made_up_label(1).id.song, song.with_name("gone.wav")))
    library.write(ChangeSet({made_up_label(1).id: made_up_label(1)}))
    workbench = workbenches()
    settle(workbench)
    assert not workbench.session.problems
    assert library.song_at(retagged(song)).id == song_id
    assert library.without_sound() == [song.with_name("gone.wav")]


def test_another_mix_under_the_same_name_is_another_song(library, song):
    song_id = label_file(library, song)
    assert library.song_at(song).id == song_id
    assert library.song_at(retagged(song, gain=0.999)).id != song_id


def test_two_copies_that_each_carry_work_keep_their_own(library, song, tmp_path):
    paths = [song, retagged(song, to=tmp_path / "copy.wav")]
    ids = [label_file(library, path) for path in paths]
    assert [library.song_at(path).id for path in paths * 2] == ids * 2


def test_labels_imported_for_one_copy_reach_a_copy_that_was_seen_before(library, song, tmp_path):
    copy = retagged(song, to=tmp_path / "copy.wav")
    assert len({library.recognise(Song.at(path).with_sound(())).id for path in (copy, song)}) == 1
    song_id = label_file(library, song)
    third = retagged(song, "A third", to=tmp_path / "third.wav")
    assert [library.song_at(path).id for path in (song, copy, third)] == [song_id] * 3


def test_a_file_is_decoded_once_and_only_if_work_could_follow_it(library, song, tmp_path, monkeypatch):
    decoded = []
    monkeypatch.setattr(song_module, "read_audio", lambda path, *_, **__: decoded.append(path) or read_audio(path))
    library.song_at(song)
    assert not decoded
    label_file(library, song)
    for path in (song, song, tmp_path / shutil.copy(song, tmp_path / "renamed.wav")):
        library.song_at(path)
    assert decoded == [song]
