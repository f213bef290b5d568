"""Independent subspace analysis: FitzGerald, Lawlor and Coyle, section I."""

import numpy as np

from percussion_lab.dsp.ica import independent_components
from percussion_lab.parallel import one_blas_thread

_OVERSAMPLING = 10
_POWER_STEPS = 3


def principal_spectra(magnitudes: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Equation 5: the strongest terms of a spectrogram's singular value decomposition.

    A randomised SVD finds them in a few products, where a full one would take a hundred times as long.

    Parameters
    ----------
    magnitudes
        (frames, bins), float32, linear.
    count
        The most terms.

    Returns
    -------
    spectra, gains
        (count, bins), scaled by the singular values, and (count, frames), of unit length. Both are signed.
    """
    size = min(count + _OVERSAMPLING, *magnitudes.shape)
    basis = np.random.default_rng(0).standard_normal((len(magnitudes), size), np.float32)
    for _ in range(_POWER_STEPS):
        basis = np.linalg.qr(magnitudes @ (magnitudes.T @ basis))[0]
    left, values, right = np.linalg.svd(basis.T @ magnitudes, full_matrices=False)
    return (values[:, None] * right)[:count], (basis @ left).T[:count]


def independent_subspaces(magnitudes: np.ndarray, count: int, *, in_time: bool) -> tuple[np.ndarray, np.ndarray]:
    """Equations 5 to 7: spectra and gains, either of which are independent, whose product is the PCA model.

    Parameters
    ----------
    magnitudes
        (frames, bins), float32, linear.
    count
        The most components. There are fewer if the spectrogram's rank is lower, and none in silence.
    in_time
        Make the gains independent; otherwise the spectra, as in equation 6.

    Returns
    -------
    spectra, gains
        (components, bins) and (components, frames), both signed; ``gains.T @ spectra`` is in the unit of `magnitudes`.
        They are the same to the bit on any number of threads, since labels hang on them.
    """
    with one_blas_thread:
        return _independent_subspaces(magnitudes, count, in_time)


def _independent_subspaces(magnitudes: np.ndarray, count: int, in_time: bool) -> tuple[np.ndarray, np.ndarray]:
    peak = np.float32(magnitudes.max() or 1)
    spectra, gains = principal_spectra(magnitudes / peak, count)
    if in_time:
        strengths = np.linalg.norm(spectra, axis=1, keepdims=True)
        spectra, gains = spectra / np.maximum(strengths, np.float32(1e-20)), gains * strengths
    unmixing = independent_components(gains if in_time else spectra, iterations=100)
    # The principal components are orthogonal, so the mixing matrix is all that is left of equation 7's pseudoinverse.
    if in_time:
        return peak * (unmixing.mixing.T @ spectra), unmixing.matrix @ gains
    return peak * (unmixing.matrix @ spectra), unmixing.mixing.T @ gains
