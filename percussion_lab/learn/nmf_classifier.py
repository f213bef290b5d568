"""The supervised NMF classifier as a scikit-learn estimator."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from percussion_lab.errors import LabError
from percussion_lab.learn.instruments.class_factors import ClassFactors, FactorSettings


class NmfClassifier(ClassifierMixin, BaseEstimator):
    """Factorises each class's examples, and gives a new example the class that holds the most similar one.

    The parameters are those of `FactorSettings`. Features may have any sign and unit. After `fit`, ``factors_`` is the
    whole model: a `ClassFactors`, which can be stored as arrays and applied without scikit-learn.
    """

    def __init__(
        self,
        variant: str = FactorSettings.variant,
        *,
        sparseness: float = FactorSettings.sparseness,
        sparse_norm: float = FactorSettings.sparse_norm,
        iterations: int = FactorSettings.iterations,
        scaling: str = FactorSettings.scaling,
        cosine: str = FactorSettings.cosine,
    ) -> None:
        self.variant = variant
        self.sparseness = sparseness
        self.sparse_norm = sparse_norm
        self.iterations = iterations
        self.scaling = scaling
        self.cosine = cosine

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Train on (examples, features) and a label for each."""
        try:
            settings = FactorSettings(**self.get_params())
        except LabError as error:
            raise ValueError(str(error)) from None  # what scikit-learn's tools expect
        rows, labels = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(labels)
        self.classes_, index = np.unique(labels, return_inverse=True)
        self.factors_ = ClassFactors.fit(rows, index, settings)
        return self

    def decision_function(self, X: ArrayLike) -> np.ndarray:
        """Each class's cosine, (examples, classes); with two classes one value, positive for the second."""
        rows = self._checked(X)
        return self.factors_.decision(rows) if len(self.classes_) == 2 else self.factors_.similarities(rows)

    def predict(self, X: ArrayLike) -> np.ndarray:
        """The class with the greatest cosine (equation 10)."""
        rows = self._checked(X)
        return self.classes_[self.factors_.similarities(rows).argmax(axis=1)]

    def _checked(self, X: ArrayLike) -> np.ndarray:
        check_is_fitted(self)
        return validate_data(self, X, dtype=np.float64, reset=False)
