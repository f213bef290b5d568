"""What ordinary players play, we open, with a notice where it is irregular."""

import io
import signal
import struct
from fractions import Fraction

import av
import numpy as np
import pytest
from sound_files import KINDS, ape_tag, cut, film, remuxed, sweeps, with_wav_sizes

from percussion_lab.audio import decode, sndfile
from percussion_lab.audio.decode import check_audio, read_audio
from percussion_lab.errors import IrregularFile, LabError

SAMPLES = sweeps(5)
INDEX_AT_THE_END = ("aac", "aac-cover", "alac", "video-mp4", "video-mov")


@pytest.fixture(autouse=True)
def no_library_prints(capfd):
    yield
    assert capfd.readouterr() == ("", "")


def with_notice(path, words):
    with pytest.warns(IrregularFile, match=words) as caught:
        audio = read_audio(path)
    assert [str(each.message) for each in caught] == [f"{path}: {audio.notice}"]
    return audio


@pytest.mark.parametrize("name", [name for name, kind in KINDS.items() if kind.states_size])
def test_a_truncated_file_is_read_as_far_as_it_goes(name, tmp_path):
    path = KINDS[name].write(tmp_path / "song", SAMPLES[:192000], 48000)
    whole = read_audio(path)
    if name in INDEX_AT_THE_END:
        with pytest.raises(LabError, match="cut short"):
            read_audio(cut(path, 0.7))
        return
    audio = with_notice(cut(path, 0.7), "cut short")
    assert 0.9 < audio.duration_s < 3.3
    np.testing.assert_allclose(audio.samples[:-4096], whole.samples[: len(audio) - 4096], atol=1e-4)


