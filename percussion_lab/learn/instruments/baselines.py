"""The classifiers that Benetos et al. compare with (their reference 9), a nearest neighbour and an SVM.

Each is a `Classifier`. The GMM and the HMM take, for each recording, its (frames, descriptors) in place of a row.
"""

import logging
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from percussion_lab.errors import LabError
from percussion_lab.learn.instruments.class_factors import FactorSettings, Scaling, factorise, unit_rows
from percussion_lab.learn.instruments.feature_search import INNER_FOLDS, Classifier, held_out

SIZES = (4, 16)
"""Gaussians of a GMM, or states of an HMM. The paper gives none, so a fifth of the training part chooses."""
_ITERATIONS = 10
_LEAST_VARIANCE = 1e-3  # of descriptors that are standardised over all classes

Likelihood = Callable[[np.ndarray], float]


def unsupervised_nmf(rows: np.ndarray, labels: np.ndarray, others: np.ndarray) -> np.ndarray:
    """One factorisation of all classes' examples. A new one gets the label of the weights nearest in cosine."""
    scaling = Scaling.fit(rows, labels, "range")
    weights, basis = factorise(scaling(rows), FactorSettings())
    return _nearest(weights, labels, scaling(others) @ np.linalg.pinv(basis))


def nearest_neighbour(settings: FactorSettings) -> Classifier:
    """The supervised NMF classifier without its NMF: the cosine on the columns that it would factorise."""

    def classify(rows: np.ndarray, labels: np.ndarray, others: np.ndarray) -> np.ndarray:
        scaling = Scaling.fit(rows, labels, settings.scaling, settings.ridge)
        return _nearest(scaling(rows), labels, scaling(others))

    return classify


def svm(rows: np.ndarray, labels: np.ndarray, others: np.ndarray) -> np.ndarray:
    """A Gaussian SVM with C = 10, on standardised features."""
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler
    from sklearn.svm import SVC

    return make_pipeline(StandardScaler(), SVC(C=10)).fit(rows, labels).predict(others)


def gmm(recordings: np.ndarray, labels: np.ndarray, others: np.ndarray) -> np.ndarray:
    """A mixture of diagonal Gaussians over each class's frames; the likeliest class wins."""
    return _likeliest(lambda own, size: _mixture(own, size).score, recordings, labels, others)


def hmm(recordings: np.ndarray, labels: np.ndarray, others: np.ndarray) -> np.ndarray:
    """A fully connected HMM for each class, with a diagonal Gaussian in each state; the likeliest class wins."""
    try:
        from hmmlearn.hmm import GaussianHMM
    except ImportError as error:
        raise LabError("the HMM classifier needs hmmlearn; `pip install 'percussion-lab[papers]'` adds it") from error
    logging.getLogger("hmmlearn").setLevel(logging.ERROR)  # it warns whenever a prior lowers the likelihood

    def fit(own: Sequence[np.ndarray], size: int) -> Likelihood:
        start = _mixture(own, size)
        # The priors keep a state that no recording starts in, or that none leaves, from ruling out a new recording.
        priors = {"startprob_prior": 2.0, "transmat_prior": 1.1, "means_weight": 1e-3, "covars_weight": 2}
        model = GaussianHMM(len(start.means_), n_iter=_ITERATIONS, init_params="", **priors)
        model.startprob_ = start.weights_
        model.transmat_ = 0.8 * np.eye(len(start.means_)) + 0.2 * start.weights_
        model.means_ = start.means_
        model.covars_ = start.covariances_
        return model.fit(np.concatenate(own), [len(frames) for frames in own]).score

    return _likeliest(fit, recordings, labels, others)


def _nearest(known: np.ndarray, labels: np.ndarray, asked: np.ndarray) -> np.ndarray:
    return labels[(unit_rows(asked) @ unit_rows(known).T).argmax(axis=1)]


def _mixture(own: Sequence[np.ndarray], size: int) -> Any:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.mixture import GaussianMixture

    frames = np.concatenate(own)
    options = {"covariance_type": "diag", "reg_covar": _LEAST_VARIANCE, "max_iter": _ITERATIONS, "random_state": 0}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        return GaussianMixture(min(size, len(frames)), **options).fit(frames if len(frames) > 1 else frames[[0, 0]])


def _likeliest(
    fit: Callable[[Sequence[np.ndarray], int], Likelihood],
    recordings: np.ndarray,
    labels: np.ndarray,
    others: np.ndarray,
) -> np.ndarray:
    every_frame = np.concatenate(list(recordings), dtype=float)
    mean, spread = every_frame.mean(axis=0), every_frame.std(axis=0) + 1e-9

    def classify(size: int, known: np.ndarray, asked: np.ndarray) -> np.ndarray:
        classes = np.unique(labels[known])
        members = (recordings[known & (labels == label)] for label in classes)
        models = [fit([(frames - mean) / spread for frames in own], size) for own in members]
        return classes[[np.argmax([model((frames - mean) / spread) for model in models]) for frames in asked]]

    test = held_out(labels, INNER_FOLDS)[0]
    best = max(SIZES, key=lambda size: (np.sum(classify(size, ~test, recordings[test]) == labels[test]), size))
    return classify(best, np.ones(len(labels), bool), others)
