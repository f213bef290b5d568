import os
import struct
import subprocess
import sys

import numpy as np
import pytest
import scipy.fft
import soundfile
from sound_files import (
    BAD_FILES,
    KINDS,
    ODD_NAMES,
    mutants,
    sweeps,
    with_ffmpeg,
    with_id3,
    with_libsndfile,
    with_wav_sizes,
)

from percussion_lab.audio import decode, sndfile
from percussion_lab.audio.decode import AUDIO_SUFFIXES, read_audio
from percussion_lab.errors import Cancelled, LabError

SAMPLES = sweeps(0.5137)  # no whole number of frames, nor of milliseconds


@pytest.fixture(autouse=True)
def no_library_prints(capfd):
    yield
    assert capfd.readouterr() == ("", "")


def snr_db(true, found):
    return 10 * np.log10(np.sum(true**2) / (np.sum((true - found) ** 2) + 1e-30))


def lag(true, found):
    size = 1 << (2 * len(found)).bit_length()
    match = scipy.fft.irfft(scipy.fft.rfft(found[:, 0], size) * scipy.fft.rfft(true[:, 0], size).conj())
    return (int(match.argmax()) + size // 2) % size - size // 2


def complaint_about(path):
    with pytest.raises(LabError) as caught:
        read_audio(path)
    name, _, cause = str(caught.value).partition(": ")
    assert name == str(path) and "\n" not in cause
    return cause


@pytest.mark.parametrize("name", KINDS)
def test_every_kind_is_known_by_content_and_comes_back_aligned(name, tmp_path):
    kind = KINDS[name]
    audio = read_audio(kind.write(tmp_path / "song.txt", SAMPLES, 48000))
    assert (audio.rate, audio.channels, audio.samples.dtype) == (48000, 2, np.float32)
    assert not audio.notice
    late = lag(SAMPLES, audio.samples)
    if kind.gapless:
        assert (late, len(audio)) == (0, len(SAMPLES))
    assert 0 <= late <= 1105 and len(SAMPLES) <= len(audio) < len(SAMPLES) + 4096
    assert snr_db(SAMPLES, audio.block(late, late + len(SAMPLES))) > kind.snr_db
    assert kind.suffix in AUDIO_SUFFIXES


@pytest.mark.parametrize("name", ["wav-16", "flac", "vorbis", "opus", "mp3", "mp3-vbr", "aac", "alac"])
def test_twenty_milliseconds_are_enough(name, tmp_path):
    assert len(read_audio(KINDS[name].write(tmp_path / "short", sweeps(0.02), 48000))) == 960


@pytest.mark.parametrize(
    ("name", "rate"),
    [
        *[(name, rate) for name in ("wav-24", "flac", "vorbis", "alac") for rate in (8000, 192000)],
        *[(name, rate) for name in ("mp3", "aac") for rate in (8000, 22050, 44100)],
        ("aac", 96000),
    ],
)
def test_the_rate_and_the_length_are_kept(name, rate, tmp_path):
    samples = sweeps(0.2471, rate, 1)
    audio = read_audio(KINDS[name].write(tmp_path / "song", samples, rate))
    assert (audio.rate, len(audio), lag(samples, audio.samples)) == (rate, len(samples), 0)


@pytest.mark.parametrize("name", ["wav-extensible", "wav-streamed", "flac", "flac-streamed", "wavpack"])
@pytest.mark.parametrize("channels", [1, 3, 6, 8])
def test_every_channel_keeps_its_place(name, channels, tmp_path):
    samples = sweeps(0.1, channels=channels)
    audio = read_audio(KINDS[name].write(tmp_path / "song", samples, 48000))
    np.testing.assert_allclose(audio.samples, samples, atol=0.01)


@pytest.mark.parametrize("name", ["aac", "alac", "opus"])
def test_surround_comes_in_wav_order(name, tmp_path):
    samples = sweeps(0.3, channels=6)
    audio = read_audio(KINDS[name].write(tmp_path / "song", samples, 48000))
    assert min(snr_db(samples[:, channel], audio.samples[:, channel]) for channel in (0, 1, 2, 4, 5)) > 10


@pytest.mark.parametrize("channels", [3, 5, 6, 7, 8])
def test_vorbis_channels_are_put_in_the_order_that_ffmpeg_gives(channels, tmp_path, monkeypatch):
    path = KINDS["vorbis"].write(tmp_path / "song", sweeps(0.1, channels=channels), 48000)
    ours = read_audio(path)
    monkeypatch.setattr(decode.containers, "inspect", lambda file: decode.containers.Container())
    np.testing.assert_allclose(ours.block(0, 2000), read_audio(path).block(0, 2000), atol=1e-5)


@pytest.mark.parametrize("name", ["wav-16", "mp3"])
def test_any_name_will_do(name, tmp_path):
    made = KINDS[name].write(tmp_path / "made", SAMPLES, 48000)
    awkward = ["http:song.mp3", "line\nbreak", os.fsdecode(b"latin-\xe9.wav")] if sys.platform == "linux" else []
    for file_name in ODD_NAMES + awkward:
        made = made.rename(tmp_path / file_name)
        assert len(read_audio(str(made))) == len(SAMPLES)


@pytest.mark.parametrize("name", ["mp3-vbr", "flac", "aac-bare"])
def test_large_cover_art_and_tags_change_nothing(name, tmp_path):
    path = KINDS[name].write(tmp_path / "song", SAMPLES, 48000)
    plain = read_audio(path)
    np.testing.assert_allclose(read_audio(with_id3(path)).samples, plain.samples, atol=1e-6)


def test_an_untagged_variable_rate_mp3_is_read_to_its_end(tmp_path):
    noise = np.random.default_rng(0).uniform(-0.5, 0.5, (4800, 2))
    samples = np.concatenate([noise, np.zeros((96000, 2))])  # its first frames suggest a far shorter song
    path = KINDS["mp3-vbr"].write(tmp_path / "song", samples, 48000)
    path.write_bytes(path.read_bytes().replace(b"Xing", bytes(4), 1))
    assert len(read_audio(path)) >= len(samples)


def test_apples_gapless_tag_sets_the_length(tmp_path):
    tag = f" 00000000 00000400 00000000 {len(SAMPLES) - 300:016X} 00000000"
    options = {"movflags": "use_metadata_tags"}
    path = with_ffmpeg(
        tmp_path / "song", SAMPLES, 48000, container="mp4", codec="aac", options=options, tags={"iTunSMPB": tag}
    )
    audio = read_audio(path)
    assert (len(audio), lag(SAMPLES, audio.samples)) == (len(SAMPLES) - 300, 0)


def test_a_fragmented_mp4_is_read_to_its_end(tmp_path):
    options = {"movflags": "empty_moov", "frag_duration": "100000"}
    path = with_ffmpeg(tmp_path / "song", SAMPLES, 48000, container="mp4", codec="aac", options=options, piped=True)
    assert len(SAMPLES) <= len(read_audio(path)) <= len(SAMPLES) + 2048


@pytest.mark.parametrize(
    ("outer", "inner"), [(0, 0), (36, 0), (0xFFFFFFFF, 0xFFFFFFFF), (0x7FFFF024, 0x7FFFF000), (0x80000024, 0x80000000)]
)
def test_a_wav_whose_sizes_were_never_filled_in_opens(outer, inner, tmp_path):
    path = with_wav_sizes(KINDS["wav-16"].write(tmp_path / "song", SAMPLES, 48000), outer, inner)
    np.testing.assert_allclose(read_audio(path).samples, SAMPLES, atol=1e-4)


@pytest.mark.parametrize("name", ["vorbis", "opus"])
def test_chained_ogg_is_read_through(name, tmp_path):
    path = tmp_path / "song"
    path.write_bytes(b"".join(KINDS[name].write(path, SAMPLES, 48000).read_bytes() for _ in range(2)))
    assert len(read_audio(path)) == pytest.approx(2 * len(SAMPLES), abs=2048)


def test_vorbis_wrapped_in_a_wav_header_opens(tmp_path):
    ogg = KINDS["vorbis"].write(tmp_path / "song", SAMPLES, 48000).read_bytes()
    form = struct.pack("<4sIHHIIHH", b"fmt ", 16, 0x674F, 2, 48000, 16000, 1, 16)
    body = b"WAVE" + form + struct.pack("<4sI", b"data", len(ogg)) + ogg
    (tmp_path / "song").write_bytes(struct.pack("<4sI", b"RIFF", len(body)) + body)
    assert snr_db(SAMPLES, read_audio(tmp_path / "song").block(0, len(SAMPLES))) > 15


def test_mp3s_joined_end_to_end_keep_the_first_ones_rate_and_channels(tmp_path):
    path, write = tmp_path / "song", KINDS["mp3-untagged"].write
    path.write_bytes(write(path, sweeps(2), 48000).read_bytes() + write(path, sweeps(1, 32000, 1), 32000).read_bytes())
    with pytest.warns(UserWarning, match="rate or channels change"):
        audio = read_audio(path)
    assert (audio.rate, audio.channels) == (48000, 2)
    assert audio.duration_s == pytest.approx(3.07, abs=0.06)


def test_a_bad_frame_in_an_mp3_moves_nothing(tmp_path):
    samples = sweeps()
    path = KINDS["mp3"].write(tmp_path / "song", samples, 48000)
    data = bytearray(path.read_bytes())
    start = len(data) - 30 * 576  # frames of 192 kbit/s at 48 kHz have 576 bytes
    data[start + 4 : start + 36] = b"\xff" * 32
    path.write_bytes(data)
    with pytest.warns(UserWarning, match="replaced by silence"):
        audio = read_audio(path)
    assert len(audio) == len(samples)
    assert snr_db(samples, audio.samples) < 20 < snr_db(samples[-20000:], audio.samples[-20000:])


def test_quiet_and_over_loud_samples_are_kept_exactly(tmp_path):
    for gain in (0, 1e-20, 32768):
        samples = SAMPLES * np.float32(gain)
        np.testing.assert_array_equal(
            read_audio(KINDS["wav-float"].write(tmp_path / "a", samples, 8000)).samples, samples
        )


@pytest.mark.parametrize("name", BAD_FILES)
def test_a_bad_file_gets_one_line_with_its_name_and_the_cause(name, tmp_path):
    make, cause = BAD_FILES[name]
    assert cause in complaint_about(make(tmp_path))


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="no named pipes here")
def test_a_pipe_is_refused_without_waiting_for_it(tmp_path):
    os.mkfifo(tmp_path / "pipe.wav")
    assert "pipe" in complaint_about(tmp_path / "pipe.wav")


