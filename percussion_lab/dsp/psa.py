"""Prior subspace analysis: FitzGerald, Lawlor and Coyle, sections III and IV.

Priors, envelopes and spectra have three rows: kick, snare and hi-hat.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from percussion_lab.archive import read_archive, write_archive
from percussion_lab.audio.clip import Audio
from percussion_lab.bundled import resource_path
from percussion_lab.dsp.ica import independent_components
from percussion_lab.dsp.interpolate import Regrid
from percussion_lab.dsp.isa import independent_subspaces
from percussion_lab.dsp.stft import BLOCK_FRAMES, Stft
from percussion_lab.parallel import spans
from percussion_lab.progress import Progress
from percussion_lab.settings import Settings, setting

PRIORS_FILE = "psa-priors.npz"
TOP_HZ = 16000.0  # above this, many files hold only a codec's silence, which PSD normalisation would turn up
_KIND, _VERSION = "prior subspaces", 1
_PSD_ORDER = 24
_PSD_FLOOR = 1e-5  # of the mean power


@dataclass(frozen=True)
class SubspaceSettings(Settings):
    """The window and the 0.4 are the paper's; the rest was chosen on training songs."""

    window: int = setting(4096, "STFT window in samples at 44.1 kHz", low=256, high=16384)
    hop: int = setting(256, "STFT hop in samples at 44.1 kHz", low=64, high=2048)
    section_s: float = setting(10.0, "Length of the sections that are analysed one by one", low=2.0, high=60.0)
    song_share: float = setting(
        1.0, "A section's peak counts as at least this share of the song's; 0 scales each alone", low=0, high=1
    )
    noise_gate: float = setting(0.4, "Kick and snare envelopes are zero below this share of their peak", low=0, high=1)
    psd_normalisation: bool = setting(True, "Divide the spectrogram by its power spectral density for the hi-hat")
    eigenvectors: int = setting(4, "Eigenvectors that span the signal in that density's estimate", low=0, high=20)
    model: str = setting("", "A file from `percussion-lab train transcriber`; empty for the bundled priors")


@dataclass(frozen=True, eq=False)
class Priors:
    """A spectrum of unit length for each drum."""

    frequencies_hz: np.ndarray
    spectra: np.ndarray

    def at(self, frequencies_hz: np.ndarray) -> np.ndarray:
        """The spectra on another grid."""
        return Regrid(self.frequencies_hz, frequencies_hz)(self.spectra)

    def save(self, path: Path) -> None:
        """Write them."""
        write_archive(path, _KIND, _VERSION, {}, {"frequencies_hz": self.frequencies_hz, "spectra": self.spectra})

    @classmethod
    def load(cls, path: Path | str = "") -> "Priors":
        """The priors stored at `path`, or the bundled ones."""
        with read_archive(Path(path or resource_path(PRIORS_FILE)), _KIND, _VERSION) as (_, arrays):
            frequencies_hz = arrays["frequencies_hz"].astype(float)
            spectra = arrays["spectra"].astype(np.float32)
            if spectra.shape != (3, frequencies_hz.size) or not np.isfinite(spectra + frequencies_hz).all():
                raise ValueError("there must be three finite spectra")
            return cls(frequencies_hz, spectra)


@dataclass(frozen=True, eq=False)
class Subspaces:
    """One section's amplitude basis functions, (3, frames), from 0 to 1."""

    projected: np.ndarray
    """Equation 9."""
    independent: np.ndarray
    """Kick and snare after the gate and equation 10; the hi-hat as projected."""


def stroke_subspace(magnitudes: np.ndarray) -> np.ndarray:
    """Of three independent spectra of one stroke's (frames, bins), that with most projected variance; unit length."""
    spectra, gains = independent_subspaces(magnitudes, 3, in_time=False)
    variances = np.square(spectra).sum(axis=1) * np.square(gains).sum(axis=1)
    spectrum = np.abs(spectra[variances.argmax()]) if len(spectra) else magnitudes.sum(axis=0)
    return spectrum / (np.linalg.norm(spectrum) or 1)


