import librosa
import numpy as np
import pytest

from percussion_lab.audio.clip import Audio
from percussion_lab.dsp.interpolate import Regrid
from percussion_lab.dsp.stft import Stft


def noise(length, channels, rate=44100):
    return Audio(np.random.default_rng(length).standard_normal((length, channels)), rate)


@pytest.mark.parametrize("step", [1, 3, 70])
def test_magnitudes_are_the_mean_of_librosas(step):
    audio = noise(30000, 2)
    expected = np.abs(librosa.stft(audio.samples.T, n_fft=1024, hop_length=64, pad_mode="constant")).mean(axis=0).T
    np.testing.assert_allclose(Stft(1024, 64, 44100).magnitudes(audio, step=step), expected[::step], atol=1e-3)


@pytest.mark.parametrize("rate", [8000, 22050, 44100, 48000, 192000])
@pytest.mark.parametrize("span", [(0, 9000), (1, 2), (4321, 8000), (8990, 9100)])
def test_any_block_inverts_exactly(rate, span):
    audio, stft = noise(9000, 3, rate), Stft.scaled(4096, 256, rate)
    first, stop = stft.frames_touching(*span)
    np.testing.assert_allclose(
        stft.samples(stft.spectra(audio, first, stop), first, *span), audio.block(*span), atol=1e-5
    )


@pytest.mark.parametrize("rate", [8000, 48000, 96000])
def test_scaled_windows_last_as_long(rate):
    stft = Stft.scaled(4096, 256, rate)
    assert stft.size / rate == pytest.approx(4096 / 44100, rel=0.02)
    assert stft.frame_rate == pytest.approx(44100 / 256, rel=0.02)


def test_regridding_is_numpys_interpolation():
    source, target = np.array([10.0, 20, 45]), np.linspace(0, 60, 17)
    values = np.array([[1, 5, 2], [0, 1, 0]], np.float32)
    np.testing.assert_allclose(
        Regrid(source, target)(values), [np.interp(target, source, v) for v in values], atol=1e-6
    )
