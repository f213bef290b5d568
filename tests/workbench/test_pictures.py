import numpy as np
import pytest

from percussion_lab.audio.clip import Audio
from percussion_lab.separate.separation import render_whole
from percussion_lab.workbench.pictures import Request, draw


@pytest.mark.parametrize("frequency_hz", [110, 5000])
@pytest.mark.parametrize("columns", [40, 4000])
def test_a_sine_is_drawn_at_its_time_frequency_and_level(frequency_hz, columns):
    times_s = np.arange(480_000) / 48000
    audio = Audio((0.1 * np.sin(2 * np.pi * frequency_hz * times_s) * (times_s > 6))[:, None], 48000)
    picture = draw(Request(audio, "mix", (2, 10), (25, 24000), columns, 300))
    column, row = picture.cell(6.5, frequency_hz)
    assert abs(picture.level_db[column].argmax() - row) <= 5
    assert picture.level_db[column].max() == pytest.approx(-20, abs=1.5)
    assert picture.level_db[picture.cell(5.5, frequency_hz)] < -100


def test_the_model_follows_the_mix_and_the_residual_is_smaller(workbench):
    def power(view):
        request = Request(workbench.session.open.audio, view, (0, 5), (25, 16000), 200, 100, workbench.session.analysis)
        return 10 * np.log10(np.mean(10 ** (draw(request).level_db / 10)))

    assert power("model") == pytest.approx(power("mix"), abs=2)
    assert power("residual") < power("mix") - 6
    assert max(power("drums"), power("rest")) < power("mix")


@pytest.mark.parametrize("columns", [12, 300])
def test_the_error_is_the_spectrogram_of_our_drums_less_the_true_ones(workbench, analysed, columns):
    analysis, true = workbench.session.analysis, analysed.demo.drums
    ours = render_whole(analysis.separation, analysis.audio, analysis.drum_parts)
    frame = ((0, 5), (25, 16000), columns, 100, analysis)
    error = draw(Request(analysis.audio, "error", *frame, reference=true))
    expected = draw(Request(Audio(ours.samples - true.samples, true.rate), "mix", *frame))
    np.testing.assert_allclose(np.maximum(error.level_db, -110), np.maximum(expected.level_db, -110), atol=0.1)
