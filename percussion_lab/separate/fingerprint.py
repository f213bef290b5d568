"""A component in a few bytes: enough to find its like among the components of the same song, by any method."""

import weakref
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from percussion_lab.separate.decomposition import Component, Decomposition
from percussion_lab.separate.separation import Separation

_EDGES_HZ = np.geomspace(30, 16000, 65)
_BANDS = len(_EDGES_HZ) - 1
_STEPS = 128
_COMMON_STEPS = 1024


@dataclass(frozen=True)
class Fingerprint:
    """64 bytes of spectrum, then 128 of gain from `start_s` to `stop_s`."""

    code: bytes
    start_s: float
    stop_s: float

    def __post_init__(self) -> None:
        if len(self.code) != _BANDS + _STEPS or not 0 <= self.start_s < self.stop_s < np.inf:
            raise ValueError("not a fingerprint")

    @classmethod
    def of(cls, component: Component, decomposition: Decomposition) -> "Fingerprint":
        """The fingerprint of one of the components of `decomposition`."""
        hz = decomposition.frequencies_hz
        rate = decomposition.stft.frame_rate
        spectrum = np.diff(np.interp(_EDGES_HZ, hz, np.cumsum(component.spectrum * np.gradient(hz))))
        spectrum /= np.sqrt(np.diff(_EDGES_HZ))  # so that the dot product of two is that of their spectra
        summed = np.concatenate([[0], np.cumsum(component.gain, dtype=float)])
        gain = np.diff(np.interp(np.linspace(0, len(component.gain), _STEPS + 1), np.arange(len(summed)), summed))
        code = np.concatenate([np.rint(255 * part / (part.max() or 1)) for part in (spectrum, gain)])
        return cls(code.astype(np.uint8).tobytes(), component.first_frame / rate, component.stop_frame / rate)


_known: weakref.WeakKeyDictionary[Component, Fingerprint] = weakref.WeakKeyDictionary()


def fingerprints(separation: Separation) -> list[Fingerprint]:
    """One per component. Each is computed once, so a background thread can do the work ahead."""
    if not isinstance(separation, Decomposition):
        return []
    for component in separation.components:
        if component not in _known:
            _known[component] = Fingerprint.of(component, separation)
    return [_known[component] for component in separation.components]


def similarity(these: Sequence[Fingerprint], those: Sequence[Fingerprint]) -> np.ndarray:
    """(these, those), 0 to 1: the cosine of the spectra times the cosine of the gains where both are defined."""
    times = np.linspace(0, max(mark.stop_s for mark in [*these, *those]), _COMMON_STEPS, endpoint=False)
    (spectra, gains, inside), (other_spectra, other_gains, other_inside) = _unpack(these, times), _unpack(those, times)
    norms = np.sqrt((gains**2 @ other_inside.T) * (inside @ other_gains.T**2))
    # A second of shared time at the seam of two sections says nothing about either.
    overlap = inside @ other_inside.T / np.maximum(np.minimum.outer(inside.sum(1), other_inside.sum(1)), 1)
    return (spectra @ other_spectra.T) * (gains @ other_gains.T) / (norms + 1e-9) * np.minimum(2 * overlap, 1)


def spectral_similarity(one: Fingerprint, others: Sequence[Fingerprint]) -> np.ndarray:
    """The cosine of the spectra alone, which also finds a sound again in other sections."""
    spectra = _unpack([one, *others], np.zeros(0))[0]
    return spectra[1:] @ spectra[0]


def _unpack(marks: Sequence[Fingerprint], times_s: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    codes = np.array([np.frombuffer(mark.code, np.uint8) for mark in marks], np.float32)
    spectra = codes[:, :_BANDS] / (np.linalg.norm(codes[:, :_BANDS], axis=1, keepdims=True) + 1e-9)
    starts, stops = np.array([(mark.start_s, mark.stop_s) for mark in marks]).T[:, :, None]
    inside = ((starts <= times_s) & (times_s < stops)).astype(np.float32)
    steps = np.clip((times_s - starts) / (stops - starts) * _STEPS, 0, _STEPS - 1).astype(np.intp)
    return spectra, np.take_along_axis(codes[:, _BANDS:], steps, axis=1) * inside, inside
