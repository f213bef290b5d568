"""Platt's sigmoid, which turns an SVM's decision values into probabilities."""

from dataclasses import dataclass

import numpy as np

from percussion_lab.learn.convnet import sigmoid


@dataclass(frozen=True)
class Platt:
    """The probability of the class True is ``sigmoid(slope * decision + offset)``."""

    slope: float
    offset: float

    @classmethod
    def fit(cls, decisions: np.ndarray, classes: np.ndarray) -> "Platt":
        """By maximum likelihood, on decisions for examples that the SVM was not trained on.

        The targets stop short of 0 and 1 by Platt's rule, so the slope stays finite when the classes do not overlap.
        """
        from scipy.optimize import minimize

        positives = np.count_nonzero(classes)
        targets = np.where(classes, (positives + 1) / (positives + 2), 1 / (len(classes) - positives + 2))
        design = np.column_stack([decisions, np.ones(len(decisions))])

        def cost(parameters: np.ndarray) -> tuple[float, np.ndarray]:
            logits = design @ parameters
            return (np.logaddexp(0, logits) - targets * logits).sum(), (sigmoid(logits) - targets) @ design

        return cls(*minimize(cost, np.zeros(2), jac=True, method="BFGS").x.tolist())

    def __call__(self, decisions: np.ndarray) -> np.ndarray:
        return sigmoid(self.slope * decisions + self.offset)
