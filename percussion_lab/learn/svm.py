"""The soft-margin SVM with a Gaussian kernel (Battenberg, chapter 3). scikit-learn fits it; NumPy applies it."""

import threading
from dataclasses import dataclass

import numpy as np

from percussion_lab.parallel import spans

# Of the margin. libsvm's 0.001 takes several times as long, for a change in the confidences' third decimal.
_TOLERANCE = 0.02
_scratch = threading.local()


@dataclass(frozen=True, eq=False)
class Svm:
    """Equation 3.11: `support` is (vectors, features), and `coefficients` are their multipliers times their classes."""

    support: np.ndarray
    coefficients: np.ndarray
    bias: float
    sigma: float

    @classmethod
    def fit(cls, rows: np.ndarray, classes: np.ndarray, costs: np.ndarray, sigma: float) -> "Svm":
        """Train on (examples, features). `costs` is each example's C, and both `classes` must be present."""
        # It runs after each label, and mapping the matrix afresh would cost more than filling it.
        size = len(rows) ** 2
        if len(getattr(_scratch, "values", ())) < size:
            _scratch.values = np.empty(size + size // 8)
        gram = kernel(rows, rows, sigma, out=_scratch.values[:size].reshape(len(rows), -1))
        coefficients, bias = solve(gram, classes, costs)
        return cls.of(rows, coefficients, bias, sigma)

    @classmethod
    def of(cls, rows: np.ndarray, coefficients: np.ndarray, bias: float, sigma: float) -> "Svm":
        """From a coefficient for every row, which is zero for all but the support vectors."""
        return cls(rows[coefficients != 0], coefficients[coefficients != 0], bias, sigma)

    def decision(self, rows: np.ndarray) -> np.ndarray:
        """Positive for the class True, and ±1 on the margins."""
        return kernel(rows, self.support, self.sigma) @ self.coefficients + self.bias


def kernel(first: np.ndarray, second: np.ndarray, sigma: float, *, out: np.ndarray | None = None) -> np.ndarray:
    """exp(-|a - b|² / 2σ²) for each row of `first` and each of `second`."""
    first, second = np.asarray(first, float) / sigma, np.asarray(second, float) / sigma
    # With the squared lengths as two more columns, one product gives the whole exponent.
    left = np.column_stack([first, -0.5 * np.square(first).sum(axis=1), np.ones(len(first))])
    right = np.vstack([second.T, np.ones(len(second)), -0.5 * np.square(second).sum(axis=1)])
    result = np.empty((len(first), len(second))) if out is None else out
    for start, stop in spans(len(first), 96):
        result[start:stop] = np.exp(left[start:stop] @ right, dtype=np.float32)  # libsvm keeps single precision too
    return result


def solve(gram: np.ndarray, classes: np.ndarray, costs: np.ndarray) -> tuple[np.ndarray, float]:
    """The dual problem 3.10 for a kernel matrix: a coefficient for each example, and the bias.

    Given the matrix, libsvm is several times faster than when it computes the kernel, and it releases the GIL.
    """
    import sklearn
    from sklearn.svm import SVC

    with sklearn.config_context(assume_finite=True):
        machine = SVC(C=1.0, kernel="precomputed", tol=_TOLERANCE).fit(gram, classes, sample_weight=costs)
    coefficients = np.zeros(len(gram))
    coefficients[machine.support_] = machine.dual_coef_[0]
    return coefficients, float(machine.intercept_[0])


def warm_up() -> None:
    """Import scikit-learn now, which takes a second, so that the first retraining does not wait for it."""
    solve(np.eye(2), np.array([False, True]), np.ones(2))
