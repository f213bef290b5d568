"""The three routines that Battenberg's section 6.1 compares, each as the paper runs it and in a tuned form.

Frames overlap sixteenfold, so most of them add nothing to learning the spectra. The tuned form learns on a thinned
spectrogram with longer steps, and visits every frame only to fit the gains.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from percussion_lab.dsp.bands import integer_mel_bands
from percussion_lab.dsp.interpolate import Regrid
from percussion_lab.dsp.nmf import CHECK_EVERY, Factors, Fit
from percussion_lab.dsp.nmf_start import FitSettings, drum_spectra, starting_spectra
from percussion_lab.dsp.stft import Stft
from percussion_lab.progress import Progress, no_progress
from percussion_lab.settings import setting

_EXPONENT = 1.5
_STAGES = ((1, 100), (2, 50), (4, 25))  # frames kept per window length, and iterations at most
_GAIN_ITERATIONS = 6
_INTERPOLATIVE_ITERATIONS = 8
_SHARED_ITERATIONS = 100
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


@dataclass(frozen=True, eq=False)
class SharedStart:
    """Where one section's NMF starts: `spectra` as its routine learns them, of which the first `held` stay."""

    spectra: np.ndarray
    held: int


def factorise(
    magnitudes: np.ndarray,
    stft: Stft,
    settings: NmfSettings,
    peak_frames: np.ndarray,
    shared: SharedStart | None = None,
) -> Factors:
    """Sections 5.2 to 5.4: band grouping, NMF under equation 2.3, and interpolative NMF.

    Parameters
    ----------
    magnitudes
        (frames, bins) of `stft`, linear. Or (channels, frames, bins) for the stereo NMF of section 6.4, in which a
        component has one gain, and a spectrum in each channel.
    stft
        Gives the bins' frequencies and the frames' overlap.
    settings
        The routine, the start and the stopping rule.
    peak_frames
        Indices of the frames at onset-peaks, for the routine ``onset-peaks``.
    shared
        This section's part of `shared_starts`.

    Returns
    -------
    Factors
        Spectra (components, bins) and gains (components, frames) that model the mean of the channels. Each gain's
        maximum is one, and the strongest component is first.
    """
    columns = _Columns(stft, settings)
    data = columns.of(magnitudes)
    start, held = (shared.spectra, shared.held) if shared else (columns.start(data), 0)
    overlap = stft.size // stft.hop
    if settings.routine == "onset-peaks" and len(peak_frames):
        start = _precondition(data[peak_frames], start, settings, held)
    fitted = _learn(data, start, settings, overlap, held).normalised()
    spectra = columns.on_bins(fitted.spectra)
    if settings.routine == "full":
        return Factors(spectra, fitted.gains, fitted.divergence).by_energy()
    step = _step(len(data), overlap, 4) if settings.tuned else 1
    frames = slice(step // 2, None, step)
    target = magnitudes[frames] if magnitudes.ndim == 2 else magnitudes[:, frames].mean(axis=0)
    fit = Fit(target, spectra, fitted.gains[:, frames], divergence=settings.divergence, held=held)
    if settings.tuned:
        full = fit.update(_INTERPOLATIVE_ITERATIONS, gains=False, exponent=_EXPONENT).factors()
    else:
        full = fit.converge(settings.tolerance, settings.most_iterations, gains=False)
    # `Fit` moves scale between the factors; the gains have not changed otherwise.
    scale = full.gains.max(axis=1) / np.maximum(fitted.gains[:, frames].max(axis=1), np.float32(1e-30))
    return Factors(full.spectra * scale[:, None], fitted.gains, fitted.divergence).by_energy()


def shared_starts(
    sections: Iterable[np.ndarray], stft: Stft, settings: NmfSettings, count: int, progress: Progress = no_progress
) -> list[SharedStart]:
    """Section 6.4: factorise a song's sections together, with some spectra in common and the others their own.

    Parameters
    ----------
    sections
        Some frames of each section, as `factorise` takes its magnitudes.
    stft, settings
        As for `factorise`.
    count
        How many spectra are shared. They are the first, which the default start fills with drums.
    progress
        Called between iterations.

    Returns
    -------
    list of SharedStart
        One for each section.
    """
    columns = _Columns(stft, settings)
    data = [columns.of(magnitudes) for magnitudes in sections]
    start = columns.start(np.concatenate(data))
    held = min(count, settings.components)
    fits = [Fit(each, start, divergence=settings.divergence, held=held) for each in data]
    iterations = min(_SHARED_ITERATIONS, settings.most_iterations)
    for done in range(iterations):
        progress(done / iterations, "Finding shared spectra")
        Fit.update_together(fits, 1, exponent=_EXPONENT if done and settings.tuned else 1.0)
    found = [fit.factors().spectra for fit in fits]
    # A silent section has no spectra of its own, so the shared ones are taken from the loudest.
    common = max(found, key=np.max)[:held]
    return [SharedStart(_unit_sums(np.vstack([common, spectra[held:]])), held) for spectra in found]


class _Columns:
    """What a routine learns on: mel bands or all bins, with those of several channels side by side."""

    def __init__(self, stft: Stft, settings: NmfSettings) -> None:
        self._settings = settings
        self._frequencies_hz = stft.frequencies_hz
        self._bands = integer_mel_bands(self._frequencies_hz, settings.bands)
        self._to_bins = Regrid(self._bands.centres_hz, self._frequencies_hz)
        self._grouped = settings.routine != "full"
        self._width = len(self._bands) if self._grouped else stft.bins

    def of(self, magnitudes: np.ndarray) -> np.ndarray:
        data = self._bands(magnitudes) if self._grouped else magnitudes
        return data if data.ndim == 2 else np.hstack(list(data))

    def start(self, data: np.ndarray) -> np.ndarray:
        drums = self._bands(drum_spectra().at(self._frequencies_hz))
        templates = starting_spectra(drums, self._settings.components)
        if not self._grouped:
            templates = self._to_bins(templates / self._bands.widths)
        return self._settings.starting(data, np.tile(templates, data.shape[1] // self._width))

    def on_bins(self, spectra: np.ndarray) -> np.ndarray:
        mean = spectra.reshape(len(spectra), -1, self._width).mean(axis=1)
        return self._to_bins(mean / self._bands.widths) if self._grouped else mean


def _unit_sums(spectra: np.ndarray) -> np.ndarray:
    return spectra / np.maximum(spectra.sum(axis=1, keepdims=True), np.float32(1e-30))


def _precondition(peaks: np.ndarray, start: np.ndarray, settings: NmfSettings, held: int) -> np.ndarray:
    fit = Fit(peaks, start, divergence=settings.divergence, held=held)
    spectra = fit.converge(settings.tolerance, settings.most_iterations).spectra
    # With few onsets some spectra end up alike or empty; a trace of the start lets them part again.
    return _unit_sums(spectra) + np.float32(0.01) * start


def _learn(magnitudes: np.ndarray, start: np.ndarray, settings: NmfSettings, overlap: int, held: int) -> Factors:
    if not settings.tuned:
        fit = Fit(magnitudes, start, divergence=settings.divergence, held=held)
        return fit.converge(settings.tolerance, settings.most_iterations)
    history: list[float] = []
    step = _step(len(magnitudes), overlap, _STAGES[0][0])
    fit = Fit(magnitudes[::step], start, divergence=settings.divergence, held=held).update(1)
    left = settings.most_iterations
    for density, most in _STAGES:
        finer = _step(len(magnitudes), overlap, density)
        if finer != step:
            fit = _refined(magnitudes, fit.factors(), step, finer, settings.divergence, held)
            step = finer
        first = len(history)
        while left > 0 and (len(history) - first) * CHECK_EVERY < most:
            history.append(step * fit.update(min(left, CHECK_EVERY), exponent=_EXPONENT).divergence())
            left -= CHECK_EVERY
            if len(history) > first + 1 and history[-2] - history[-1] <= settings.tolerance * history[-1]:
                break
    fit = _refined(magnitudes, fit.factors(), step, 1, settings.divergence, held)
    return fit.update(_GAIN_ITERATIONS, spectra=False, exponent=_EXPONENT).factors(tuple(history))


def _step(frames: int, overlap: int, density: int) -> int:
    return max(1, min(overlap // density, frames // _LEAST_FRAMES))


def _refined(magnitudes: np.ndarray, coarse: Factors, step: int, finer: int, divergence: str, held: int) -> Fit:
    """Carry a fit of every `step`-th frame over to every `finer`-th."""
    frames = np.arange(len(magnitudes))
    gains = Regrid(frames[::step], frames[::finer])(coarse.gains)
    # A gain near zero needs many multiplications to rise, which a frame between two silent ones may need.
    gains = gains + np.float32(1e-3) * gains.mean(axis=1, keepdims=True)
    return Fit(magnitudes[::finer], coarse.spectra, gains, divergence=divergence, held=held)
