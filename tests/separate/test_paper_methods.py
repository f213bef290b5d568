"""What the separators of the three comparison papers all promise, and what each does of its own."""

import numpy as np
import pytest

from percussion_lab.audio.clip import Audio
from percussion_lab.audio.demo import demo_song
from percussion_lab.audio.resample import resample
from percussion_lab.datasets.songs import TrueStems
from percussion_lab.errors import Cancelled
from percussion_lab.evaluate.sdr import energy, ratio_db, sdr_db
from percussion_lab.evaluate.separation_scores import score_drums
from percussion_lab.features.components import NAMES
from percussion_lab.methods import SEPARATORS, analyse
from percussion_lab.separate.enhance import enhance_drums
from percussion_lab.separate.methods.subband_ica import NEEDS_STEREO
from percussion_lab.separate.methods.tfs import read_envelopes
from percussion_lab.separate.methods.wiener import WienerSettings, drum_share, read_templates
from percussion_lab.separate.reference import drum_shares
from percussion_lab.separate.separation import DrumTrack, render, render_whole
from percussion_lab.transcribe.hit import DRUMS, Hit

METHODS = [name for name, entry in SEPARATORS.items() if not entry.recommended and name != "psa"]
SMALL = {"smooth-sparse": {"nmf.percussive": 5, "nmf.harmonic": 10, "nmf.iterations": 40}}


@pytest.fixture(scope="module")
def demo():
    return demo_song(bars=1)


@pytest.fixture(scope="module")
def stems(demo):
    drums, rest = (stem.samples[:, :1] for stem in (demo.drums, demo.rest))
    return TrueStems(Audio(drums, 44100), Audio(rest * np.sqrt(energy(drums) / energy(rest)), 44100))


def drums_of(audio, method, settings=None, *, hits=None, **options):
    """Components without a fixed class are chosen alternately, which needs no classifier."""
    if hits is None and method == "variable-gain":
        hits = [Hit(0.01, "kick")]
    separation = analyse(audio, method, SMALL.get(method, {}) | (settings or {}), hits=hits, **options).separation
    if isinstance(separation, DrumTrack):
        return separation.drums
    assert all(np.isfinite([part.features[name] for name in NAMES]).all() for part in separation.components)
    chosen = [
        index % 2 if part.fixed_class is None else part.fixed_class for index, part in enumerate(separation.components)
    ]
    return render_whole(separation, audio, np.array(chosen))


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("rate", "channels", "length", "level"),
    [(8000, 1, 160, 1), (192000, 2, 19201, 1), (48000, 8, 961, 1e-7), (44100, 2, 1, 1), (44100, 2, 9000, 0)],
)
def test_any_sound_gives_finite_drums_of_its_own_shape(method, rate, channels, length, level):
    audio = Audio(level * np.random.default_rng(0).standard_normal((length, channels)), rate)
    drums = drums_of(audio, method)
    assert (drums.rate, drums.samples.shape, drums.samples.dtype) == (rate, (length, channels), np.float32)
    assert energy(drums.samples) <= 1.5 * energy(audio.samples)


@pytest.mark.parametrize("method", METHODS)
def test_level_and_a_channel_out_of_phase_change_nothing(method, stems):
    mono = Audio(stems.mix.samples[:44100], 44100)
    expected = drums_of(mono, method).samples * [1, -1]
    found = drums_of(Audio(mono.samples * [1, -1] * 2.0**-20, 44100), method).samples * 2**20
    assert sdr_db(expected, found) > 30


@pytest.mark.parametrize("method", METHODS)
def test_progress_rises_to_one_and_cancels(method, demo):
    audio, seen = Audio(demo.mix.samples[:11025], 44100), []
    drums_of(audio, method, progress=lambda fraction, stage: seen.append(round(fraction, 9)))
    assert seen == sorted(seen)
    assert seen[-1] == 1

    def cancel(fraction, stage):
        raise Cancelled

    with pytest.raises(Cancelled):
        drums_of(audio, method, progress=cancel)


@pytest.mark.parametrize(
    ("method", "settings"),
    [
        *((method, {}) for method in ("smooth-sparse", "noise-subspace", "tfs", "wiener", "diffusion", "nmpcf")),
        ("wiener", {"enhanced": False}),
    ],
)
def test_drums_are_separated_much_alike_at_another_rate(method, settings, stems):
    drums = drums_of(stems.mix, method, settings)
    assert score_drums(stems, drums).sir_db > 4
    other = resample(drums_of(resample(stems.mix, 48000), method, settings), 44100, length=len(drums))
    assert score_drums(stems, other).sdr_db == pytest.approx(score_drums(stems, drums).sdr_db, abs=1.5)


