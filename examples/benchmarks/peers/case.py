"""One problem, and the objective that every solver's model is scored on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit


@dataclass
class Case:
    """Minimise mean loss + penalty * (features selected) + ridge * |coef|²."""

    loss: str  # "logistic" (y is -1 or +1) or "squared"
    X: np.ndarray
    y: np.ndarray
    params: dict  # keyword arguments of our estimator

    @property
    def penalty(self):
        return self.params["penalty"]

    @property
    def ridge(self):
        return self.params["ridge"]

    @property
    def nonneg(self):
        return self.params.get("nonneg", False)

    @property
    def hierarchy(self):
        """None or "strong"."""
        return self.params.get("hierarchy")

    @property
    def max_features(self):
        return self.params.get("max_features")

    @cached_property
    def parents(self):
        """For each feature, the features that must be selected with it."""
        if not self.hierarchy:
            return [[] for _ in range(self.X.shape[1])]
        powers = self.params["powers"]
        return [
            np.flatnonzero((powers <= row).all(axis=1) & (powers.sum(axis=1) < row.sum())).tolist()
            for row in powers
        ]

    def mean_loss(self, score):
        if self.loss == "logistic":
            return np.logaddexp(0, -self.y * score).mean()
        return np.mean((self.y - score) ** 2)

    def slopes(self, score):
        """The gradient of `mean_loss`."""
        if self.loss == "logistic":
            return -self.y * expit(-self.y * score) / len(score)
        return 2 * (score - self.y) / len(score)

    def curvatures(self, score):
        """The diagonal of the Hessian of `mean_loss`."""
        if self.loss == "logistic":
            return expit(score) * expit(-score) / len(score)
        return np.full(len(score), 2 / len(score))

    def objective(self, coef, intercept=0.0, support=None):
        """Score a model. `support` is a mask, by default that of the nonzero coefficients."""
        coef = np.ravel(coef)
        used = np.flatnonzero(coef)
        loss = self.mean_loss(self.X[:, used] @ coef[used] + intercept)
        count = np.count_nonzero(coef if support is None else support)
        return float(loss + self.penalty * count + self.ridge * coef @ coef)

    def allows(self, coef, support):
        """Whether a model meets every constraint."""
        return not (
            coef[~support].any()
            or (self.nonneg and (coef < 0).any())
            or (self.max_features is not None and support.sum() > self.max_features)
            or any(not support[self.parents[i]].all() for i in np.flatnonzero(support))
        )

    def refit(self, support):
        """The best coefficients that are zero outside the mask `support`."""
        coef = np.zeros(self.X.shape[1])
        columns = self.X[:, support]
        size = columns.shape[1]
        if size == 0:
            return coef
        if self.loss == "squared" and not self.nonneg:
            gram = columns.T @ columns + len(self.y) * self.ridge * np.eye(size)
            coef[support] = np.linalg.solve(gram, columns.T @ self.y)
            return coef

        def value_and_gradient(x):
            score = columns @ x
            value = self.mean_loss(score) + self.ridge * x @ x
            return value, columns.T @ self.slopes(score) + 2 * self.ridge * x

        coef[support] = minimize(
            value_and_gradient,
            np.zeros(size),
            jac=True,
            method="L-BFGS-B",
            bounds=[(0 if self.nonneg else None, None)] * size,
            options={"ftol": 1e-14, "gtol": 1e-9},
        ).x
        return coef

    def shrunk(self):
        """A small problem of the same kind, on which to compile a solver."""
        params = dict(self.params)
        columns = np.arange(min(20, self.X.shape[1]))
        if self.hierarchy:
            columns = np.flatnonzero(~params["powers"][:, 5:].any(axis=1))
            params["powers"] = params["powers"][columns, :5]
        if self.max_features is not None:
            params["max_features"] = min(3, self.max_features)
        return Case(self.loss, np.ascontiguousarray(self.X[:, columns]), self.y, params)
