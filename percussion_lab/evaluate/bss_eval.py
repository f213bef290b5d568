"""BSS-eval (Vincent, Gribonval and Févotte, 2006) of both stems, the measure of Canadas-Quesada et al.

It is `separation_scores`' projection, but onto the true stems and all their delays up to `TAPS`, so that an estimate
may be any short filtering of its target. The figures are those of mir_eval's ``bss_eval_sources``.
"""

import numpy as np
import scipy.fft
import scipy.linalg

from percussion_lab.audio.clip import Audio
from percussion_lab.datasets.songs import TrueStems
from percussion_lab.errors import LabError
from percussion_lab.evaluate.separation_scores import level_db

TAPS = 512
_RIDGE = 1e-12  # of the mean diagonal; the delays of a stem without treble are nearly dependent


def bss_eval(stems: TrueStems, drums: Audio) -> dict[str, np.ndarray]:
    """SDR, SIR and SAR in dB of the mono estimate `drums` (``percussive``) and of the mix less it (``harmonic``)."""
    if drums.channels != 1 or drums.samples.shape != stems.drums.samples.shape:
        raise LabError("BSS-eval needs an estimate and true stems in mono, and of one length")
    signals = np.hstack([stems.drums.samples, stems.rest.samples, drums.samples], dtype=float).T
    if not signals[:2].any(axis=1).all():
        raise LabError("BSS-eval needs sound in both true stems")
    signals = np.vstack([signals, signals[0] + signals[1] - signals[2]])
    size = scipy.fft.next_fast_len(len(drums) + TAPS, real=True)
    spectra = scipy.fft.rfft(signals, size)
    # correlations[i, j, k] is the product of true stem i, delayed by k, and signal j.
    correlations = scipy.fft.irfft(spectra[:2, None].conj() * spectra, size)
    lags = np.subtract.outer(np.arange(TAPS), np.arange(TAPS))
    gram = np.block([[correlations[row, column][lags] for column in range(2)] for row in range(2)])
    scores = {}
    for stem, name in enumerate(("percussive", "harmonic")):
        products = correlations[:, 2 + stem, :TAPS]
        own = slice(stem * TAPS, (stem + 1) * TAPS)
        target = _projected_energy(gram[own, own], products[stem])
        explained = _projected_energy(gram, products.ravel())
        total = signals[2 + stem] @ signals[2 + stem]
        ratios = [(target, total - target), (target, explained - target), (explained, total - explained)]
        scores[name] = np.array([level_db(*ratio) if total else np.nan for ratio in ratios])
    return scores


def _projected_energy(gram: np.ndarray, products: np.ndarray) -> float:
    steadied = gram + _RIDGE * gram.diagonal().mean() * np.eye(len(gram))
    return float(products @ scipy.linalg.cho_solve(scipy.linalg.cho_factor(steadied), products))
