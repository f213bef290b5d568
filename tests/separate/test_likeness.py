import numpy as np
import pytest

from percussion_lab.dsp.stft import Stft
from percussion_lab.separate.decomposition import Component, Decomposition, Factorisation
from percussion_lab.separate.likeness import found_again, likeness

RANDOM = np.random.default_rng(0)
COMPONENTS = [Component(str(key), RANDOM.random(9) ** 4, RANDOM.random(20) ** 4) for key in range(4)]


def test_likeness_is_the_cosine_of_the_model_spectrograms():
    later = Component("later", RANDOM.random(9), RANDOM.random(20), first_frame=15)
    models = np.zeros((5, 35, 9))
    for model, each in zip(models, [*COMPONENTS, later], strict=True):
        model[each.first_frame : each.stop_frame] = np.outer(each.gain, each.spectrum)
    flat = models.reshape(5, -1) / np.linalg.norm(models, axis=(1, 2))[:, None]
    np.testing.assert_allclose(likeness(COMPONENTS, [*COMPONENTS, later]), flat[:4] @ flat.T)


def test_components_are_found_again_in_any_order_and_each_partner_once():
    def decomposition(components):
        return Decomposition(Stft(16, 4, 8000), 80, np.arange(9.0), (Factorisation(tuple(components)),))

    silent = Component("silent", np.zeros(9), np.zeros(20))
    found = found_again(decomposition(COMPONENTS), decomposition([silent, *COMPONENTS[:0:-1]]))
    assert found == pytest.approx({"0": 0, "1": 1, "2": 1, "3": 1})
