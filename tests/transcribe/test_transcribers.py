import functools

import numpy as np
import pytest

from percussion_lab import methods
from percussion_lab.audio.clip import Audio
from percussion_lab.audio.demo import demo_song
from percussion_lab.audio.resample import resample
from percussion_lab.bundled import resource_path
from percussion_lab.errors import Cancelled, LabError
from percussion_lab.evaluate.sdr import sdr_db
from percussion_lab.evaluate.transcription import match
from percussion_lab.learn.guide.model import load_guide
from percussion_lab.learn.hits.network import HitNetwork
from percussion_lab.separate.separation import render_whole
from percussion_lab.transcribe.fusion_model import OPERATORS, FusionModel
from percussion_lab.transcribe.hit import DRUMS, LEAST_CONFIDENCE, Hit, confident
from percussion_lab.transcribe.methods.network import MODEL_FILE
from percussion_lab.transcribe.picking import calibrated, peaks

SONG = demo_song(2)
TRUTH = [Hit(*hit) for hit in SONG.hits]
MONO = Audio(SONG.mix.samples.mean(axis=1, keepdims=True), SONG.mix.rate)
every_method = pytest.mark.parametrize("method", methods.TRANSCRIBERS)


@functools.cache
def candidates(method):
    return methods.transcribe(MONO, method)


@pytest.mark.parametrize(("method", "least_f"), [("network", 0.85), ("svm-fusion", 0.7), ("psa", 0.7)])
def test_the_demo_song_is_transcribed_on_time(method, least_f):
    result = match(TRUTH, confident(candidates(method)))
    assert result.mean_f > least_f
    assert abs(result.bias_s) < 0.01


@every_method
def test_doubtful_candidates_come_too_and_accents_are_louder(method):
    hits = candidates(method)
    assert LEAST_CONFIDENCE <= min(hit.confidence for hit in hits) < 0.5
    assert all(hit.confidence <= 1 and 0 < hit.velocity <= 1 for hit in hits)
    hats = [hit for hit in TRUTH if hit.drum == "hihat"]
    accented, plain = ([found.velocity for _, found in match(hats[turn::4], hits).pairs] for turn in (0, 1))
    assert np.mean(accented) > np.mean(plain)


@every_method
def test_rate_level_and_polarity_change_little(method):
    samples = resample(MONO, 48000).samples * 1e-4
    hits = methods.transcribe(Audio(np.hstack([samples, -samples]), 48000), method)
    assert match(confident(candidates(method)), confident(hits), 0.015).f_measure > 0.85


@every_method
@pytest.mark.parametrize(
    ("rate", "channels", "length"), [(8000, 1, 160), (192000, 8, 3840), (44100, 2, 1), (8000, 2, 8000)]
)
def test_odd_sounds_give_valid_hits_and_silence_none(method, rate, channels, length):
    noise = np.random.default_rng(0).normal(0, 0.1, (length, channels))
    hits = methods.transcribe(Audio(noise, rate), method)
    assert all(0 <= hit.time_s <= length / rate and 0 <= hit.confidence <= 1 and hit.velocity > 0 for hit in hits)
    assert methods.transcribe(Audio(0 * noise, rate), method) == []


@every_method
def test_progress_cancels(method):
    def cancel(fraction, stage):
        raise Cancelled

    with pytest.raises(Cancelled):
        methods.transcribe(MONO, method, progress=cancel)


@pytest.mark.parametrize("method", [name for name, entry in methods.TRANSCRIBERS.items() if entry.trainable])
def test_a_model_of_another_kind_is_refused(method):
    with pytest.raises(LabError, match=r"guide\.npz: this is not a Percussion Lab"):
        methods.transcribe(MONO, method, {"model": str(resource_path("guide.npz"))})


def test_the_networks_blocks_leave_no_seam():
    network, guidance = HitNetwork.load(resource_path(MODEL_FILE)), load_guide().listen(MONO)
    assert network.activations(guidance, block_frames=120) == pytest.approx(network.activations(guidance), abs=1e-3)


def test_psa_sections_neither_lose_nor_repeat_a_kick():
    hits = confident(methods.transcribe(SONG.drums, "psa", {"section_s": 2}))
    assert match(TRUTH, hits).of("kick").f_measure == 1


def test_psa_opens_as_three_named_drums_and_the_rest():
    decomposition = methods.analyse(SONG.mix, "psa").separation
    assert sorted(part.name for part in decomposition.components if part.fixed_class) == sorted(DRUMS)
    assert all(part.fixed_class is False for part in decomposition.components if not part.name)
    drums = render_whole(decomposition, SONG.mix, np.array([part.fixed_class for part in decomposition.components]))
    assert sdr_db(SONG.drums.samples, drums.samples) > 2


def test_fusion_operators_by_hand():
    first, second = np.array([0.9, 0.4]), np.array([0.4, 0.1])
    expected = {
        "sum": [0.65, 0.25],
        "product": [0.6, 0.2],
        "maximum": [0.9, 0.4],
        "minimum": [0.4, 0.1],
        "weighted-norm": [0.3225**0.5, 0.0475**0.5],
        "most-confident": [0.9, 0.1],
    }
    for name, operator in OPERATORS.items():
        assert operator(first, second, 0.75) == pytest.approx(expected[name])


def test_peaks_lie_between_frames_and_a_plateau_counts_once():
    assert peaks(np.maximum(4 - (np.arange(9) - 3.3) ** 2, 0), 2, 0)[1] == pytest.approx([3.3])
    assert peaks(np.array([0, 1.0, 1, 0]), 1, 0)[1].tolist() == [1.5]


def test_calibration_moves_the_operating_point_to_a_half():
    assert calibrated(np.array([0, 0.2, 1, 1.3]), 0.2) == pytest.approx([0, 0.5, 1, 1])


def test_version_1_models_open(fixtures):
    guidance = load_guide().listen(Audio(MONO.samples[5000:9000], MONO.rate))
    activations = HitNetwork.load(fixtures / "hit-network-v1.npz").activations(guidance)
    assert activations[0] == pytest.approx(1 / (1 + np.exp([1, 0, -1])))
    confidences = FusionModel.load(fixtures / "fusion-model-v1.npz").confidences(np.ones((1, 294)), "late")
    assert confidences == pytest.approx(1 / (1 + np.exp(-2 * (1 - np.exp(-0.5)))))
