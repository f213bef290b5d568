import numpy as np
import pytest
import soundfile
from sound_files import disk_full_after

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.decode import read_audio
from percussion_lab.audio.metadata import Metadata
from percussion_lab.errors import Cancelled, LabError
from percussion_lab.separate.separation import DrumTrack
from percussion_lab.store.stem_files import stem_paths, write_stems

TONE = np.sin(np.arange(300_000) / 20)[:, None]
MIX, SEPARATION = Audio(0.9 * TONE, 8000), DrumTrack(Audio(2 * TONE, 8000))


def write(folder, encoding, **more):
    paths = stem_paths(folder, ["drums", "rest"], encoding)
    return paths, write_stems(SEPARATION, MIX, dict(zip(paths, np.eye(2), strict=True)), encoding, **more)


def test_float_stems_keep_their_level_beyond_full_scale(tmp_path):
    paths, notice = write(tmp_path, "float")
    assert not notice
    np.testing.assert_allclose(soundfile.read(paths[0])[0], 2 * TONE[:, 0], atol=1e-6)


@pytest.mark.parametrize("encoding", ["wav16", "wav24", "flac"])
def test_integer_stems_share_one_gain_and_say_so(tmp_path, encoding):
    paths, notice = write(tmp_path, encoding)
    assert "6.03 dB" in notice
    np.testing.assert_allclose(sum(soundfile.read(path)[0] for path in paths), 0.9 * TONE[:, 0] * 0.999 / 2, atol=1e-4)


def test_a_full_disk_leaves_no_file(tmp_path):
    with disk_full_after(100_000), pytest.raises(LabError, match=r"\.wav: cannot write"):
        write(tmp_path / "out", "float")
    assert not list((tmp_path / "out").iterdir())


def test_cancelling_leaves_no_file(tmp_path):
    def cancel(fraction, stage):
        if fraction > 0.5:
            raise Cancelled

    with pytest.raises(Cancelled):
        write(tmp_path / "out", "float", progress=cancel)
    assert not list((tmp_path / "out").iterdir())


@pytest.mark.parametrize("encoding", ["mp3", "m4a", "opus"])
def test_lossy_stems_never_clip_and_share_one_gain(tmp_path, encoding):
    noise = 0.88 * np.sign(np.random.default_rng(0).standard_normal((24000, 1)))  # coding adds most to such peaks
    tone = 0.3 * TONE[:24000]
    paths = stem_paths(tmp_path, ["drums", "rest"], encoding)
    stems = dict(zip(paths, np.eye(2), strict=True))
    notice = write_stems(DrumTrack(Audio(noise, 48000)), Audio(noise + tone, 48000), stems, encoding)
    drums, rest = (read_audio(path).samples for path in paths)
    assert 0.7 < np.abs(drums).max() < 1 and sorted(tmp_path.iterdir()) == paths
    assert 20 * np.log10(tone.std() / rest.std()) == pytest.approx(float(notice.split(" dB")[0].split()[-1]), abs=0.1)


def test_each_stems_name_is_added_to_the_title_however_its_file_is_named(tmp_path):
    song = Audio(MIX.samples[:800], 8000, metadata=Metadata({"title": "A - B"}))
    paths = stem_paths(tmp_path, ["drums", "component-2.1"], "flac", tmp_path / 'A - "B"?.mp3')
    write_stems(SEPARATION, song, dict(zip(paths, np.eye(2), strict=True)), "flac")
    assert [path.name for path in paths] == ["A - _B__ - drums.flac", "A - _B__ - component-2.1.flac"]
    assert [read_audio(path).metadata.tags["title"] for path in paths] == ["A - B (drums)", "A - B (component-2.1)"]


def test_the_longest_song_name_leaves_room_for_the_stems(tmp_path):
    (path,) = stem_paths(tmp_path, ["drums"], "opus", tmp_path / f"{'鼓' * 83}.wav")
    assert path.name == "鼓" * 80 + " - drums.opus"
