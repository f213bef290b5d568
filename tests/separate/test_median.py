import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from percussion_lab.audio.clip import Audio
from percussion_lab.dsp.running_median import running_median
from percussion_lab.errors import LabError
from percussion_lab.separate.methods.median import MedianSettings, separate


@pytest.mark.parametrize(("length", "reach"), [(3, 1), (40, 1), (40, 15), (41, 15)])
def test_the_running_median_is_numpys(length, reach):
    values = np.random.default_rng(0).integers(20, size=(5, length)).astype(np.float32)
    expected = np.median(sliding_window_view(values, 2 * reach + 1, axis=1), axis=2)
    np.testing.assert_array_equal(running_median(values, reach), expected)


@pytest.mark.parametrize("margin", [1.0, 2.0])
def test_the_drums_are_librosas_percussive_part_across_blocks(margin):
    librosa = pytest.importorskip("librosa")
    random = np.random.default_rng(0)
    samples = random.standard_normal((40_000, 2)) ** 5 / 100 + np.sin(0.1 * np.arange(40_000))[:, None]
    audio = Audio(samples, 44100)
    drums = separate(audio, MedianSettings(window=256, hop=64, margin=margin)).separation.drums
    expected = librosa.effects.hpss(audio.samples.T, n_fft=256, hop_length=64, margin=margin)[1].T
    np.testing.assert_allclose(drums.samples[128:-128], expected[128:-128], atol=1e-4)


def test_an_even_filter_is_refused():
    with pytest.raises(LabError, match="must be odd"):
        MedianSettings(percussive_bins=30)