@pytest.mark.parametrize("name", ["flac", "vorbis", "opus"])
def test_a_hole_becomes_silence_and_later_sound_keeps_its_time(name, tmp_path):
    samples = sweeps(8) + np.random.default_rng(0).uniform(-0.05, 0.05, (384000, 2))
    path = KINDS[name].write(tmp_path / "song", samples, 48000)
    whole = read_audio(path)
    data = path.read_bytes()
    path.write_bytes(data[: len(data) // 2] + bytes(300) + data[len(data) // 2 + 300 :])
    audio = with_notice(path, "replaced by silence")
    assert len(audio) == len(whole)
    np.testing.assert_allclose(audio.samples[-48000:], whole.samples[-48000:], atol=1e-3)


def test_a_flac_cut_without_encoding_keeps_its_old_header_and_opens(tmp_path):
    whole = KINDS["flac"].write(tmp_path / "whole", SAMPLES, 48000)
    audio = with_notice(remuxed(whole, tmp_path / "part", "flac", start_s=1.2, stop_s=3.6), r"2\.\d\d s of the 5\.00 s")
    first = 4096 * 15
    np.testing.assert_allclose(audio.samples, SAMPLES[first : first + len(audio)], atol=1e-6)


@pytest.mark.parametrize("threads", [1, 3])
def test_a_flac_that_holds_more_than_it_states_is_read_to_its_end(threads, tmp_path, monkeypatch):
    monkeypatch.setattr(sndfile, "thread_count", lambda: threads)
    monkeypatch.setattr(sndfile, "PIECE_VALUES", 50_000)
    path = KINDS["flac"].write(tmp_path / "song", SAMPLES, 48000)
    data = bytearray(path.read_bytes())
    data[22:26] = (96000).to_bytes(4)
    path.write_bytes(data)
    audio = with_notice(path, r"5\.00 s, which is more than the 2\.00 s")
    np.testing.assert_allclose(audio.samples, SAMPLES, atol=1e-6)


@pytest.mark.parametrize("name", ["mp3", "flac"])
def test_a_file_padded_with_zeros_is_not_called_cut_short(name, tmp_path):
    path = KINDS[name].write(tmp_path / "song", SAMPLES[:48000], 48000)
    path.write_bytes(path.read_bytes() + bytes(100_000))
    audio = read_audio(path)
    assert audio.duration_s == pytest.approx(1, abs=0.03) and not audio.notice


@pytest.mark.parametrize("name", ["opus", "vorbis", "flac"])
@pytest.mark.parametrize("late_s", [0, 20 * 3600])
def test_a_segment_whose_clock_starts_late_opens(name, late_s, tmp_path):
    whole = KINDS[name].write(tmp_path / "whole", SAMPLES, 48000)
    audio = read_audio(remuxed(whole, tmp_path / "part", "ogg", start_s=2.6, late_s=late_s))
    assert audio.duration_s == pytest.approx(2.4, abs=0.05) and not audio.notice


ID3V1 = b"TAG" + b"Title".ljust(125, b"\0")
LYRICS = b"LYRICSBEGIN" + b"la " * 20000 + b"060011LYRICS200"
APE = ape_tag({"Title": "Song", "Cover Art (Front)": b"a.jpg\0" + np.random.default_rng(0).bytes(300_000)})


@pytest.mark.parametrize("name", ["mp3", "mp3-untagged", "aac-bare", "flac", "flac-streamed", "opus", "wav-16"])
@pytest.mark.parametrize("tags", [APE, APE + ID3V1, APE + LYRICS + ID3V1], ids=["ape", "two", "three"])
def test_tags_after_the_sound_change_nothing(name, tags, tmp_path):
    path = KINDS[name].write(tmp_path / "song", SAMPLES[:24000], 48000)
    plain = read_audio(path)
    path.write_bytes(path.read_bytes() + tags)
    audio = read_audio(path)
    assert not audio.notice
    np.testing.assert_array_equal(audio.samples, plain.samples)


def test_sound_after_a_wavs_stated_end_is_mentioned(tmp_path):
    path = with_wav_sizes(KINDS["wav-16"].write(tmp_path / "song", SAMPLES, 48000), 40036, 40000)
    assert len(with_notice(path, "920000 bytes follow")) == 10000


@pytest.mark.parametrize(("muxer", "codec"), [("matroska", "pcm_s16le"), ("mov", "pcm_s16le"), ("matroska", "flac")])
def test_sound_that_starts_after_the_picture_gets_a_notice_and_a_time_reference(muxer, codec, tmp_path):
    audio = with_notice(film(tmp_path / "film", SAMPLES[:48000], muxer, codec, sound_s=0.5), r"0\.500 s after its pic")
    assert (audio.metadata.time_reference, len(audio)) == (24000, 48000)


def test_sound_that_starts_before_the_picture_gets_a_notice(tmp_path):
    path = film(tmp_path / "film", SAMPLES[:48000], "matroska", "pcm_s16le", picture_s=0.4)
    assert with_notice(path, r"0\.400 s before its picture").metadata.time_reference is None


def test_further_sound_tracks_are_mentioned(tmp_path):
    with av.open(tmp_path / "two.mka", "w", format="matroska") as media:
        for track in [media.add_stream("flac", rate=48000) for _ in range(2)]:
            frame = av.AudioFrame.from_ndarray(SAMPLES[:9600].reshape(1, -1), "flt", "stereo")
            frame.sample_rate, frame.pts, frame.time_base = 48000, 0, Fraction(1, 48000)
            media.mux([*track.encode(frame), *track.encode(None)])
    with_notice(tmp_path / "two.mka", "2 sound tracks, of which only number 1")


@pytest.mark.parametrize(
    ("name", "position", "layout"),
    [("wav-16", 22, "<H"), ("w64", 66, "<H"), ("aiff", 20, ">H"), ("au", 20, ">I"), ("caf", 44, ">I")],
)
def test_two_thousand_channels_are_called_that(name, position, layout, tmp_path):
    path = KINDS[name].write(tmp_path / "song", SAMPLES[:9000], 48000)
    data = bytearray(path.read_bytes())
    struct.pack_into(layout, data, position, 2000)
    path.write_bytes(data)
    for look in (read_audio, check_audio):
        with pytest.raises(LabError, match="2000 channels; the limit is 32"):
            look(path)


@pytest.mark.parametrize("name", ["wav-16", "flac", "mp3"])
@pytest.mark.parametrize("share", [0, 0.5])
def test_ctrl_c_inside_a_librarys_callback_is_not_lost(name, share, tmp_path, monkeypatch):
    path = KINDS[name].write(tmp_path / "song", SAMPLES, 48000)
    pressed = []

    class Interrupted(io.FileIO):
        def press(self, count):
            if count > 200 and self.tell() >= share * path.stat().st_size and not pressed:
                pressed.append(True)
                signal.raise_signal(signal.SIGINT)

        def read(self, count=-1):
            self.press(count)
            return super().read(count)

        def readinto(self, buffer):
            self.press(len(buffer))
            return super().readinto(buffer)

    monkeypatch.setattr(decode, "_open_file", Interrupted)
    monkeypatch.setattr(sndfile, "on_windows", lambda: True)
    monkeypatch.setattr(sndfile, "open", lambda fd, *_, **__: Interrupted(fd, closefd=False), raising=False)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            read_audio(path)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
