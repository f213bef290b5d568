import hashlib
import os

import numpy as np
import pytest
from sound_files import KINDS, ape_tag, remuxed, sweeps, with_id3

from percussion_lab.audio.decode import read_audio
from percussion_lab.errors import LabError
from percussion_lab.store.song import Song, sound_id

SAMPLES = sweeps(0.6)
MUXERS = {"mp3": "mp3", "mp3-vbr": "mp3", "aac": "mp4", "alac": "mp4", "opus": "ogg", "vorbis": "ogg", "flac": "flac"}


def test_the_stored_identity_is_still_that_of_the_files_bytes(tmp_path):
    path = KINDS["mp3"].write(tmp_path / "song", SAMPLES, 48000)
    assert Song.at(path).id == "s" + hashlib.sha256(path.read_bytes()).hexdigest()[:24]


@pytest.mark.parametrize(
    ("name", "muxer"), [*MUXERS.items(), ("wav-16", "wav"), ("aiff", "aiff"), ("video-mp4", "mp4")]
)
def test_a_file_rewritten_with_other_tags_has_the_same_sound_and_another_song_has_not(name, muxer, tmp_path):
    path = KINDS[name].write(tmp_path / "song", SAMPLES, 48000)
    retagged = remuxed(path, tmp_path / "retagged", muxer, tags={"title": "Another title"})
    other = KINDS[name].write(tmp_path / "other", np.vstack([SAMPLES[:-2000], SAMPLES[:2000]]), 48000)
    assert Song.at(path).id != Song.at(retagged).id
    assert sound_id(path) == sound_id(retagged) == sound_id(path, read_audio(path)) != sound_id(other)


@pytest.mark.parametrize("name", ["mp3", "mp3-untagged", "aac-bare", "flac", "wavpack"])
def test_tags_put_around_a_stream_leave_its_sound(name, tmp_path):
    path = KINDS[name].write(tmp_path / "song", SAMPLES, 48000)
    before = sound_id(path)
    path.write_bytes(path.read_bytes() + ape_tag({"Title": "x" * 9000}))
    assert sound_id(with_id3(path, 5000)) == before


def test_the_same_frames_without_their_encoders_delay_are_another_sound(tmp_path):
    path = KINDS["aac"].write(tmp_path / "song", SAMPLES, 48000)
    bare = remuxed(path, tmp_path / "bare", "adts")
    assert len(read_audio(bare)) > len(SAMPLES)
    assert sound_id(bare) != sound_id(path)


def test_sound_identities_never_change(tmp_path):
    samples = (np.arange(2000).reshape(-1, 2) % 256 - 128) / 128
    expected = "n" + hashlib.sha256(b"samples 8000 2 " + samples.astype("<f4").tobytes()).hexdigest()[:24]
    assert {sound_id(KINDS[name].write(tmp_path / name, samples, 8000)) for name in ("wav-float", "flac")} == {expected}
    frames = (b"\xff\xfb\x14\xc0" + bytes(92)) * 40  # silent MP3 frames of 32 kbit/s at 48 kHz
    (tmp_path / "mp3").write_bytes(frames)
    assert sound_id(tmp_path / "mp3") == "n" + hashlib.sha256(b"frames 46080 " + frames).hexdigest()[:24]


def test_what_is_not_sound_is_refused_before_it_is_hashed(tmp_path, monkeypatch):
    monkeypatch.setattr(hashlib, "file_digest", lambda *_: pytest.fail("it was hashed"))
    (tmp_path / "huge.wav").touch()
    os.truncate(tmp_path / "huge.wav", 200_000_000)
    with pytest.raises(LabError, match=r"huge\.wav: this is not a sound file"):
        Song.at(tmp_path / "huge.wav")
