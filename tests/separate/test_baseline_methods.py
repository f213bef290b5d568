"""The systems that the papers compare with, against their equations and on known signals."""

import numpy as np
import pytest

from percussion_lab import methods
from percussion_lab.audio.clip import Audio
from percussion_lab.dsp.cofactorisation import CofactorisationSettings, cofactorise
from percussion_lab.dsp.stft import Stft
from percussion_lab.evaluate.sdr import energy, sdr_db
from percussion_lab.separate.methods.diffusion import diffuse
from percussion_lab.separate.methods.wiener import WienerSettings, drum_share, sustained_part
from percussion_lab.transcribe.methods.subband_isa import SubbandIsaSettings, subband_subspaces


def clicks_and_tone(length, rate=44100):
    clicks = np.zeros(length)
    clicks[rate // 4 :: rate // 2] = 10
    return clicks[:, None], 0.1 * np.sin(2 * np.pi * 1000 * np.arange(length) / rate)[:, None]


def test_diffusion_follows_the_update_rule_cell_by_cell():
    whole = np.random.default_rng(0).random((7, 6))
    harmonic = whole / 2
    for _ in range(5):
        h, p = np.pad(harmonic, 1, "edge"), np.pad(whole - harmonic, 1, "edge")
        for t, f in np.ndindex(whole.shape):
            along_time = (h[t, f + 1] - 2 * h[t + 1, f + 1] + h[t + 2, f + 1]) / 4
            along_frequency = (p[t + 1, f] - 2 * p[t + 1, f + 1] + p[t + 1, f + 2]) / 4
            harmonic[t, f] = min(max(harmonic[t, f] + 0.3 * along_time - 0.7 * along_frequency, 0), whole[t, f])
    np.testing.assert_allclose(diffuse(whole, 0.3, 5), whole - harmonic, atol=1e-6)


def test_diffusion_in_blocks_is_that_of_the_whole_spectrogram():
    audio = Audio(np.random.default_rng(0).standard_normal((40000, 1)), 44100)
    settings = {"window": 256, "hop": 64, "iterations": 20, "binary": True}
    stft = Stft(256, 64, 44100)
    first, stop = stft.frames_touching(0, len(audio))
    spectra = stft.spectra(audio, first - 20, stop + 20)
    spectra *= diffuse(np.abs(spectra[0]), 0.5, 20) > np.abs(spectra[0]) / 2
    found = methods.analyse(audio, "diffusion", settings).separation.drums
    assert sdr_db(stft.samples(spectra, first - 20, 0, len(audio)), found.samples) > 50


@pytest.mark.parametrize("binary", [False, True])
def test_diffusion_parts_clicks_from_a_tone(binary):
    clicks, tone = clicks_and_tone(88200)
    found = methods.analyse(Audio(clicks + tone, 44100), "diffusion", {"binary": binary, "window": 2048})
    assert sdr_db(clicks[4000:-4000], found.separation.drums.samples[4000:-4000]) > 10


@pytest.mark.parametrize("rising_only", [False, True])
def test_modulation_passes_a_stroke_and_shuts_between_strokes(rising_only):
    clicks, tone = clicks_and_tone(44100)
    found = methods.analyse(Audio(clicks + tone, 44100), "spectral-modulation", {"rising_only": rising_only})
    drums = found.separation.drums.samples
    assert 3 < drums[11025, 0] < 10.2
    assert energy(drums[18000:28000]) < 1e-3 * energy(tone[18000:28000])


@pytest.mark.parametrize("beta", [1.0, 2.0])
def test_cofactorisation_gives_the_shared_components_what_the_solo_drums_hold(beta):
    random = np.random.default_rng(0)
    spectra = random.dirichlet(np.full(60, 0.2), 4)
    gains, solo_gains = random.exponential(size=(200, 4)) ** 2, random.exponential(size=(100, 2)) ** 2
    settings = CofactorisationSettings(percussive=2, harmonic=2, beta=beta, iterations=300)
    found = cofactorise(1e-3 * gains @ spectra, solo_gains @ spectra[:2], settings)
    assert sdr_db(1e-3 * gains[:, :2] @ spectra[:2], found.gains[:2].T @ found.spectra[:2]) > 20
    assert sdr_db(1e-3 * gains @ spectra, found.gains.T @ found.spectra) > 30


def test_the_sustained_part_is_the_tone_and_not_the_clicks():
    clicks, tone = clicks_and_tone(44100, 22050)
    found = sustained_part((clicks + tone).T.astype(np.float32)).T
    assert sdr_db(tone[4000:-4000], found[4000:-4000]) > 15


def test_a_sustained_template_takes_the_music_that_no_fixed_one_fits():
    random = np.random.default_rng(0)
    drums, music, held = np.split(random.dirichlet(np.full(65, 0.5), 12).astype(np.float32) + 1e-6, [1, 2])
    power = 0.3 * drums + 0.7 * held
    share = drum_share(power, drums, music, None, WienerSettings(iterations=1000), sustained=held)
    np.testing.assert_allclose(share * power, np.tile(0.3 * drums, (10, 1)), atol=1e-4)


def test_subband_isa_names_three_drums_by_band_and_centroid():
    hz = np.linspace(10, 16000, 800)
    spectra = np.exp(-0.5 * (np.log2(hz / [[70], [500], [9000]]) / [[0.5], [1.5], [0.4]]) ** 2)
    strokes = (range(10, 600, 80), range(50, 600, 80), range(0, 600, 20))
    gains = np.array([np.convolve(np.bincount(at, minlength=600), 0.6 ** np.arange(12))[:600] for at in strokes])
    found = subband_subspaces((gains.T @ spectra).astype(np.float32), hz, SubbandIsaSettings()).independent
    assert np.corrcoef(found, gains)[:3, 3:].diagonal().min() > 0.95


@pytest.mark.parametrize("table", [methods.SEPARATORS, methods.TRANSCRIBERS])
def test_a_menu_has_every_method_once_and_the_default_first(table):
    recommended, by_paper = methods.menu(table)
    assert recommended[0] in (methods.DEFAULT_SEPARATOR, methods.DEFAULT_TRANSCRIBER)
    assert sorted(recommended + [name for names in by_paper.values() for name in names]) == sorted(table)


def test_a_transcriber_is_trainable_if_it_can_load_a_model():
    for entry in methods.TRANSCRIBERS.values():
        assert entry.trainable == ("model" in entry.settings().to_dict())
