import inspect

import numpy as np
import pytest

from percussion_lab import api


def test_the_released_names_and_arguments_are_there():
    assert set(api.__all__) >= {"Audio", "Cancelled", "Component", "Hit", "LabError", "Stems", "read_audio"}
    for function, arguments in {
        api.separate: ["song", "method", "settings", "hits", "bundled", "progress"],
        api.transcribe: ["song", "method", "settings", "bundled", "progress"],
        api.identify_instrument: ["sound", "model"],
    }.items():
        assert list(inspect.signature(function).parameters)[: len(arguments)] == arguments


def test_components_remix_and_save(song, tmp_path):
    stems = api.separate(song)
    weights = [component.drum_part for component in stems.components]
    np.testing.assert_array_equal(stems.render(weights).samples, stems.drums.samples)
    first = stems.components[0]
    assert first.spectrum.shape == first.frequencies_hz.shape and first.gain.shape == first.times_s.shape
    drums, _ = stems.save(tmp_path / "out")
    np.testing.assert_allclose(api.read_audio(drums).samples, stems.drums.samples, atol=1e-6)
    with pytest.raises(api.LabError, match="the song itself"):
        api.separate(drums, method="median").save(tmp_path / "out")


def test_progress_can_cancel(song):
    def cancel(fraction, stage):
        raise api.Cancelled

    with pytest.raises(api.Cancelled):
        api.separate(song, bundled=True, progress=cancel)


@pytest.mark.parametrize("samples", [np.zeros((0, 2)), np.full((99, 1), np.nan), np.zeros((2, 44100))])
def test_unusable_arrays_are_refused(samples):
    with pytest.raises(api.LabError):
        api.separate(api.Audio(samples, 44100))


def test_an_instrument_is_identified_by_every_class(song):
    scores = api.identify_instrument(song)
    assert len(scores) == 6 and list(scores.values()) == sorted(scores.values(), reverse=True)