def test_tfs_follows_its_score(demo, stems):
    hits = [Hit(time_s, drum) for time_s, drum in demo.hits if drum in DRUMS and time_s < 1]
    drums = drums_of(stems.mix, "tfs", hits=hits).samples
    assert sdr_db(stems.drums.samples[:44100], drums[:44100]) > 3
    assert ratio_db(energy(drums[88200:]), energy(stems.drums.samples[88200:])) < -40
    assert not drums_of(Audio(stems.mix.samples[:9000], 44100), "tfs", hits=[]).samples.any()


def test_variable_gain_decays_with_the_papers_time_constant():
    gain = drums_of(Audio(np.ones((8000, 1)), 8000), "variable-gain", hits=[Hit(0.6, "snare"), Hit(0.2, "kick")])
    np.testing.assert_allclose(gain.samples[[800, 1600, 2400, 4800, 6400], 0], [0, 1, np.exp(-1), 1, np.exp(-2)], 1e-5)


@pytest.mark.parametrize("pan", [[1], [1, 1], [1, -0.3]])
def test_subband_ica_leaves_mono_alone_and_says_so(pan, stems):
    audio = Audio(stems.mix.samples * pan, 44100)
    track = analyse(audio, "subband-ica").separation
    assert track.notice == NEEDS_STEREO
    np.testing.assert_array_equal(track.drums.samples, audio.samples)


def test_subband_ica_and_the_enhancement_cancel_a_panned_organ(stems):
    drums = np.tile(stems.drums.samples[:110250], (3, 1)) * [1, 0.5]
    times_s = np.arange(len(drums)) / 44100
    organ = np.sin(2 * np.pi * np.outer(times_s, [490, 980, 1960])).sum(axis=1, keepdims=True) * [0.3, 1]
    panned = TrueStems(Audio(drums, 44100), Audio(organ * drums.std(), 44100))
    track = analyse(panned.mix, "subband-ica").separation
    assert not track.notice
    assert sdr_db(drums, track.drums.samples) > 15
    assert score_drums(panned, enhance_drums(panned.mix)).sir_db > 25


def test_smooth_sparse_sections_have_fixed_classes_and_masks_that_sum_to_one(stems):
    decomposition = analyse(stems.mix, "smooth-sparse", SMALL["smooth-sparse"] | {"section_s": 2}).separation
    fixed_classes = np.array([component.fixed_class for component in decomposition.components])
    assert (len(decomposition.factorisations), fixed_classes.sum(), decomposition.mask_power) == (2, 10, 2)
    frames = np.arange(decomposition.frame_count)
    np.testing.assert_allclose(
        decomposition.mask(fixed_classes, frames) + decomposition.mask(~fixed_classes, frames), 1, 1e-5
    )


def test_griffin_lim_comes_closer_to_the_model_than_the_mixs_phase_whatever_the_blocks(stems):
    misfits = {}
    for resynthesis in ("direct", "griffin-lim"):
        decomposition = analyse(stems.mix, "isa", {"resynthesis": resynthesis, "window": 2048}).separation
        weights = (drum_shares(decomposition, stems.mix, stems.drums) > 0.5).astype(np.float32)
        drums = render_whole(decomposition, stems.mix, weights)
        wanted = decomposition.model(weights, np.arange(decomposition.frame_count))
        misfits[resynthesis] = np.linalg.norm(decomposition.stft.magnitudes(drums) - wanted)
    assert misfits["griffin-lim"] < 0.9 * misfits["direct"]
    assert sdr_db(drums.samples[50_001:60_000], render(decomposition, stems.mix, weights, 50_001, 60_000)) > 60


@pytest.mark.parametrize("beta", [0.0, 0.5, 1.0])
def test_the_wiener_share_is_that_of_the_templates_which_made_the_frames(beta):
    random = np.random.default_rng(0)
    templates = random.dirichlet(np.full(65, 0.5), 4 + 20).astype(np.float32) + 1e-6
    fixed, own, gains = templates[:4], templates[4:], random.dirichlet(np.full(5, 4), 20).astype(np.float32)
    drums = gains[:, :2] @ fixed[:2] + gains[:, 4:] * own
    power = drums + gains[:, 2:4] @ fixed[2:]
    share = drum_share(power, fixed[:2], fixed[2:], own, WienerSettings(beta=beta, iterations=200))
    np.testing.assert_allclose(share, drums / power, atol=1e-3)


def test_stored_templates_and_envelopes_still_open(fixtures):
    templates = read_templates(fixtures / "wiener-templates-v1.npz")
    np.testing.assert_allclose(templates["music", 128], [np.arange(1, 66) / 2145], rtol=0.01)
    kick = read_envelopes(fixtures / "tfs-envelopes-v1.npz")["kick"]
    assert (kick.heights[1, 0], kick.decays_s[0, 7]) == (1, 0.25)
