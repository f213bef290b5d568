import numpy as np
import pytest

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.demo import demo_song
from percussion_lab.dsp.psa import (
    Priors,
    Projection,
    SubspaceSettings,
    eigenvector_psd,
    improved_spectra,
    prior_subspaces,
    stroke_subspace,
)
from percussion_lab.methods import transcribe
from percussion_lab.transcribe.hit import confident

HZ = np.linspace(0, 16000, 800)


def bell(centre_hz, octaves):
    spectrum = np.exp(-0.5 * (np.log2((HZ + 1) / centre_hz) / octaves) ** 2)
    return spectrum / np.linalg.norm(spectrum)


def decays(frames, length=600):
    return np.convolve(np.bincount(frames, minlength=length), 0.6 ** np.arange(12))[:length]


PRIORS = Priors(HZ, np.array([bell(70, 0.6), bell(400, 1.3), bell(9000, 0.6)], np.float32))
SPECTRA = np.array([bell(85, 0.6), bell(250, 1.2), 0.05 * bell(10000, 0.5)])
GAINS = np.array([decays(range(10, 600, 80)), decays(range(50, 600, 80)), decays(range(0, 600, 20))])


def test_projection_is_least_squares_on_the_priors():
    magnitudes = GAINS.T @ SPECTRA
    found = prior_subspaces(magnitudes, HZ, PRIORS, SubspaceSettings(psd_normalisation=False)).projected
    expected = np.maximum(np.linalg.lstsq(PRIORS.spectra.T.astype(float), magnitudes.T)[0], 0)
    assert found == pytest.approx(expected / expected.max(axis=1, keepdims=True), abs=1e-4)


def test_ica_removes_the_crosstalk_that_wrong_priors_leave():
    found = prior_subspaces(GAINS.T @ (SPECTRA * [[1], [4], [1]]), HZ, PRIORS, SubspaceSettings())
    assert found.projected[0, 50] > 0.4
    assert found.independent[0, 50] < 0.15
    assert found.independent[0, 10] == pytest.approx(1, abs=0.05)
    assert found.independent[1, 50] == pytest.approx(1, abs=0.05)


def test_psd_normalisation_frees_the_hihat_from_a_loud_instrument():
    magnitudes = GAINS.T @ SPECTRA + np.outer(decays(range(7, 600, 33)), 3 * bell(3000, 0.3))
    plain, normalised = (
        np.corrcoef(
            prior_subspaces(magnitudes, HZ, PRIORS, SubspaceSettings(psd_normalisation=on)).projected[2], GAINS[2]
        )
        for on in (False, True)
    )
    assert plain[0, 1] < 0.7
    assert normalised[0, 1] > 0.95


def test_without_a_signal_subspace_the_density_is_capons():
    power = 1 / np.abs(1 - 0.8 * np.exp(1j * np.linspace(0, np.pi, 4000))) ** 2
    inverse = np.linalg.inv(0.8 ** np.abs(np.subtract.outer(range(8), range(8))))
    waves = np.exp(1j * np.outer(np.linspace(0, np.pi, 4000), range(8)))
    expected = 1 / np.einsum("fi,ij,fj->f", waves.conj(), inverse, waves).real
    assert eigenvector_psd(power, 0, order=8) == pytest.approx(expected, rel=0.02)


def test_improved_spectra_are_the_true_ones_under_a_steady_sound():
    assert improved_spectra(GAINS.T @ SPECTRA + bell(1000, 0.1), GAINS) == pytest.approx(SPECTRA, abs=1e-6)


def test_a_stroke_is_represented_by_its_strongest_part():
    stroke = np.outer(0.9 ** np.arange(30), bell(200, 0.3)) + np.outer(0.3 ** np.arange(30), 0.3 * bell(5000, 0.1))
    assert stroke_subspace(stroke.astype(np.float32)) @ bell(200, 0.3) > 0.98


def test_version_1_priors_open(fixtures):
    assert Priors.load(fixtures / "psa-priors-v1.npz").at(np.array([50.0, 5100.0])).tolist() == [
        [1, 0],
        [0, 0.5],
        [0, 0.5],
    ]


@pytest.mark.parametrize(("song_share", "peak"), [(0, 1), (1, 0.1)])
def test_a_section_is_scaled_by_its_song(song_share, peak):
    loud = GAINS.T @ SPECTRA
    settings = SubspaceSettings(song_share=song_share)
    found = Projection.of(lambda: [loud, 0.1 * loud], HZ, PRIORS, settings).subspaces(0.1 * loud)
    assert found.projected.max(axis=1) == pytest.approx([peak] * 3, rel=1e-3)
    assert found.independent[:2].any() == (peak > settings.noise_gate)


def test_no_drum_is_invented_in_a_section_without_any():
    song = demo_song(1, rate=16000)
    quiet_backing = 0.5 * song.rest.samples
    audio = Audio(np.vstack([song.drums.samples + quiet_backing, quiet_backing, quiet_backing]), 16000)

    def invented(song_share):
        hits = confident(transcribe(audio, "psa", {"section_s": 3, "song_share": song_share}))
        assert len([hit for hit in hits if hit.time_s < song.drums.duration_s]) > 8
        return len([hit for hit in hits if hit.time_s > song.drums.duration_s])

    assert invented(0) > 5
    assert invented(1) == 0
