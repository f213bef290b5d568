import numpy as np
import pytest

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.demo import demo_song
from percussion_lab.audio.encode import write_audio
from percussion_lab.bundled import resource_path
from percussion_lab.datasets.songs import find_songs
from percussion_lab.errors import LabError
from percussion_lab.evaluate.sdr import sdr_db
from percussion_lab.features.envelopes import NAMES, amplitude_envelopes, envelope_features
from percussion_lab.learn.components.classifier import Model
from percussion_lab.progress import no_progress
from percussion_lab.separate.methods.wiener import TEMPLATES_FILE, WienerSettings, read_templates, wiener_drums
from percussion_lab.training.recipes import rebuild
from percussion_lab.training.subband_ica import labelled_sources
from percussion_lab.training.tfs_envelopes import fit_envelopes
from percussion_lab.training.wiener_templates import cluster, sparse_nmf


@pytest.fixture(scope="module")
def demo():
    return demo_song(bars=1)


def write_song(data, name, drums, rest):
    for stem, samples in (("drums", drums), ("rest", rest)):
        write_audio(data / "songs" / "train" / name / f"{stem}.wav", Audio(samples, 44100))


def test_a_noise_burst_gives_stochastic_envelopes_with_its_own_decay():
    random = np.random.default_rng(0)
    envelopes = fit_envelopes([random.standard_normal(30000) * np.exp(-np.arange(30000) / 4410) for _ in range(4)])
    np.testing.assert_allclose(envelopes.decays_s[1, 5:], 0.1, rtol=0.15)
    np.testing.assert_allclose(envelopes.heights[:, 7], [0, 1])


def test_nmf_finds_the_drums_that_clustering_leaves_mixed():
    random = np.random.default_rng(0)
    drums = np.kron(np.eye(3), np.full(10, 0.1)).astype(np.float32) + 1e-6
    frames = random.dirichlet(np.full(3, 0.3), 600).astype(np.float32) @ drums
    centres = cluster(frames, 3)

    def error(templates):
        return np.abs(templates[:, None] - drums).sum(axis=2).min(axis=0).max()

    assert 3 * error(sparse_nmf(frames, centres, sparsity=0)) < error(centres) < 0.6


def test_templates_learned_from_a_song_separate_it(tmp_path, demo):
    write_song(tmp_path, "demo", demo.drums.samples, demo.rest.samples)
    rebuild("wiener-templates", tmp_path, tmp_path, no_progress)
    settings = WienerSettings(adaptive_template=False)
    assert (
        sdr_db(demo.drums.samples, wiener_drums(demo.mix, read_templates(tmp_path / TEMPLATES_FILE), settings).samples)
        > 5
    )


def test_the_bundled_templates_are_as_many_as_the_papers():
    templates = read_templates(resource_path(TEMPLATES_FILE))
    assert [templates[key].shape for key in (("nmf_drums", 1024), ("music", 128))] == [(16, 513), (128, 65)]


def test_the_ica_classifier_learns_which_pseudo_sources_hold_drums(tmp_path, demo):
    for name, pan in (("left", [1, 0.2]), ("right", [0.3, 1])):
        write_song(tmp_path, name, demo.drums.samples[:, :1] * pan, demo.rest.samples[:, :1] * pan[::-1])
    rebuild("subband-ica", tmp_path, tmp_path, no_progress)
    examples = labelled_sources(find_songs(tmp_path)[:1], no_progress)
    confidence = Model.load(tmp_path / "subband-ica.npz").confidence_of_rows(examples.features)
    assert 0.3 < examples.percussive.mean() < 0.7
    assert np.mean((confidence > 0.5) == examples.percussive) > 0.9


def test_the_ica_classifier_cannot_be_trained_on_mono(tmp_path, demo):
    write_song(tmp_path, "mono", demo.drums.samples[:999, :1], demo.rest.samples[:999, :1])
    with pytest.raises(LabError, match="stereo songs"):
        rebuild("subband-ica", tmp_path, tmp_path, no_progress)


def test_envelopes_follow_the_amplitude_and_tell_strokes_from_a_tone():
    samples = np.arange(8192)
    tone = np.sin(2 * np.pi * samples / 8, dtype=np.float32)
    envelopes = amplitude_envelopes(np.array([0.5 * tone, tone * np.exp(-(samples % 1024) / 50)]), 3)
    np.testing.assert_allclose(envelopes[0, 20:], 0.5, rtol=1e-3)
    steady, struck = (dict(zip(NAMES, row, strict=True)) for row in envelope_features(envelopes, 3))
    assert struck["crest_factor"] > steady["crest_factor"] + 0.5
    assert struck["peak_time"] < steady["peak_time"] - 2
