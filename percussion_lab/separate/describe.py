"""Gives the components of any decomposition their features."""

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np

from percussion_lab.audio.clip import Audio
from percussion_lab.dsp.bands import bands_around
from percussion_lab.dsp.onset_curve import Onsets
from percussion_lab.features.components import component_features, median_spectrum, typical_frames
from percussion_lab.separate.decomposition import Component, Decomposition

Spectrogram = Callable[[np.ndarray], np.ndarray]
"""Gives the mix's magnitudes in some frames of the song, (frames, frequencies)."""


def described(
    components: Sequence[Component],
    peers: Sequence[Component],
    spectrogram: Spectrogram,
    onsets: Onsets,
    frequencies_hz: np.ndarray,
    frame_rate: float,
) -> tuple[Component, ...]:
    """`components`, which cover the same frames, with the 26 features added. `peers` are the whole model there."""
    first = components[0].first_frame
    frames = len(components[0].gain)

    def own_frames(times_s: np.ndarray) -> np.ndarray:
        indices = np.rint(times_s * frame_rate).astype(int) - first
        return indices[(indices >= 0) & (indices < frames)]

    features = component_features(
        np.stack([component.spectrum for component in components]),
        np.stack([component.gain for component in components]),
        _typical_spectra(components, peers, spectrogram),
        np.array([component.energy for component in components]) / (sum(peer.energy for peer in peers) or 1),
        frequencies_hz=frequencies_hz,
        frame_rate=frame_rate,
        onset_frames=own_frames(onsets.times_s),
        peak_frames=own_frames(onsets.peak_times_s),
    )
    return tuple(
        dataclasses.replace(component, features={**component.features, **values})
        for component, values in zip(components, features, strict=True)
    )


def typical_spectrum(decomposition: Decomposition, audio: Audio, component: Component) -> np.ndarray:
    """Section 5.5: the mix's median spectrum in the frames where `component` matters most, at `frequencies_hz`."""
    return _typical_spectra([component], peers_of(decomposition, component), spectrogram_of(decomposition, audio))[0]


def peers_of(decomposition: Decomposition, component: Component) -> list[Component]:
    """The components, as they were fitted, of the section that holds the middle of `component`."""
    middle = (component.first_frame + component.stop_frame) // 2
    nearest = min(decomposition.factorisations, key=lambda each: abs(each.first_frame + each.stop_frame - 2 * middle))
    fitted = (peer for factorisation in decomposition.factorisations for peer in factorisation.components)
    return [peer for peer in fitted if (peer.first_frame, peer.stop_frame) == (nearest.first_frame, nearest.stop_frame)]


def spectrogram_of(decomposition: Decomposition, audio: Audio) -> Spectrogram:
    """Computes the frames that are asked for, at the decomposition's frequencies."""
    stft = decomposition.stft
    on_bins = np.array_equal(decomposition.frequencies_hz, stft.frequencies_hz)
    bands = None if on_bins else bands_around(stft.frequencies_hz, decomposition.frequencies_hz)

    def spectrogram(frames: np.ndarray) -> np.ndarray:
        runs = np.split(frames, np.flatnonzero(np.diff(frames) != 1) + 1)
        magnitudes = np.concatenate([np.abs(stft.spectra(audio, run[0], run[-1] + 1)).mean(axis=0) for run in runs])
        return magnitudes if bands is None else bands.mean(magnitudes)

    return spectrogram


def _typical_spectra(
    components: Sequence[Component], peers: Sequence[Component], spectrogram: Spectrogram
) -> np.ndarray:
    first = components[0].first_frame
    total = np.sum([peer.gain for peer in peers], axis=0)
    # A merge may span sections; outside the peers' own, the nearest of their frames stands in.
    total = total.take(np.arange(first, components[0].stop_frame) - peers[0].first_frame, mode="clip")
    chosen = typical_frames(np.stack([component.gain for component in components]), total)
    return np.array([median_spectrum(spectrogram(first + frames)) for frames in chosen])
