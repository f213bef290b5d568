"""Splits a component that holds two sounds, and merges components that hold one."""

import dataclasses
import zlib
from collections.abc import Sequence

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.dsp.nmf import Factors, Fit, fit_gains
from percussion_lab.dsp.onsets import detect_onsets
from percussion_lab.dsp.stft import BLOCK_FRAMES
from percussion_lab.errors import LabError
from percussion_lab.parallel import spans, thread_map
from percussion_lab.separate.analysis import Analysis
from percussion_lab.separate.decomposition import Component, Decomposition, Edit
from percussion_lab.separate.describe import described, peers_of, spectrogram_of

_LEARNING_FRAMES = 400
_LEARNING_ITERATIONS, _GAIN_ITERATIONS = 40, 6
_KEYS_SHOWN = 3


def split(analysis: Analysis, audio: Audio, key: str) -> Edit:
    """A rank-2 factorisation of what the component's mask lets through. ``7`` gives ``7a`` and a weaker ``7b``."""
    decomposition, (parent,) = _look_up(analysis, [key])
    alone = np.array([component is parent for component in decomposition.components])
    spectrogram = spectrogram_of(decomposition, audio)

    def masked(frames: np.ndarray) -> np.ndarray:
        return spectrogram(frames) * decomposition.mask(alone, frames)

    # Frames are drawn in proportion to the gain, so a rare sound is learned from where it sounds.
    mass = np.cumsum(np.sqrt(parent.gain), dtype=float)
    drawn = np.unique(np.searchsorted(mass, np.linspace(0, mass[-1], _LEARNING_FRAMES + 2)[1:-1]))
    spectra = _two_spectra(masked(parent.first_frame + drawn))
    frames = np.arange(parent.first_frame, parent.stop_frame)
    blocks = [frames[start:stop] for start, stop in spans(len(frames), 4 * BLOCK_FRAMES)]
    gains = np.hstack(list(thread_map(lambda block: fit_gains(masked(block), spectra, _GAIN_ITERATIONS), blocks)))
    factors = Factors(spectra, gains).normalised().by_energy()
    children = [
        Component(key + letter, spectrum, gain, parent.first_frame, parent.features)
        for letter, spectrum, gain in zip("ab", factors.spectra, factors.gains, strict=True)
    ]
    children = [
        dataclasses.replace(child, fixed_class=parent.fixed_class, divided=parent.divided) for child in children
    ]
    return Edit((key,), described_children(analysis, decomposition, audio, children))


def merge(analysis: Analysis, audio: Audio, keys: Sequence[str]) -> Edit:
    """One component, ``3+7``, whose mask is the sum of theirs. Its factors are the best rank-1 fit to their models."""
    decomposition, parents = _look_up(analysis, keys)
    if len(parents) < 2:
        raise LabError("a merge needs two components or more")
    first, stop = min(each.first_frame for each in parents), max(each.stop_frame for each in parents)
    homes = {component: each for each in decomposition.factorisations for component in each.components}
    gain, spectrum = np.zeros(stop - first), np.zeros(len(decomposition.frequencies_hz))
    for parent in parents:
        frames = np.arange(parent.first_frame, parent.stop_frame)
        faded = parent.gain * homes[parent].fade(frames)[:, 0] if parent in homes else parent.gain
        gain[frames - first] += faded * parent.spectrum.sum(dtype=float)
        spectrum += parent.spectrum * faded.sum(dtype=float)
    spectrum /= gain.sum() or 1
    factors = Factors(spectrum[None].astype(np.float32), gain[None].astype(np.float32)).normalised()
    names = [parent.key for parent in parents]
    joined = "+".join(names)
    strongest = max(parents, key=lambda parent: parent.energy)
    child = Component(
        # Labels hang on the key, so a shortened one must still tell one set of parents from another.
        joined if len(names) <= _KEYS_SHOWN else f"{names[0]}+…{zlib.crc32(joined.encode()) % 0x10000:04x}",
        factors.spectra[0],
        factors.gains[0],
        first,
        strongest.features,
        strongest.fixed_class if all(parent.fixed_class == strongest.fixed_class for parent in parents) else None,
        strongest.name if all(parent.name == strongest.name for parent in parents) else "",
        all(parent.divided for parent in parents),
    )
    return Edit(tuple(names), described_children(analysis, decomposition, audio, [child]))


def _look_up(analysis: Analysis, keys: Sequence[str]) -> tuple[Decomposition, list[Component]]:
    decomposition = analysis.separation
    if not isinstance(decomposition, Decomposition):
        raise LabError("this method has no components to split or merge")
    found = [component for component in decomposition.components if component.key in keys]
    if missing := set(keys) - {component.key for component in found}:
        raise LabError(f"there is no component {min(missing)}")
    return decomposition, found


def _two_spectra(magnitudes: np.ndarray) -> np.ndarray:
    """Start on either side of the mean, along the direction in which the frames' shapes differ most."""
    magnitudes = magnitudes / (magnitudes.max() or 1) + np.float32(1e-9)
    mean = magnitudes.mean(axis=0)
    expected = np.outer(magnitudes.sum(axis=1), mean / mean.sum())
    residual = (magnitudes - expected) / np.sqrt(expected)
    direction = np.linalg.eigh(residual @ residual.T)[1][:, -1]
    start = np.array([magnitudes[side].sum(axis=0) + mean for side in (direction > 0, direction <= 0)])
    return Fit(magnitudes, start).update(1).update(_LEARNING_ITERATIONS, exponent=1.5).factors().spectra


def described_children(
    analysis: Analysis, decomposition: Decomposition, audio: Audio, children: Sequence[Component]
) -> tuple[Component, ...]:
    """Components that an edit makes, with their features."""
    return described(
        children,
        peers_of(decomposition, children[0]),
        spectrogram_of(decomposition, audio),
        analysis.onsets or detect_onsets(audio),
        decomposition.frequencies_hz,
        decomposition.stft.frame_rate,
    )
