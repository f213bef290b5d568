"""Files as people have them, from the command line to the results."""

import mido
import numpy as np
import pytest
from sound_files import KINDS

from percussion_lab import methods
from percussion_lab.api import Audio, Cancelled, read_audio, separate, transcribe
from percussion_lab.audio import spool
from percussion_lab.audio.demo import demo_song
from percussion_lab.audio.encode import write_audio
from percussion_lab.audio.resample import resample
from percussion_lab.cli.main import main
from percussion_lab.evaluate.sdr import sdr_db
from percussion_lab.evaluate.transcription import match
from percussion_lab.transcribe.hit import Hit
from percussion_lab.transcribe.hit_files import read_hits

SONG = demo_song(1, 48000)
MIX = SONG.mix.samples
ODD = {
    "20 ms": Audio(MIX[4800:5760], 48000),
    "one sample": Audio(MIX[4900:4901], 48000),
    "silent": Audio(np.zeros((9000, 2)), 44100),
    "8 kHz mono": resample(Audio(MIX[:48000, :1], 48000), 8000),
    "192 kHz": resample(Audio(MIX[:24000], 48000), 192000),
    "8 channels": Audio(np.tile(MIX[:24000], 4), 48000),
    "clipped": Audio(np.clip(8 * MIX[:36000], -1, 1), 48000),
}


@pytest.fixture(scope="module")
def clean():
    return separate(SONG.mix, bundled=True).drums.samples


@pytest.mark.parametrize(
    "kind", ["wav-8", "rf64", "aiff", "flac-cover", "vorbis", "opus", "mp3", "aac", "alac", "video-mp4"]
)
def test_every_format_gives_much_the_same_aligned_drums_whatever_its_suffix(tmp_path, clean, kind):
    path = KINDS[kind].write(tmp_path / f"song{KINDS[kind].suffix}", MIX, 48000).rename(tmp_path / "song.WAV")
    assert main(["separate", str(path), "-o", str(tmp_path)]) == 0
    drums = read_audio(tmp_path / "song/drums.wav")
    assert (drums.rate, drums.samples.shape) == (48000, MIX.shape)
    assert sdr_db(clean, drums.samples) > 9


@pytest.mark.parametrize("method", methods.BUILT_IN_SEPARATORS)
def test_every_separator_takes_odd_sound(method):
    for name, audio in ODD.items():
        stems = separate(audio, method=method, bundled=True)
        assert (stems.drums.rate, stems.drums.samples.shape) == (audio.rate, audio.samples.shape), name
        np.testing.assert_allclose(stems.drums.samples + stems.rest.samples, audio.samples, atol=1e-4, err_msg=name)
        assert audio.samples.any() or not stems.drums.samples.any()


@pytest.mark.parametrize("method", methods.BUILT_IN_SEPARATORS)
def test_no_separator_minds_the_level_or_a_channel_out_of_phase(method):
    mono = MIX[:96000, :1]
    plain = separate(Audio(mono * [1, 1], 48000), method=method, bundled=True).drums.samples
    quiet = separate(Audio(mono * [1e-4, -1e-4], 48000), method=method, bundled=True).drums.samples
    assert sdr_db(plain, quiet * [1e4, -1e4]) > 9


@pytest.mark.parametrize("method", methods.TRANSCRIBERS)
def test_every_transcriber_takes_odd_sound(method):
    for name, audio in ODD.items():
        hits = transcribe(audio, method=method, bundled=True)
        assert all(0 <= hit.time_s <= audio.duration_s for hit in hits), name
        assert audio.samples.any() or not hits


def test_transcribe_writes_the_same_hits_as_text_and_midi(tmp_path):
    path = KINDS["mp3"].write(tmp_path / "song.mp3", MIX, 48000)
    assert main(["transcribe", str(path), "-o", str(tmp_path)]) == 0
    hits = read_hits(tmp_path / "song/hits.txt")
    matching = match([Hit(*hit) for hit in SONG.hits], hits)
    assert matching.mean_f > 0.6 and abs(matching.bias_s) < 0.01
    notes = [note for note in mido.MidiFile(tmp_path / "song/drums.mid") if note.type == "note_on" and note.velocity]
    assert len(notes) == len(hits) and {note.channel for note in notes} == {9}


@pytest.mark.parametrize(
    ("function", "method"),
    [
        *((separate, name) for name in methods.BUILT_IN_SEPARATORS),
        *((transcribe, name) for name in methods.TRANSCRIBERS),
    ],
)
def test_every_method_reports_progress_and_stops_when_cancelled(function, method):
    def cancel(fraction, stage):
        assert 0 <= fraction < 1 and stage
        raise Cancelled

    with pytest.raises(Cancelled):
        function(SONG.mix, method=method, bundled=True, progress=cancel)


def test_a_song_of_over_ten_minutes_is_done_to_its_end_from_a_temporary_file(tmp_path, monkeypatch):
    monkeypatch.setattr(spool, "MOST_BYTES_IN_MEMORY", 1 << 20)
    bar = resample(Audio(MIX[:120_000, :1], 48000), 8000).samples
    write_audio(tmp_path / "long.wav", Audio(np.tile(bar, (245, 1)), 8000))
    assert main(["separate", str(tmp_path / "long.wav"), "-o", str(tmp_path)]) == 0
    bars = read_audio(tmp_path / "long/drums.wav").samples.reshape(245, -1)
    assert sdr_db(bars[3], bars[-2]) > 10