@pytest.mark.parametrize(
    "playlist",
    [
        "ffconcat version 1.0\nfile other.ts\n",
        "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{other}\n#EXT-X-ENDLIST\n",
        "[playlist]\nFile1={other}\n",
    ],
)
def test_a_playlist_does_not_lead_to_another_file(playlist, tmp_path, monkeypatch):
    other = KINDS["video-ts"].write(tmp_path / "other.ts", SAMPLES, 48000)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "list.m3u8").write_text(playlist.format(other=other))
    assert "not a sound file" in complaint_about(tmp_path / "list.m3u8")


@pytest.mark.parametrize(
    ("rate", "channels", "cause"),
    [(1000, 1, "1000 Hz; the limits"), (768000, 1, "768000 Hz"), (8000, 33, "33 channels")],
)
def test_rates_and_channels_beyond_the_limits_are_refused(rate, channels, cause, tmp_path):
    assert cause in complaint_about(KINDS["wav-16"].write(tmp_path / "song", np.zeros((10, channels)), rate))


def test_a_file_of_thirteen_hours_is_refused_before_any_of_it_is_read(tmp_path):
    size = 13 * 3600 * 8000
    path = with_wav_sizes(KINDS["wav-8"].write(tmp_path / "song", np.zeros((2, 1)), 8000), size + 36, size)
    os.truncate(path, size + 44)
    with pytest.raises(LabError, match="limit of 12 hours"):
        read_audio(path, lambda *_: pytest.fail("it began to read"))


