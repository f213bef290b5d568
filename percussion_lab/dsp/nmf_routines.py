"""The three routines that Battenberg's section 6.1 compares, each as the paper runs it and in a tuned form.

Frames overlap sixteenfold, so most of them add nothing to learning the spectra. The tuned form learns on a thinned
spectrogram with longer steps, and visits every frame only to fit the gains.
"""

from dataclasses import dataclass

import numpy as np

from percussion_lab.dsp.bands import integer_mel_bands
from percussion_lab.dsp.interpolate import Regrid
from percussion_lab.dsp.nmf import CHECK_EVERY, Factors, Fit
from percussion_lab.dsp.nmf_start import FitSettings, drum_spectra, starting_spectra
from percussion_lab.dsp.stft import Stft
from percussion_lab.settings import setting

_EXPONENT = 1.5
_STAGES = ((1, 100), (2, 50), (4, 25))  # frames kept per window length, and iterations at most
_GAIN_ITERATIONS = 6
_INTERPOLATIVE_ITERATIONS = 8
_LEAST_FRAMES = 200


@dataclass(frozen=True)
class NmfSettings(FitSettings):
    """The defaults are the paper's."""

    components: int = setting(30, "Components in each section", low=2, high=100, title="Components a section")
    routine: str = setting(
        "bands",
        "bands: NMF on mel bands, then interpolative NMF; onset-peaks: the same, preconditioned on the frames at "
        "onset-peaks; full: NMF on all bins",
        choices=("bands", "onset-peaks", "full"),
    )
    bands: int = setting(512, "Mel bands", low=16, high=2048)
    tuned: bool = setting(
        True, "Learn on thinned frames with longer steps; off runs the paper's plain updates", title="Faster updates"
    )
    tolerance: float = setting(
        0.005, "Stop when 25 iterations gain less than this share", low=0.0, high=1.0, title="Stop at a gain below"
    )
    most_iterations: int = setting(
        1000, "Stop after this many iterations in any case", low=1, high=10000, title="Stop after", unit="iterations"
    )


def factorise(magnitudes: np.ndarray, stft: Stft, settings: NmfSettings, peak_frames: np.ndarray) -> Factors:
    """Sections 5.2 to 5.4: factors on all bins, normalised and sorted. `peak_frames` are the onset-peaks."""
    frequencies_hz = stft.frequencies_hz
    bands = integer_mel_bands(frequencies_hz, settings.bands)
    start = starting_spectra(bands(drum_spectra().at(frequencies_hz)), settings.components)
    to_bins = Regrid(bands.centres_hz, frequencies_hz)
    overlap = stft.size // stft.hop
    if settings.routine == "full":
        start = settings.starting(magnitudes, to_bins(start / bands.widths))
        return _learn(magnitudes, start, settings, overlap).normalised().by_energy()
    grouped = bands(magnitudes)
    start = settings.starting(grouped, start)
    if settings.routine == "onset-peaks" and len(peak_frames):
        start = _precondition(grouped[peak_frames], start, settings)
    fitted = _learn(grouped, start, settings, overlap).normalised()
    spectra = to_bins(fitted.spectra / bands.widths)
    if settings.tuned:
        step = _step(len(magnitudes), overlap, 4)
        fit = Fit(
            magnitudes[step // 2 :: step], spectra, fitted.gains[:, step // 2 :: step], divergence=settings.divergence
        )
        full = fit.update(_INTERPOLATIVE_ITERATIONS, gains=False, exponent=_EXPONENT).factors()
    else:
        full = Fit(magnitudes, spectra, fitted.gains, divergence=settings.divergence).converge(
            settings.tolerance, settings.most_iterations, gains=False
        )
        step = 1
    # `Fit` moves scale between the factors; the gains have not changed otherwise.
    scale = full.gains.max(axis=1) / np.maximum(fitted.gains[:, step // 2 :: step].max(axis=1), np.float32(1e-30))
    return Factors(full.spectra * scale[:, None], fitted.gains, fitted.divergence).by_energy()


def _precondition(peaks: np.ndarray, start: np.ndarray, settings: NmfSettings) -> np.ndarray:
    fit = Fit(peaks, start, divergence=settings.divergence)
    spectra = fit.converge(settings.tolerance, settings.most_iterations).spectra
    # With few onsets some spectra end up alike or empty; a trace of the start lets them part again.
    return spectra / np.maximum(spectra.sum(axis=1, keepdims=True), np.float32(1e-30)) + np.float32(0.01) * start


def _learn(magnitudes: np.ndarray, start: np.ndarray, settings: NmfSettings, overlap: int) -> Factors:
    if not settings.tuned:
        fit = Fit(magnitudes, start, divergence=settings.divergence)
        return fit.converge(settings.tolerance, settings.most_iterations)
    history: list[float] = []
    step = _step(len(magnitudes), overlap, _STAGES[0][0])
    fit = Fit(magnitudes[::step], start, divergence=settings.divergence).update(1)
    left = settings.most_iterations
    for density, most in _STAGES:
        finer = _step(len(magnitudes), overlap, density)
        if finer != step:
            fit = _refined(magnitudes, fit.factors(), step, finer, settings.divergence)
            step = finer
        first = len(history)
        while left > 0 and (len(history) - first) * CHECK_EVERY < most:
            history.append(step * fit.update(min(left, CHECK_EVERY), exponent=_EXPONENT).divergence())
            left -= CHECK_EVERY
            if len(history) > first + 1 and history[-2] - history[-1] <= settings.tolerance * history[-1]:
                break
    fit = _refined(magnitudes, fit.factors(), step, 1, settings.divergence)
    return fit.update(_GAIN_ITERATIONS, spectra=False, exponent=_EXPONENT).factors(tuple(history))


def _step(frames: int, overlap: int, density: int) -> int:
    return max(1, min(overlap // density, frames // _LEAST_FRAMES))


def _refined(magnitudes: np.ndarray, coarse: Factors, step: int, finer: int, divergence: str) -> Fit:
    """Carry a fit of every `step`-th frame over to every `finer`-th."""
    frames = np.arange(len(magnitudes))
    gains = Regrid(frames[::step], frames[::finer])(coarse.gains)
    # A gain near zero needs many multiplications to rise, which a frame between two silent ones may need.
    gains = gains + np.float32(1e-3) * gains.mean(axis=1, keepdims=True)
    return Fit(magnitudes[::finer], coarse.spectra, gains, divergence=divergence)
