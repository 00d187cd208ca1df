"""The optimisation problem, as strategies and the search see it."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .losses import Loss
from .supports import SupportSet


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise Σ_j weights_j loss(y_j, X_j·x + b) + Σ_i (penalty_i z_i + ridge_i x_i²).

    z ranges over `supports`, x_i is 0 where z_i is, and x_i >= 0 where `nonneg`. The intercept b
    is free if `fit_intercept`, and 0 otherwise.

    Attributes
    ----------
    loss : Loss
    X : ndarray or csc_array of shape (n_samples, n_features)
        float64. A sparse one has sorted indices, and no duplicates or stored zeros.
    y : ndarray of shape (n_samples,)
        The target, or -1 and +1 for two classes, or 0, 1, 2, ... for more.
    weights : ndarray of shape (n_samples,)
        Positive, with sum one.
    penalty, ridge, nonneg : ndarray of shape (n_features,)
    fit_intercept : bool
    supports : SupportSet
    """

    loss: Loss
    X: np.ndarray | sparse.csc_array
    y: np.ndarray
    weights: np.ndarray
    penalty: np.ndarray
    ridge: np.ndarray
    nonneg: np.ndarray
    fit_intercept: bool
    supports: SupportSet

    @property
    def n_samples(self) -> int:
        return int(self.X.shape[0])

    @property
    def n_features(self) -> int:
        return int(self.X.shape[1])

    def objective(self, support: np.ndarray, coef: np.ndarray, intercept: np.ndarray) -> float:
        """The objective of a model whose `coef`, of length n_features, is 0 off `support`."""
        losses = self.loss.value(self.y, self.X @ coef + intercept)
        shrinkage = np.sum(self.ridge @ coef**2)
        return float(self.weights @ losses + self.penalty[support].sum() + shrinkage)