@dataclass(frozen=True, eq=False)
class Projection:
    """The priors' pseudoinverse for one song, and how strongly that song holds each drum.

    The paper scales the envelopes of one short excerpt to a peak of one. A section of a song may lack a drum, so there
    an envelope is scaled up no further than to `song_share` of its peak in the whole song.
    """

    frequencies_hz: np.ndarray
    inverse: np.ndarray
    """(bins up to `TOP_HZ`, 3), with the hi-hat's column divided by the song's power spectral density."""
    least_peaks: np.ndarray
    noise_gate: float

    @classmethod
    def of(
        cls,
        blocks: Callable[[], Iterable[np.ndarray]],
        frequencies_hz: np.ndarray,
        priors: Priors,
        settings: SubspaceSettings,
    ) -> "Projection":
        """`blocks` gives the song's magnitudes, (frames, bins) at a time. It is called twice."""
        frequencies_hz = frequencies_hz[frequencies_hz <= TOP_HZ]
        bins = len(frequencies_hz)
        inverse = np.linalg.pinv(priors.at(frequencies_hz))
        if settings.psd_normalisation:
            power = np.sum([np.square(block[:, :bins], dtype=float).sum(axis=0) for block in blocks()], axis=0)
            inverse[:, 2] /= eigenvector_psd(power, settings.eigenvectors)
        peaks = np.max([(block[:, :bins] @ inverse).max(axis=0) for block in blocks()], axis=0)
        return cls(frequencies_hz, inverse, settings.song_share * peaks, settings.noise_gate)

    @classmethod
    def of_song(
        cls, audio: Audio, stft: Stft, priors: Priors, settings: SubspaceSettings, progress: Progress
    ) -> "Projection":
        """From frames half a window apart, in bounded memory."""
        step = max(1, stft.size // stft.hop // 2)
        places = spans(stft.frame_count(len(audio)), 4 * BLOCK_FRAMES * step)
        done = itertools.count()

        def blocks() -> Iterator[np.ndarray]:
            for first, stop in places:
                progress(next(done) / (2 * len(places)), "Measuring the song's levels")
                yield stft.magnitudes(audio, first, stop, step)

        return cls.of(blocks, stft.frequencies_hz, priors, settings)

    def subspaces(self, magnitudes: np.ndarray) -> Subspaces:
        """Analyse a section's (frames, bins): equations 9 and 10."""
        magnitudes = magnitudes[:, : len(self.frequencies_hz)]
        projected = normalised((magnitudes @ self.inverse).T, self.least_peaks)
        independent = np.where(projected >= self.noise_gate, projected, 0)
        independent[2] = projected[2]
        unmixing = independent_components(independent[:2])
        if len(unmixing.matrix) == 2:
            pair = normalised(unmixing.matrix @ independent[:2])
            # ICA returns its sources in any order: the kick is the one with the lower spectral centroid (section V).
            # It is the centroid of power: that of magnitudes follows the hi-hat that is struck with either.
            spectra = np.square(improved_spectra(magnitudes / magnitudes.max(), pair))
            order = np.argsort(spectra @ self.frequencies_hz / (spectra.sum(axis=1) + 1e-30))
            independent[:2] = pair[order] * projected[:2].max(axis=1, keepdims=True)
        return Subspaces(projected, independent)


def prior_subspaces(
    magnitudes: np.ndarray, frequencies_hz: np.ndarray, priors: Priors, settings: SubspaceSettings
) -> Subspaces:
    """Equations 9 and 10 on one excerpt alone, as the paper has them.

    Parameters
    ----------
    magnitudes
        (frames, bins), linear.
    frequencies_hz
        (bins,), evenly spaced from 0.
    priors
        The spectra f_p of equation 8.
    settings
        The gate, and the normalisation for the hi-hat (section IV).

    Returns
    -------
    Subspaces
        Envelopes, (3, frames), from 0 to 1.
    """
    return Projection.of(lambda: [magnitudes], frequencies_hz, priors, settings).subspaces(magnitudes)


def improved_spectra(magnitudes: np.ndarray, envelopes: np.ndarray) -> np.ndarray:
    """Equation 11, without negative values. Envelopes are centred, so that sound which never stops goes to no drum.

    Parameters
    ----------
    magnitudes
        (frames, bins), linear.
    envelopes
        (drums, frames).

    Returns
    -------
    spectra
        (drums, bins), in the unit of `magnitudes` for an envelope of one.
    """
    centred = envelopes - envelopes.mean(axis=1, keepdims=True)
    return np.maximum(np.linalg.pinv(centred.T, 1e-4) @ magnitudes, 0)


def eigenvector_psd(power: np.ndarray, eigenvectors: int, order: int = _PSD_ORDER) -> np.ndarray:
    """Section IV: the broad shape of a power spectrum, by the eigenvector method.

    It is one over the sum of |V(f)|² / λ for the autocorrelation matrix's eigenvectors other than the strongest few.

    Parameters
    ----------
    power
        (bins,), evenly spaced from 0 Hz, at any level.
    eigenvectors
        How many span the signal, and are left out of the sum.
    order
        The size of the autocorrelation matrix.

    Returns
    -------
    density
        (bins,), positive, in an arbitrary unit.
    """
    lags = np.arange(order)
    waves = np.exp(1j * np.outer(np.linspace(0, np.pi, len(power)), lags))
    autocorrelation = (power / (power.mean() or 1) + _PSD_FLOOR) @ waves.real / len(power)
    values, vectors = np.linalg.eigh(autocorrelation[np.abs(lags[:, None] - lags)])
    noise = slice(0, order - eigenvectors)
    return 1 / (np.abs(waves @ vectors[:, noise]) ** 2 @ (1 / np.maximum(values[noise], _PSD_FLOOR / 10)) + 1e-12)


def normalised(envelopes: np.ndarray, least_peaks: np.ndarray | float = 0.0) -> np.ndarray:
    """The positive part of each row, divided by its peak or by its `least_peaks`, whichever is more."""
    peaks = np.maximum(np.maximum(envelopes.max(axis=1), least_peaks), np.float32(1e-30))
    return np.maximum(envelopes, 0) / peaks[:, None]
