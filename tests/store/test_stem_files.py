import numpy as np
import pytest
import soundfile
from sound_files import disk_full_after

from percussion_lab.audio.clip import Audio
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
