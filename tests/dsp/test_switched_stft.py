import numpy as np
import pytest

from percussion_lab.dsp.switched_stft import SwitchedStft, block_count


@pytest.mark.parametrize("pattern", ["L", "S", "LS", "LLSSLSLLLS"])
def test_every_sequence_of_windows_reconstructs_perfectly(pattern):
    signals = np.random.default_rng(0).standard_normal((2, 9001), np.float32)
    is_short = np.resize([letter == "S" for letter in pattern], block_count(9001, 1024))
    transform = SwitchedStft(is_short, 1024, 128)
    long, short = transform.spectra(signals)
    assert (long.shape, short.shape) == ((2, np.sum(~is_short), 513), (2, 8 * np.sum(is_short), 65))
    np.testing.assert_allclose(transform.signals(long, short, 9001), signals, atol=1e-5)


def test_a_click_in_a_short_block_reaches_no_long_frame():
    signals = np.zeros((1, 4096), np.float32)
    signals[0, 4 * 512 + 100] = 1
    long, short = SwitchedStft(np.arange(block_count(4096, 1024)) == 4, 1024, 128).spectra(signals)
    assert not long.any()
    assert np.count_nonzero(np.abs(short[0]).max(axis=1)) == 2