def test_a_file_that_does_not_state_its_length_is_stopped_at_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(decode, "LONGEST_S", 0.1)
    assert "longer than the limit" in complaint_about(KINDS["flac-streamed"].write(tmp_path / "song", SAMPLES, 48000))


def test_a_flac_that_claims_days_of_sound_is_refused(tmp_path):
    path = KINDS["flac"].write(tmp_path / "song", SAMPLES, 48000)
    data = bytearray(path.read_bytes())
    struct.pack_into(">I", data, 22, 0xFFFFFFFF)
    path.write_bytes(data)
    assert "limit" in complaint_about(path)


@pytest.mark.parametrize("name", ["wav-16", "video-mov"])
def test_reading_reports_progress_and_can_be_cancelled(name, tmp_path):
    path, seen = KINDS[name].write(tmp_path / "song", sweeps(40, 8000, 1), 8000), []
    read_audio(path, lambda fraction, stage: seen.append(fraction))
    assert len(seen) > 1 and seen == sorted(seen) and seen[-1] == 1

    def cancel(fraction, stage):
        raise Cancelled

    with pytest.raises(Cancelled):
        read_audio(path, cancel)


@pytest.mark.parametrize("name", ["flac", "vorbis"])
@pytest.mark.parametrize("seek_error", [0, 64])
def test_threads_decode_the_same_samples_even_if_seeking_misses(name, seek_error, tmp_path, monkeypatch):
    path = KINDS[name].write(tmp_path / "song", sweeps(3.1), 48000)
    expected = soundfile.read(path, dtype="float32")[0]
    monkeypatch.setattr(sndfile, "PIECE_VALUES", 60000)
    monkeypatch.setattr(sndfile, "thread_count", lambda: 2)
    monkeypatch.setattr("percussion_lab.parallel.thread_count", lambda: 2)
    seek, missed = soundfile.SoundFile.seek, []

    def unreliable_seek(sound, frames, whence=0):
        if whence == 0 and frames > 60000 and seek(sound, 0, 1) == 0:
            missed.append(frames)
            frames -= seek_error
        return seek(sound, frames, whence)

    monkeypatch.setattr(soundfile.SoundFile, "seek", unreliable_seek)
    np.testing.assert_array_equal(read_audio(path).samples, expected)
    assert missed


def test_ffmpeg_is_not_loaded_for_a_wav(tmp_path):
    path = with_libsndfile(tmp_path / "song.wav", SAMPLES, 48000, container="WAV", subtype="PCM_16")
    script = "import sys, percussion_lab.audio.decode as d; d.read_audio(sys.argv[1]); print('av' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script, path], text=True).strip() == "False"


@pytest.mark.parametrize("name", KINDS)
def test_a_mutated_file_gives_sound_or_a_complaint_and_nothing_else(name, tmp_path):
    path = KINDS[name].write(tmp_path / "song", sweeps(0.15), 48000)
    for mutant in mutants(path.read_bytes(), int(os.environ.get("PERCUSSION_LAB_MUTANTS", 30))):
        path.write_bytes(mutant)
        try:
            audio = read_audio(path, warn=False)
        except LabError as error:
            assert str(error).startswith(f"{path}: ")
        else:
            assert 0 < audio.duration_s < 10 and np.isfinite(audio.samples).all()
