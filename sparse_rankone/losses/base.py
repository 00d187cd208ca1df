"""The losses ℓ(y, s) of a score s, with their derivatives and conjugates, row by row."""

from abc import ABC, abstractmethod

import numpy as np
from scipy.special import entr, expit, logsumexp, softmax

from ..problem.arrays import weighted_sum


class Loss(ABC):
    """A convex, nonnegative loss."""

    name: str
    max_curvature: float  # no second derivative in the score is larger

    @abstractmethod
    def value(self, y: np.ndarray, score: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def slope(self, y: np.ndarray, score: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def curvature(self, y: np.ndarray, score: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def conjugate(self, y: np.ndarray, slope: np.ndarray) -> np.ndarray:
        """The supremum over s of slope·s - ℓ(y, s)."""

    @abstractmethod
    def best_constant(self, y: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The intercept of the model without features."""

    def noise(self, y: np.ndarray) -> float:
        """The mean loss that a perfect fit may show through rounding alone."""
        return 1e-12


class Squared(Loss):
    """(y - s)²."""

    name = "squared"
    max_curvature = 2.0

    def value(self, y: np.ndarray, score: np.ndarray) -> np.ndarray:
        return (y - score) ** 2

    def slope(self, y: np.ndarray, score: np.ndarray) -> np.ndarray:
        return 2 * (score - y)

    def curvature(self, y: np.ndarray, score: np.ndarray) -> np.ndarray:
        return np.full(len(y), 2.0)

    def conjugate(self, y: np.ndarray, slope: np.ndarray) -> np.ndarray:
        return slope * y + slope**2 / 4

    def best_constant(self, y: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.asarray(weighted_sum(weights, y))

    def noise(self, y: np.ndarray) -> float:
        return float(1e-13 * np.abs(y).max()) ** 2


class Logistic(Loss):
    """log(1 + exp(-y s)), with y = ±1."""

    name = "logistic"
    max_curvature = 0.25

    def value(self, y: np.ndarray, score: np.ndarray) -> np.ndarray:
        return np.logaddexp(0, -y * score)

    def slope(self, y: np.ndarray, score: np.ndarray) -> np.ndarray:
        return -y * expit(-y * score)

    def curvature(self, y: np.ndarray, score: np.ndarray) -> np.ndarray:
        return expit(score) * expit(-score)

    def conjugate(self, y: np.ndarray, slope: np.ndarray) -> np.ndarray:
        return -entr(-y * slope) - entr(1 + y * slope)

    def best_constant(self, y: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.asarray(np.log(weights[y > 0].sum() / weights[y < 0].sum()))


class Multinomial(Loss):
    """log Σ_k exp(s_k) - s_y, with a score for each class and y = 0, 1, 2, ..."""

    name = "multinomial"
    max_curvature = 0.5

    def value(self, y: np.ndarray, score: np.ndarray) -> np.ndarray:
        return np.asarray(logsumexp(score - score[_own(y)][:, None], axis=1))

    def slope(self, y: np.ndarray, score: np.ndarray) -> np.ndarray:
        slope = softmax(score, axis=1)
        slope[_own(y)] -= 1
        return np.asarray(slope)

    def curvature(self, y: np.ndarray, score: np.ndarray) -> np.ndarray:
        """The trace of each row's Hessian."""
        return np.asarray(1 - np.sum(softmax(score, axis=1) ** 2, axis=1))

    def conjugate(self, y: np.ndarray, slope: np.ndarray) -> np.ndarray:
        chances = slope.copy()
        chances[_own(y)] += 1
        return np.asarray(-entr(chances).sum(axis=1))

    def best_constant(self, y: np.ndarray, weights: np.ndarray) -> np.ndarray:
        logs = np.log(np.bincount(y.astype(int), weights))
        return np.asarray(logs - logs.mean())


def _own(y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.arange(len(y)), y.astype(int)
