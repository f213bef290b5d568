import numpy as np
import pytest

from percussion_lab.audio.voices import VOICES, click, drum_voice
from percussion_lab.errors import LabError
from percussion_lab.transcribe.hit import KIT


def centroid_hz(sound, rate):
    power = np.abs(np.fft.rfft(sound)) ** 2
    return np.average(np.fft.rfftfreq(len(sound), 1 / rate), weights=power)


@pytest.mark.parametrize("rate", [8000, 44100, 192000])
def test_every_sound_strikes_at_once_and_ends_at_zero(rate):
    for sound in [click(rate), *(drum_voice(drum, rate) for drum in VOICES)]:
        assert sound.dtype == np.float32 and sound.ndim == 1
        assert np.abs(sound).max() == pytest.approx(0.8)
        assert np.abs(sound[: rate // 200]).max() > 0.4
        assert sound[0] == sound[-1] == 0


@pytest.mark.parametrize(("drum", "low_hz", "high_hz"), [("kick", 40, 150), ("snare", 300, 3000), ("hihat", 6e3, 14e3)])
def test_each_drum_lies_in_its_own_register(drum, low_hz, high_hz):
    assert low_hz < centroid_hz(drum_voice(drum, 48000), 48000) < high_hz


def test_the_whole_kit_has_voices_and_toms_rise_with_their_keys():
    assert set(KIT) <= set(VOICES)
    centroids_hz = [centroid_hz(drum_voice("tom", 8000, key=key), 8000) for key in (41, 43, 45, 47, 48, 50)]
    assert (np.diff(centroids_hz) > 10).all()


def test_a_caller_cannot_spoil_a_sound_for_the_next():
    drum_voice("snare", 8000)[:] = 0
    assert drum_voice("snare", 8000).any()


def test_takes_differ():
    assert not np.allclose(drum_voice("snare", 8000), drum_voice("snare", 8000, take=1), atol=0.05)


def test_an_unknown_drum_is_refused_with_the_choices():
    with pytest.raises(LabError, match=r"'gong'.*kick, snare"):
        drum_voice("gong", 44100)
