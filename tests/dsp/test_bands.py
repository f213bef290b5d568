import librosa
import numpy as np
import pytest

from percussion_lab.dsp.bands import bands_around, hz_to_mel, integer_mel_bands, mel_bands, mfcc
from percussion_lab.dsp.interpolate import Regrid
from percussion_lab.dsp.sections import sections
from percussion_lab.dsp.sliding import sliding_max

BINS_HZ = np.arange(2049) * 44100 / 4096
SPECTRA = np.random.default_rng(0).random((5, 2049), np.float32)
FILTERS = librosa.filters.mel(sr=44100, n_fft=4096, n_mels=40, htk=True, norm=None)


def test_mel_filters_are_librosas():
    np.testing.assert_allclose(mel_bands(BINS_HZ, 40).matrix, FILTERS, atol=1e-4)


def test_mfccs_are_librosas_on_the_mean_power():
    levels_db = librosa.power_to_db(FILTERS / FILTERS.sum(axis=1, keepdims=True) @ SPECTRA.T**2)
    expected = librosa.feature.mfcc(S=levels_db, n_mfcc=11).T
    np.testing.assert_allclose(mfcc(SPECTRA, mel_bands(BINS_HZ, 40), 11), expected, atol=1e-3)


def test_integer_bands_start_one_bin_wide_never_narrow_and_join_the_mel_curve():
    bands = integer_mel_bands(BINS_HZ, 512)
    steps = np.diff(bands.centres_hz) / BINS_HZ[1]
    assert len(bands) == 512
    np.testing.assert_allclose(steps, steps.round(), atol=1e-6)
    assert steps[0] == pytest.approx(1)
    assert (np.diff(steps.round()[:-1]) >= 0).all()
    np.testing.assert_allclose(
        hz_to_mel(bands.centres_hz[350:]), np.linspace(0, hz_to_mel(22050), 512)[350:], rtol=0.01
    )


def test_with_fewer_bins_than_bands_each_bin_is_a_band():
    np.testing.assert_allclose(integer_mel_bands(BINS_HZ[:100], 512).matrix, np.eye(100), atol=1e-6)


def test_grouping_is_the_transpose_of_interpolation():
    centres_hz = np.geomspace(200, 15000, 70)
    expected = SPECTRA @ Regrid(centres_hz, BINS_HZ)(np.eye(70)).T
    np.testing.assert_allclose(bands_around(BINS_HZ, centres_hz)(SPECTRA), expected, rtol=1e-4)


@pytest.mark.parametrize("reach", [0, 1, 5, 40])
def test_the_sliding_maximum_is_the_largest_within_reach(reach):
    values = SPECTRA[0, :30]
    assert sliding_max(values, reach).tolist() == [values[max(0, i - reach) : i + reach + 1].max() for i in range(30)]


@pytest.mark.parametrize("frames", [1, 299, 301, 1000, 5000])
def test_sections_cover_every_frame_once_or_twice(frames):
    cover = np.zeros(frames, int)
    for first, stop in sections(frames, 100, 2.0):
        cover[first:stop] += 1
    assert set(cover) <= {1, 2}
