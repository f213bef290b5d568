import numpy as np
import pytest

from percussion_lab.archive import write_archive
from percussion_lab.audio.clip import Audio
from percussion_lab.audio.demo import demo_song
from percussion_lab.audio.resample import resample
from percussion_lab.dsp.interpolate import Regrid
from percussion_lab.errors import LabError
from percussion_lab.evaluate.sdr import energy, ratio_db, sdr_db
from percussion_lab.learn.convnet import Network
from percussion_lab.learn.guide.input_features import BANDS, CENTRES_HZ, INPUT_FEATURES, GuideBands
from percussion_lab.learn.guide.layers import REACH, STRIDE, GuideShape, guide_layers, guide_wiring
from percussion_lab.learn.guide.model import Guide, load_guide


@pytest.fixture(scope="module")
def guide():
    return load_guide()


@pytest.fixture(scope="module")
def song():
    return demo_song(bars=2)


def drums_of(guide, audio):
    stft, guidance = guide.stft(audio.rate), guide.listen(audio)
    first, stop = stft.frames_touching(0, len(audio))
    mask = guidance.mask[np.clip(np.arange(first, stop), 0, len(guidance.mask) - 1)]
    mask = Regrid(guidance.centres_hz, stft.frequencies_hz)(mask)
    return stft.samples(stft.spectra(audio, first, stop) * mask, first, 0, len(audio))


@pytest.mark.parametrize("rate", [8000, 22050, 44100, 48000, 96000])
def test_the_bundled_guide_finds_the_drums_at_any_rate(guide, song, rate):
    assert sdr_db(resample(song.drums, rate).samples, drums_of(guide, resample(song.mix, rate))) > 7


def test_music_without_drums_leaves_next_to_no_drums(guide, song):
    assert ratio_db(energy(song.rest.samples), energy(drums_of(guide, song.rest))) > 20


def test_solo_drums_leave_next_to_no_rest(guide, song):
    assert sdr_db(song.drums.samples, drums_of(guide, song.drums)) > 15


def test_blocks_leave_no_seams(guide):
    mix = demo_song(bars=4).mix
    whole, pieces = guide.listen(mix), guide.listen(mix, block_frames=301)
    np.testing.assert_allclose(pieces.mask, whole.mask, atol=1e-3)
    np.testing.assert_allclose(pieces.magnitudes, whole.magnitudes, rtol=1e-4, atol=1e-6)


def test_no_logit_depends_on_features_beyond_the_stated_reach():
    layers = guide_layers(GuideShape(4, 4, 4, 4, 4))
    weights = {f"{name}.kernel": np.full(layer.kernel_shape, 0.1) for name, layer in layers.items()}
    weights |= {f"{name}.bias": np.zeros((layer.places, layer.outputs)) for name, layer in layers.items()}
    for frame in range(200, 200 + STRIDE):
        impulse = np.zeros((1, 400, BANDS, INPUT_FEATURES), np.float32)
        impulse[0, frame] = 1
        touched = np.flatnonzero(Network(layers, guide_wiring, weights)(impulse)[0].any(axis=1))
        assert REACH - 2 * STRIDE < np.abs(touched - frame).max() <= REACH


@pytest.mark.parametrize("gains", [(1e-6, 1e-6), (1000, 1000), (1, -1)])
def test_level_and_polarity_do_not_change_the_mask(guide, song, gains):
    changed = Audio(song.mix.samples * np.float32(gains), song.mix.rate)
    np.testing.assert_allclose(guide.listen(changed).mask, guide.listen(song.mix).mask, atol=5e-3)


@pytest.mark.parametrize("channels", [2, 6])
def test_copies_of_one_channel_sound_as_mono(guide, song, channels):
    mono = song.mix.samples[:60000, :1]
    copies = guide.listen(Audio(np.tile(mono, channels), 44100))
    np.testing.assert_allclose(copies.mask, guide.listen(Audio(mono, 44100)).mask, atol=5e-3)


@pytest.mark.parametrize(
    ("length", "rate", "level"), [(1, 44100, 1), (160, 8000, 1), (3840, 192000, 1), (9000, 44100, 0)]
)
def test_short_or_silent_sound_gives_a_finite_mask(guide, length, rate, level):
    guidance = guide.listen(Audio(level * np.random.default_rng(0).standard_normal((length, 2)), rate))
    assert guidance.mask.shape == guidance.magnitudes.shape == (guide.stft(rate).frame_count(length), BANDS)
    assert np.all((guidance.mask >= 0) & (guidance.mask <= 1))
    assert guidance.magnitudes.any() == bool(level)


def test_magnitudes_are_the_stfts_own_in_the_single_bin_bands(guide, song):
    expected = guide.stft(44100).magnitudes(song.mix)[:, :38]
    np.testing.assert_allclose(guide.listen(song.mix).magnitudes[:, :38], expected, rtol=1e-3, atol=1e-4)


def test_bands_are_the_transpose_of_the_masks_interpolation():
    stft, rng = Guide.stft(22050), np.random.default_rng(0)
    bands, mask = GuideBands(stft), rng.random(BANDS)
    powers = rng.random((1, bands.bins), dtype=np.float32)
    by_bin = powers[0] @ np.interp(stft.frequencies_hz[: bands.bins], CENTRES_HZ, mask)
    assert bands.means(powers)[0] * bands.widths @ mask == pytest.approx(by_bin, rel=1e-5)


def test_a_version_1_file_still_opens(fixtures, song):
    mask = load_guide(fixtures / "guide-v1.npz").listen(song.mix).mask
    assert 0 < mask.min() < mask.max() < 1


def test_a_file_without_its_weights_is_called_damaged(tmp_path):
    write_archive(tmp_path / "empty.npz", "guide", 1, {"shape": GuideShape().to_dict()}, {})
    with pytest.raises(LabError, match=r"empty\.npz.*damaged"):
        load_guide(tmp_path / "empty.npz")
