"""Tags, cover, channel layout and time reference, read from other programs' files and read back by FFmpeg."""

import dataclasses
import struct

import av
import numpy as np
import pytest
import soundfile
from sound_files import KINDS, ape_tag, picture_file, sweeps, with_ffmpeg

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.decode import read_audio
from percussion_lab.audio.encode import write_audio
from percussion_lab.audio.encodings import ENCODINGS
from percussion_lab.audio.metadata import Metadata

SAMPLES = sweeps(0.2)
TAGS = {"title": "Café 鼓 🥁", "artist": "A=Band; B", "album": "An Album", "track": "3", "date": "1999"}


def probed(path):
    with av.open(f"file:{path}") as media:
        track = media.streams.audio[0]
        tags = {name.lower(): text for name, text in {**track.metadata, **media.metadata}.items()}
        covers = [bytes(packet) for packet in media.demux() if packet.stream.type == "video" and packet.size]
        return tags, covers, track.layout.name


@pytest.mark.parametrize("name", ["flac-cover", "mp3-cover", "aac-cover", "alac", "opus", "video-mkv", "wav-streamed"])
def test_a_songs_tags_and_cover_are_read_but_not_those_of_its_encoding(name, tmp_path):
    tags = TAGS | {"replaygain_track_gain": "-9 dB"}
    metadata = read_audio(KINDS[name].write(tmp_path / "song", SAMPLES, 48000, tags=tags)).metadata
    assert metadata.tags == TAGS
    assert metadata.cover_type == ("jpeg" if "cover" in name else "")


def test_an_mp3s_ape_tag_is_read_and_a_missing_title_is_the_files_name(tmp_path):
    path = KINDS["mp3"].write(tmp_path / "My song.mp3", SAMPLES, 48000)
    tag = ape_tag({"Artist": "Björk", "Year": "1999", "Cover Art (Front)": b"a.png\0" + picture_file()})
    path.write_bytes(path.read_bytes() + tag)
    metadata = read_audio(path).metadata
    assert (metadata.tags, metadata.cover) == ({"title": "My song", "artist": "Björk", "date": "1999"}, picture_file())


def test_a_wavs_tags_in_windows_code_page_keep_their_accents(tmp_path):
    path = with_ffmpeg(tmp_path / "song", SAMPLES, 48000, container="wav", codec="pcm_s16le", tags={"title": "Cafe!"})
    path.write_bytes(path.read_bytes().replace(b"Cafe!", "Café!".encode("cp1252")))
    assert read_audio(path).metadata.tags == {"title": "Café!"}


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("codec", ["png", "mjpeg"])
def test_every_encoding_holds_the_tags_and_the_cover(encoding, codec, tmp_path):
    metadata = Metadata(TAGS | {"comment": "two\nlines", "album_artist": "Various"}, picture_file(codec))
    write_audio(tmp_path / "stem", Audio(SAMPLES, 48000, metadata=metadata), encoding)
    tags, covers, _ = probed(tmp_path / "stem")
    assert tags.items() >= metadata.tags.items() and covers == [metadata.cover]
    back = read_audio(tmp_path / "stem")
    assert (back.metadata.tags, back.metadata.cover, len(back)) == (metadata.tags, metadata.cover, len(SAMPLES))


def test_programs_that_know_only_a_wavs_info_chunk_find_the_tags(tmp_path):
    write_audio(tmp_path / "stem", Audio(SAMPLES[:999, :1], 48000, metadata=Metadata(TAGS)), "wav24")
    with soundfile.SoundFile(tmp_path / "stem") as file:
        assert (file.title, file.artist, file.tracknumber, file.frames) == (TAGS["title"], TAGS["artist"], "3", 999)
    data = (tmp_path / "stem").read_bytes()
    assert struct.unpack_from("<I", data, 4) == (len(data) - 8,)


@pytest.mark.parametrize("encoding", ["float", "wav16", "flac"])
@pytest.mark.parametrize(
    ("layout", "channels"), [("5.1(side)", 6), ("5.1", 6), ("2.1", 3), ("quad", 4), ("4.0", 4), ("7.1(wide)", 8)]
)
def test_the_channel_layout_is_kept(encoding, layout, channels, tmp_path, monkeypatch):
    monkeypatch.setattr("sound_files.LAYOUTS", {channels: layout})
    samples = sweeps(0.05, channels=channels)
    song = with_ffmpeg(tmp_path / "song", samples, 48000, container="wav", codec="pcm_s16le")
    write_audio(tmp_path / "stem", read_audio(song), encoding)
    assert probed(tmp_path / "stem")[2] == layout
    np.testing.assert_allclose(read_audio(tmp_path / "stem").samples, samples, atol=1e-4)


def test_channels_without_loudspeakers_get_none(tmp_path):
    song = KINDS["wav-16"].write(tmp_path / "song", sweeps(0.05, channels=6), 48000)
    write_audio(tmp_path / "stem", read_audio(song))
    assert probed(tmp_path / "stem")[2] == probed(song)[2]


@pytest.mark.parametrize("encoding", ["float", "wav24", "flac", "mp3", "opus"])
@pytest.mark.parametrize("reference", ["158760000", "8294400000"])
def test_the_time_reference_is_kept(encoding, reference, tmp_path):
    more = {"options": {"write_bext": "1"}, "tags": {"time_reference": reference}}
    song = with_ffmpeg(tmp_path / "song", SAMPLES, 48000, container="wav", codec="pcm_s16le", **more)
    write_audio(tmp_path / "stem", read_audio(song), encoding)
    assert probed(tmp_path / "stem")[0]["time_reference"] == reference


def test_what_a_format_cannot_hold_is_said():
    metadata = Metadata(TAGS | {"isrc": "X"}, b"GIF89a", 0x60F, 192000)
    fitted, notices = ENCODINGS["m4a"].fitted(metadata, 192000, 6)
    assert fitted == Metadata(TAGS, b"", 0x3F, None)
    for words, notice in zip(["at 96000 Hz", "layout", "cover", "isrc", "time reference"], notices, strict=True):
        assert words in notice
    assert ENCODINGS["opus"].fitted(metadata, 192000, 6)[0].time_reference == 48000
    broken = dataclasses.replace(metadata, cover=picture_file()[:20])
    assert not ENCODINGS["flac"].fitted(broken, 48000, 6)[0].cover
