import numpy as np
import pytest
import scipy.linalg

from percussion_lab.audio.clip import Audio
from percussion_lab.dsp.blockwise import filter_blocks, keep_at_rate
from percussion_lab.dsp.octave_bank import DECIMATIONS, RATE, join_octaves, split_octaves
from percussion_lab.dsp.subspace import harmonic_bands, harmonic_part, window_size
from percussion_lab.evaluate.sdr import sdr_db
from percussion_lab.progress import no_progress


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape, np.float32)


def test_the_filter_bank_is_orthogonal_and_reconstructs():
    signals = noise(2, 10_001)
    bands = split_octaves(signals)
    assert len({band.shape[1] * decimation for band, decimation in zip(bands, DECIMATIONS, strict=True)}) == 1
    assert sum(np.sum(band**2) for band in bands) == pytest.approx(np.sum(signals**2), rel=1e-5)
    np.testing.assert_allclose(join_octaves(bands, 10_001), signals, atol=1e-5)


@pytest.mark.parametrize("band", range(8))
def test_a_burst_falls_in_its_own_octave_at_its_own_time(band):
    samples = np.arange(16384)
    burst = np.sin(2 * np.pi * 125 * 2**band * samples / RATE) * np.exp(-(((samples - 9000) / 2000) ** 2))
    power = split_octaves(burst[None])[band][0] ** 2
    assert power.sum() > 0.999 * np.sum(burst**2)
    assert np.average(np.arange(len(power)), weights=power) * DECIMATIONS[band] == pytest.approx(9000, abs=70)


def test_window_sizes_are_the_papers():
    assert [window_size(band) for band in range(7)] == [32, 32, 32, 64, 128, 256, 512]


@pytest.mark.parametrize("size", [32, 128])
def test_tracking_agrees_with_an_eigendecomposition_of_each_window(size):
    samples = np.arange(40 * size)
    tones = np.sin(0.7 * samples) * np.exp(-samples / (60 * size)) + 0.6 * np.sin(2.1 * samples)
    signal = tones + 0.1 * noise(len(samples))
    expected = np.zeros(len(signal))
    for start in range(size, len(signal) - size + 1, size // 2):
        window = signal[start - size : start + size]
        values, vectors = np.linalg.eigh(scipy.linalg.hankel(window[:size], window[size - 1 : -1]))
        basis = vectors[:, np.argsort(-np.abs(values))[:4]]
        taper = np.sin(np.pi * (np.arange(size) + 0.5) / size) ** 2
        expected[start : start + size] += taper * (basis @ (basis.T @ window[size:]))
    found = harmonic_part(signal[None].astype(np.float32), size, 2)[0]
    inner = slice(3 * size, -2 * size)
    assert sdr_db(expected[inner], found[inner]) > 35
    assert sdr_db(tones[inner], found[inner]) > 23


def strokes_over_a_tone(length):
    """Strokes that ring like a kick in the lowest band, and a bass note."""
    since = np.arange(length) % 170
    return 3 * np.sin(1.1 * since) * np.exp(-since / 15), np.sin(0.6 * np.arange(length))


def test_an_exact_subspace_is_that_of_the_data_half_a_window_earlier():
    signal = sum(strokes_over_a_tone(1280)) + 0.1 * noise(1280)
    expected = np.zeros(len(signal))
    for start in range(48, len(signal) - 31, 16):
        earlier = signal[start - 47 : start + 16]
        basis = np.linalg.svd(scipy.linalg.hankel(earlier[:32], earlier[31:]))[0][:, :4]
        taper = np.sin(np.pi * (np.arange(32) + 0.5) / 32) ** 2
        expected[start : start + 32] += taper * (basis @ (basis.T @ signal[start : start + 32]))
    found = harmonic_part(signal[None].astype(np.float32), 32, 2, exact=True)[0]
    assert sdr_db(expected[96:-64], found[96:-64]) > 60


def test_ringing_strokes_stay_in_the_noise_part_better_than_under_tracking():
    strokes, tone = strokes_over_a_tone(3400)
    band = (strokes + tone + 0.03 * noise(3400))[None].astype(np.float32)
    tracked, exact = (sdr_db(strokes, (band - harmonic_bands([band], exact_bands=count)[0])[0]) for count in (0, 1))
    assert exact > tracked + 1


def test_tracking_follows_a_glide_and_a_change_of_note():
    steps = np.concatenate([np.linspace(0.5, 0.52, 2000), np.full(2000, 1.7)])
    tone = np.sin(np.cumsum(steps))
    found = harmonic_part((tone + 0.05 * noise(4000))[None].astype(np.float32), 64, 2)[0]
    assert sdr_db(tone[200:1900], found[200:1900]) > 25
    assert sdr_db(tone[2200:3900], found[2200:3900]) > 25


@pytest.mark.parametrize("exact", [False, True])
def test_the_subspace_recovers_after_silence(exact):
    tone = np.sin(0.9 * np.arange(600, dtype=np.float32))
    found = harmonic_part(np.concatenate([tone[:100], np.zeros(150, np.float32), tone])[None], 32, 4, exact=exact)[0]
    assert sdr_db(tone[64:-64], found[250:][64:-64]) > 50


def test_blocks_join_without_a_trace_and_know_their_place():
    audio = Audio(noise(20_001, 2), RATE)

    def delayed_ramp(block, start):
        return np.roll(block, 100, axis=1) * (start + np.arange(block.shape[1], dtype=np.float32))

    result = filter_blocks(audio, delayed_ramp, size=4096, margin=100, progress=no_progress, stage="")
    np.testing.assert_allclose(result.samples, audio.block(-100, 19_901) * np.arange(20_001)[:, None], rtol=1e-5)


@pytest.mark.parametrize("keep_above", [False, True])
def test_what_lies_above_a_filters_band_is_kept_or_dropped(keep_above):
    low, high = np.sin(2 * np.pi * np.outer([1000, 15000], np.arange(9600) / 48000)) * np.hanning(9600)
    audio = Audio((low + high)[:, None], 48000)
    result = keep_at_rate(audio, 22050, lambda source: Audio(source.samples / 2, 22050), keep_above=keep_above)
    np.testing.assert_allclose(result.samples[:, 0], low / 2 + keep_above * high, atol=1e-3)
