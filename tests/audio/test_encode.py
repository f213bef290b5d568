import os
import sys

import numpy as np
import pytest
import soundfile
from sound_files import ODD_NAMES, disk_full_after, read_only, sweeps

from percussion_lab.audio import wav_writer
from percussion_lab.audio.clip import Audio
from percussion_lab.audio.decode import read_audio
from percussion_lab.audio.encode import audio_writer, write_audio
from percussion_lab.audio.encodings import ENCODINGS
from percussion_lab.audio.resample import resample
from percussion_lab.errors import Cancelled, LabError

SONG = Audio(sweeps(0.5), 48000)
STEP = {"float": 0, "wav24": 2**-23, "wav16": 2**-15, "flac": 2**-23}


@pytest.mark.parametrize("encoding", STEP)
@pytest.mark.parametrize(("channels", "rate"), [(1, 8000), (2, 44100), (3, 22050), (8, 192000)])
def test_what_is_written_reads_back(encoding, channels, rate, tmp_path):
    samples = sweeps(0.05, rate, channels)
    write_audio(tmp_path / "new" / "song", Audio(samples, rate), encoding)
    back = read_audio(tmp_path / "new" / "song")
    assert back.rate == rate
    np.testing.assert_allclose(back.samples, samples, rtol=0, atol=STEP[encoding])


@pytest.mark.parametrize("encoding", STEP)
def test_integers_clip_instead_of_wrapping_and_float_keeps_everything(encoding, tmp_path):
    write_audio(tmp_path / "song", Audio(np.array([[1.5], [-3.0]]), 8000), encoding)
    expected = [1.5, -3] if encoding == "float" else [1, -1]
    np.testing.assert_allclose(read_audio(tmp_path / "song").samples[:, 0], expected, atol=1e-4)


def test_wav_takes_more_channels_than_flac(tmp_path):
    wide = Audio(sweeps(0.01, channels=32), 48000)
    write_audio(tmp_path / "song.wav", wide)
    assert read_audio(tmp_path / "song.wav").channels == 32
    with pytest.raises(LabError, match=r"song\.flac: FLAC holds at most 8 channels"):
        write_audio(tmp_path / "song.flac", wide, "flac")


def test_a_song_too_large_for_wav_is_written_as_rf64(tmp_path, monkeypatch):
    monkeypatch.setattr(wav_writer, "MOST_WAV_BYTES", SONG.samples.nbytes - 1)
    write_audio(tmp_path / "float.wav", SONG)
    write_audio(tmp_path / "half.wav", SONG, "wav16")
    assert [soundfile.info(tmp_path / name).format for name in ("float.wav", "half.wav")] == ["RF64", "WAV"]
    np.testing.assert_array_equal(read_audio(tmp_path / "float.wav").samples, SONG.samples)


def test_any_name_will_do(tmp_path):
    for name in [*ODD_NAMES, "x" * 255, *([os.fsdecode(b"latin-\xe9")] if sys.platform == "linux" else [])]:
        write_audio(tmp_path / name / name, SONG)
        assert len(read_audio(tmp_path / name / name)) == len(SONG)


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("room", [lambda size: 10, lambda size: size // 2, lambda size: size - 1], ids=list("012"))
def test_a_full_disk_gives_the_systems_reason_and_spares_the_old_file(encoding, room, tmp_path):
    path = tmp_path / "song"
    write_audio(path, SONG, encoding)
    before = path.read_bytes()
    with pytest.raises(LabError, match="song: cannot write it: file too large"), disk_full_after(room(len(before))):
        write_audio(path, SONG, encoding)
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == before


def test_a_read_only_folder_gives_the_systems_reason(tmp_path):
    with pytest.raises(LabError, match=r"song\.wav: cannot write it: permission denied"), read_only(tmp_path):
        write_audio(tmp_path / "song.wav", SONG)
    assert not list(tmp_path.iterdir())


def test_a_cancelled_write_leaves_nothing(tmp_path):
    with pytest.raises(Cancelled), audio_writer(tmp_path / "song.wav", 48000, 2, 2 * len(SONG)) as write:
        write(SONG.samples)
        assert not (tmp_path / "song.wav").exists()
        raise Cancelled
    assert not list(tmp_path.iterdir())


def test_a_file_shorter_than_announced_never_gets_its_name(tmp_path):
    with pytest.raises(ValueError, match="announced"), audio_writer(tmp_path / "song.wav", 48000, 2, 10**6) as write:
        write(SONG.samples)
    assert not list(tmp_path.iterdir())


def test_an_unknown_encoding_is_refused_with_the_choices(tmp_path):
    with pytest.raises(LabError, match="float, wav24"):
        write_audio(tmp_path / "song.mp3", SONG, "wma")


@pytest.mark.parametrize("encoding", ["mp3", "m4a", "opus"])
@pytest.mark.parametrize(("channels", "rate"), [(1, 8000), (2, 22050), (1, 37800), (2, 44100), (2, 48000), (2, 176400)])
def test_lossy_files_come_back_aligned_and_at_their_length(encoding, channels, rate, tmp_path):
    audio = Audio(sweeps(0.3137, rate, channels), rate)
    write_audio(tmp_path / "song", audio, encoding)
    back = read_audio(tmp_path / "song")
    assert back.rate == ENCODINGS[encoding].rate_for(rate) and not back.notice
    expected = resample(audio, back.rate).samples
    assert back.samples.shape == expected.shape
    errors = [np.sum((back.block(shift, shift + len(back)) - expected) ** 2) for shift in (-1, 0, 1)]
    assert errors[1] == min(errors) < 0.01 * np.sum(expected**2)


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("length", [1, 15, 960, 1153])
def test_the_shortest_sounds_keep_their_length(encoding, length, tmp_path):
    write_audio(tmp_path / "song", Audio(SONG.samples[:length], 48000), encoding)
    assert len(read_audio(tmp_path / "song")) == length


@pytest.mark.parametrize("encoding", ["m4a", "opus"])
@pytest.mark.parametrize("channels", [3, 4, 5, 6, 7, 8])
def test_lossy_surround_keeps_each_channel_in_its_place(encoding, channels, tmp_path):
    samples = sweeps(0.2, channels=channels)
    write_audio(tmp_path / "song", Audio(samples, 48000), encoding)
    errors = np.sum((read_audio(tmp_path / "song").samples - samples) ** 2, axis=0) / np.sum(samples**2, axis=0)
    assert np.delete(errors, [3] if channels > 5 else []).max() < 0.1  # the LFE channel keeps only its bass
